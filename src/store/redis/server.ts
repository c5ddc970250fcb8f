/** Finds a store's Redis, whether alone, behind sentinels or in a cluster, and makes clients for it. */
import { Redis, type RedisOptions } from "ioredis";
import { InputError } from "../../common/errors.js";
import { clientOptionsOf, placeOf, type RedisAddress } from "./address.js";
import { ClusterNodes, moveIntoSlot } from "./cluster.js";

/** A Redis that says nothing for this long is taken to be down. */
const SILENCE_MS = 3000;
const SILENCE_CHECKS = 12;

/**
 * Drops a connection on which answers are due and none comes. It counts checks, not time: after this process
 * has stalled over a large graph, the client's own timeout would fire before the waiting answer is read.
 */
function dropWhenSilent(redis: Redis): void {
  let [bytesRead, checks] = [0, 0];
  const timer = setInterval(() => {
    const { stream, commandQueue } = redis;
    checks = stream?.bytesRead === bytesRead && commandQueue.length > 0 ? checks + 1 : 0;
    bytesRead = stream?.bytesRead ?? 0;
    if (checks < SILENCE_CHECKS) return;
    checks = 0;
    stream.destroy(new Error(`it has not answered for ${SILENCE_MS / 1000} seconds`));
  }, SILENCE_MS / SILENCE_CHECKS).unref();
  redis.once("end", () => clearInterval(timer));
}

const retryStrategy = (attempt: number): number => Math.min(50 * attempt, 500);

const RECONNECTING: RedisOptions = {
  retryStrategy,
  sentinelRetryStrategy: retryStrategy,
  sentinelCommandTimeout: SILENCE_MS,
  // Without the timeout, a connection that died silently would hold up the planner or a worker for good.
  socketTimeout: SILENCE_MS,
  // After a failover, only a new connection leads to the new primary.
  reconnectOnError: ({ message }) => /READONLY|^MOVED /.test(message),
};

/** Such a client fails at once while Redis is away, and never repeats a command. */
const FAILING_FAST: RedisOptions = {
  lazyConnect: true,
  enableOfflineQueue: false,
  maxRetriesPerRequest: 0,
  autoResendUnfulfilledCommands: false,
};

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/WRONGPASS|NOAUTH/, "Correct the user and the password in the URL."],
  [/altnames/, "Set redisTls.servername to a name in its certificate."],
  [
    /alert (certificate|unknown ca|bad cert)/,
    "Set redisTls.cert and redisTls.key to a certificate that it accepts.",
  ],
  [/certificate/, "Set redisTls.ca to the certificate of its CA."],
  [
    /ECONNRESET|EPIPE|Connection is closed|wrong version number/,
    "Begin the URL with rediss if it expects TLS, and only then. It may also want redisTls.cert and redisTls.key.",
  ],
  [/is a sentinel/, "Name it as redis+sentinel://host:port/NAME."],
  [/sentinels/, "Start them, or correct their addresses and the primary's name in the URL."],
];

export class RedisServer {
  /** Names the server in messages. */
  readonly place: string;
  readonly #url?: string;
  #options: RedisOptions;
  #base: string;
  #nodes?: ClusterNodes;

