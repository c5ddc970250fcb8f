/**
 * Cluster mode. A hash tag puts all of a store's keys into one slot, so a plain client will do, as long as
 * each connection goes to the node that has the slot. Unlike a cluster client, it never repeats a command.
 */
import { connect as connectTcp } from "node:net";
import { type ConnectionOptions, connect as connectTls } from "node:tls";
import { AbstractConnector, Redis, type RedisOptions } from "ioredis";
import { type HostPort, hostPortOf } from "./address.js";

const ASK_MS = 1000;
const ITEMS_PER_SCAN = 1000;

/** Finds the node that has a key's slot, by asking the nodes that it has heard of. */
export class ClusterNodes {
  readonly #options: RedisOptions;
  readonly #seed: HostPort;
  #known: HostPort[] = [];

  /** `options` are those of a client of one node. */
  constructor(options: RedisOptions) {
    this.#options = options;
    this.#seed = { host: options.host as string, port: options.port as number };
  }

  /** Runs `use` on a connection of its own to one node. */
  async visit<T>(node: HostPort, use: (redis: Redis) => Promise<T>, timeout = ASK_MS): Promise<T> {
    const once = { retryStrategy: null, reconnectOnError: null, lazyConnect: true, enableReadyCheck: false };
    const redis = new Redis({
      ...this.#options,
      ...node,
      ...once,
      connectTimeout: ASK_MS,
      socketTimeout: timeout,
    });
    try {
      await redis.on("error", () => {}).connect();
      return await use(redis);
    } finally {
      redis.disconnect();
    }
  }

  /** If no node answers, this gives the one in the URL, where connecting fails and is tried again. */
  async ownerOf(key: string): Promise<HostPort> {
    for (const node of [this.#seed, ...this.#known]) {
      const owner = await this.visit(node, (redis) => this.#ask(redis, node, key)).catch(() => undefined);
      if (owner) return owner;
    }
    return this.#seed;
  }

  async primaries(): Promise<HostPort[]> {
    const ranges = await this.visit(this.#seed, (redis) => redis.cluster("SLOTS"));
    return distinct(ranges.map(([, , [host, port]]) => ({ host: host || this.#seed.host, port })));
  }

  /** A client with this connector looks for the key's node each time that it connects. */
  connectorFor(key: string): RedisOptions["Connector"] {
    const ownerOf = (): Promise<HostPort> => this.ownerOf(key);
    const { family, disconnectTimeout = 0 } = this.#options;
    const tls = this.#options.tls as ConnectionOptions | undefined;
    return class extends AbstractConnector {
      constructor() {
        super(disconnectTimeout);
      }

      override async connect(): ReturnType<AbstractConnector["connect"]> {
        this.connecting = true;
        const owner = { ...(await ownerOf()), family };
        if (!this.connecting) throw new Error("Connection is closed.");
        this.stream = tls ? connectTls({ ...owner, ...tls }) : connectTcp(owner);
        return this.stream.once("error", (error) => {
          this.firstError = error;
        });
      }
    };
  }

  async #ask(redis: Redis, node: HostPort, key: string): Promise<HostPort> {
    const ranges = await redis.cluster("SLOTS").catch(() => []);
    const all = ranges.flatMap(([, , ...nodes]) =>
      nodes.map(([host, port]) => ({ host: host || node.host, port })),
    );
    if (all.length > 0) this.#known = distinct(all);
    try {
      await redis.exists(key);
      return node;
    } catch (error) {
      const [, target] = /^MOVED \d+ (\S+)/.exec((error as Error).message) ?? [];
      if (!target) throw error;
      const { host, port } = hostPortOf(target, node.port);
      return { host: host || node.host, port };
    }
  }
}

const distinct = (nodes: readonly HostPort[]): HostPort[] => [
  ...new Map(nodes.map((node) => [`${node.host}:${node.port}`, node])).values(),
];

const COPY_MS = 60_000;

async function keysOn(redis: Redis, pattern: string): Promise<string[]> {
  const keys = new Set<string>();
  for await (const some of redis.scanStream({ match: pattern, count: ITEMS_PER_SCAN }))
    for (const key of some) keys.add(key);
  return [...keys];
}

/**
 * Moves a store that was copied into a cluster under its plain names, which lie in many slots, to the
 * tagged ones. The format goes last and the old keys after it, so an interrupted move starts again.
 */
export async function moveIntoSlot(nodes: ClusterNodes, target: Redis, prefix: string): Promise<void> {
  const tagged = (key: string): string => `{${prefix}}${key.slice(prefix.length)}`;
  const format = `${prefix}:format`;
  const primaries = await nodes.primaries();
  const copy = async (source: Redis, key: string): Promise<void> => {
    const dump = await source.dumpBuffer(key);
    // Two processes can move at once, and the slower must not undo what was written since.
    if (dump) await target.eval(RESTORE_UNLESS_MOVED, 2, tagged(format), tagged(key), dump);
  };
  const eachKey = async (act: (source: Redis, key: string) => Promise<unknown>): Promise<void> => {
    for (const node of primaries) {
      const onNode = async (source: Redis): Promise<void> => {
        for (const key of await keysOn(source, `${prefix}:v1:*`)) await act(source, key);
      };
      await nodes.visit(node, onNode, COPY_MS);
    }
  };
  const formatNode = await nodes.ownerOf(format);
  // Jobs carry no data, and the lease and the locks would come back without their expiry.
  await eachKey(async (source, key) => /:v1:(bull:|lease$)/.test(key) || copy(source, key));
  await nodes.visit(formatNode, (source) => copy(source, format));
  await eachKey((source, key) => source.unlink(key));
  await nodes.visit(formatNode, (source) => source.unlink(format));
}

const RESTORE_UNLESS_MOVED =
  "if redis.call('EXISTS', KEYS[1]) == 0 then redis.call('RESTORE', KEYS[2], 0, ARGV[1], 'REPLACE') end";
