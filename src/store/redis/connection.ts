/** The connection to Redis, and the one way in which scripts run on it. */
import { createHash } from "node:crypto";
import { Redis } from "ioredis";
import { InputError } from "../../graph/errors.js";
import { STORE_FORMAT, StoreError } from "../store.js";

/** A Redis that says nothing for this long is taken to be down. */
export const SILENCE_MS = 3000;

type Argument = string | number | Buffer;

interface Script {
  /** Key names under the prefix. In the script each is a local, with `_` for `:`. */
  readonly keys: readonly string[];
  readonly source: string;
  readonly digest: string;
}

const PRELUDE = `
local call = redis.call
local function now() local t = call('TIME') return t[1] * 1000 + math.floor(t[2] / 1000) end
local function whole(number) return string.format('%.0f', number) end
local function notify() call('PUBLISH', meta, '') end
`;

/** `keys` and `args` become locals, after `meta` and `storeId`. Further arguments start at ARGV[rest]. */
export function unguardedScript(keys: string[], args: string[], body: string): Script {
  const all = ["meta", ...keys];
  const locals = [
    ...all.map((key, i) => `local ${key.replace(":", "_")} = KEYS[${i + 1}]`),
    ...["storeId", ...args].map((name, i) => `local ${name} = ARGV[${i + 1}]`),
    `local rest = ${args.length + 2}`,
  ];
  const source = `${locals.join("\n")}${PRELUDE}${body}`;
  return { keys: all, source, digest: createHash("sha1").update(source).digest("hex") };
}

/** A script that refuses a caller whose store has been reset since it was opened. */
export const script = (keys: string[], args: string[], body: string): Script =>
  unguardedScript(
    keys,
    args,
    `if call('HGET', meta, 'id') ~= storeId then return redis.error_reply('RESET store') end\n${body}`,
  );

/** A script that also refuses anyone but the planner, whose name is its first argument. */
export const plannerScript = (keys: string[], args: string[], body: string): Script =>
  script(
    keys,
    ["planner", ...args],
    `if call('HGET', meta, 'planner') ~= planner then return redis.error_reply('FENCED off') end\n${body}`,
  );

export const keyPrefix = (prefix: string): string => `${prefix}:v${STORE_FORMAT}`;

/** The URL's host and port, without its password. */
export const placeOf = (url: string): string =>
  `Redis at ${URL.canParse(url) ? new URL(url).host : "the given URL"}`;

export const retryStrategy = (attempt: number): number => Math.min(50 * attempt, 500);

/** After a failover the address leads to the new primary, but only for a new connection. */
export const reconnectOnError = ({ message }: Error): boolean => message.includes("READONLY");

/** A client that fails fast while Redis is away, never repeats a command, and reconnects by itself. */
export async function connect(url: string): Promise<Redis> {
  if (!URL.canParse(url))
    throw new InputError("the Redis URL is not valid. It must look like redis://host:6379.");
  const redis = new Redis(url, {
    lazyConnect: true,
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    socketTimeout: SILENCE_MS,
    retryStrategy,
    reconnectOnError,
  });
  let cause: Error | undefined;
  redis.on("error", (error) => {
    cause ??= error;
  });
  try {
    await redis.connect();
    if (cause) throw cause;
  } catch (error) {
    redis.disconnect();
    throw new InputError(
      `cannot use ${placeOf(url)}: ${(cause ?? (error as Error)).message}. Start it, or correct the URL.`,
    );
  }
  return redis;
}

export function unavailable(error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  const { name, message } = error as Error;
  if (message.startsWith("FENCED")) return new StoreError("fenced", "another planner has taken over");
  if (message.includes("OOM "))
    return new StoreError("unavailable", "Redis is out of memory. Raise its maxmemory.");
  return new StoreError(
    "unavailable",
    name === "ReplyError" ? `Redis refused: ${message}` : "Redis is not reachable",
  );
}

export async function evaluate(
  redis: Redis,
  prefix: string,
  { keys, source, digest }: Script,
  args: Argument[],
): Promise<unknown> {
  const all = [keys.length, ...keys.map((key) => `${prefix}:${key}`), ...args];
  try {
    return await redis.call("evalsha", [digest, ...all]);
  } catch (error) {
    if (!(error as Error).message.startsWith("NOSCRIPT")) throw error;
    return redis.call("eval", [source, ...all]);
  }
}

/** A hash as Redis sends it, field and value in turn. */
export const pairsOf = (flat: readonly string[]): [field: string, value: string][] =>
  Array.from({ length: flat.length / 2 }, (_, i) => [flat[2 * i], flat[2 * i + 1]]);

/** One opened store's access to Redis. */
export interface Session {
  run<T>(script: Script, args?: Argument[]): Promise<T>;
  /** Plain reads, which need no atomicity. `key` puts the prefix before a name. */
  read<T>(command: (redis: Redis, key: (name: string) => string) => Promise<T>): Promise<T>;
}