  /** Connects, and gives the first client too. With `readOnly`, it moves no keys. */
  static async find(
    address: RedisAddress & { readonly prefix: string },
    readOnly: boolean,
  ): Promise<{ server: RedisServer; redis: Redis }> {
    const server = new RedisServer(address);
    let redis = await server.connect();
    try {
      const { prefix } = address;
      if (await server.#needsTag(redis)) server.#base = `{${prefix}}`;
      if (server.#nodes) {
        redis.disconnect();
        server.#options = { ...server.#options, Connector: server.#nodes.connectorFor(server.formatKey) };
        redis = await server.connect();
        await server.#adoptPlainKeys(server.#nodes, redis, prefix, readOnly);
      }
      return { server, redis };
    } catch (error) {
      redis.disconnect();
      throw error instanceof InputError ? error : server.#refusal(error as Error);
    }
  }

  private constructor(address: RedisAddress & { readonly prefix: string }) {
    const { url, options } = clientOptionsOf(address);
    this.place = placeOf(address.redis);
    this.#url = url;
    this.#options = { ...RECONNECTING, ...options };
    this.#base = address.prefix;
  }

  /** What every key begins with: the prefix, in braces where keys must share a slot. */
  get base(): string {
    return this.#base;
  }

  get isCluster(): boolean {
    return this.#nodes !== undefined;
  }

  get formatKey(): string {
    return `${this.#base}:format`;
  }

  /** The `v1` stays whatever the format, because applications read these keys. */
  get keyPrefix(): string {
    return `${this.#base}:v1`;
  }

  /** A client that reconnects by itself. The store's own connection reports outages, so it is silent. */
  client(options: RedisOptions = {}): Redis {
    const all = { ...this.#options, ...options };
    return (this.#url ? new Redis(this.#url, all) : new Redis(all)).on("error", () => {});
  }

  /** A client for each sentinel that the URL names. */
  sentinelClients(): Redis[] {
    const {
      sentinels = [],
      sentinelUsername: username,
      sentinelPassword: password,
      sentinelTLS: tls,
    } = this.#options;
    const options = {
      retryStrategy,
      maxRetriesPerRequest: 0,
      connectTimeout: SILENCE_MS,
      enableReadyCheck: false,
    };
    return sentinels.map((address) => {
      const sentinel = new Redis({ ...address, username, password, tls, ...options }).on("error", () => {});
      dropWhenSilent(sentinel);
      return sentinel;
    });
  }

  /** A connected client that fails fast. Only its first attempt to connect is final. */
  async connect(): Promise<Redis> {
    let isFirst = true;
    const redis = this.client({
      ...FAILING_FAST,
      socketTimeout: undefined,
      sentinelRetryStrategy: (attempt) => (isFirst ? null : retryStrategy(attempt)),
    });
    dropWhenSilent(redis);
    let cause: Error | undefined;
    redis.on("error", (error) => {
      cause ??= error;
    });
    try {
      await redis.connect();
      if (cause) throw cause;
    } catch (error) {
      redis.disconnect();
      throw this.#refusal(cause ?? (error as Error));
    }
    isFirst = false;
    return redis;
  }

  #refusal({ message }: Error): InputError {
    const advice = ADVICE.find(([pattern]) => pattern.test(message))?.[1] ?? "Start it, or correct the URL.";
    // OpenSSL wraps its reason in codes and a source file's name.
    const cause = /SSL routines:[^:]*:([^:]+)/.exec(message)?.[1] ?? message.replace(/\.$/, "");
    return new InputError(`cannot use ${this.place}: ${cause}. ${advice}`);
  }

  /**
   * Some services hide a cluster behind one address and refuse only keys of several slots, so this tries
   * such keys. A store that was copied out of a cluster keeps its tag.
   */
  async #needsTag(redis: Redis): Promise<boolean> {
    const keys = ["meta", "log", "lists", "dirty"].map((name) => `${this.keyPrefix}:${name}`);
    const found = await redis.exists(this.formatKey, ...keys).catch((error: Error) => error);
    if (typeof found === "number")
      return found === 0 && (await redis.exists(`{${this.#base}}:format`).catch(() => 0)) === 1;
    if (found.name !== "ReplyError") throw found;
    if (/unknown command/i.test(found.message)) throw new Error("it is a sentinel, not a server");
    const isRouted = /^(CROSSSLOT|MOVED|CLUSTERDOWN)/.test(found.message);
    // An ACL user may have rights on the tagged keys only. Redis checks rights before slots.
    if (isRouted || /^cluster_enabled:1/m.test(await redis.info("cluster").catch(() => "")))
      this.#nodes = new ClusterNodes(redis.options);
    return this.isCluster;
  }

  async #adoptPlainKeys(nodes: ClusterNodes, redis: Redis, prefix: string, readOnly: boolean): Promise<void> {
    if (await redis.exists(this.formatKey).catch(() => 1)) return;
    const plain = `${prefix}:format`;
    const found = await nodes.visit(await nodes.ownerOf(plain), (node) => node.exists(plain).catch(() => 0));
    if (found === 0) return;
    if (readOnly) {
      throw new InputError(
        `${this.place} is a cluster, and the store's keys still lie in many slots. Start granch serve, which moves them into one.`,
      );
    }
    await moveIntoSlot(nodes, redis, prefix);
  }
}
