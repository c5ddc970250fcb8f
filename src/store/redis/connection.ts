/** The one way in which scripts run on a connection to Redis. */

import { createHash } from "node:crypto";
import type { Redis } from "ioredis";
import { olderProcessIsLive } from "../formats.js";
import { keyConflict } from "../idempotency-keys.js";
import { type Field, StoreError } from "../store.js";

export type Argument = string | number | Buffer;

interface Definition {
  /** Key names under the prefix. In the script each is a local, with `_` for `:`. */
  readonly keys: readonly string[];
  /** In the script each is a local too. */
  readonly args: readonly string[];
  /** What further arguments hold, if it takes any. They start at ARGV[rest]. */
  readonly rest?: string;
  readonly returns: string;
  readonly lua: string;
}

export interface Script {
  readonly keys: readonly string[];
  readonly source: string;
  readonly digest: string;
}

const PRELUDE = `
local call = redis.call
local function now() local t = call('TIME') return t[1] * 1000 + math.floor(t[2] / 1000) end
local function whole(number) return string.format('%.0f', number) end
-- Without the right to publish, the planner still finds the news when it next looks.
local function notify() redis.pcall('PUBLISH', meta, '') end
`;

/** Every script also gets the keys and arguments that the guard needs, before its own. */
export function unguardedScript({ keys, args, lua }: Definition): Script {
  const all = ["meta", "tokens", ...keys];
  const named = ["storeId", "seenVersion", "seenToken", ...args];
  const locals = [
    ...all.map((key, i) => `local ${key.replace(":", "_")} = KEYS[${i + 1}]`),
    ...named.map((name, i) => `local ${name} = ARGV[${i + 1}]`),
    `local rest = ${named.length + 1}`,
  ];
  const source = `${locals.join("\n")}${PRELUDE}${lua}`;
  return { keys: all, source, digest: createHash("sha1").update(source).digest("hex") };
}

/**
 * Raising the format adds this to the store's id. A process of an older release takes that for a reset, opens
 * the store again and refuses its format. Ours go on undisturbed.
 */
export const RAISED = "+";

const GUARD = `
do
  local id, head, token = unpack(call('HMGET', meta, 'id', 'head', 'token'))
  if id ~= storeId and id ~= storeId .. '${RAISED}' then return redis.error_reply('RESET store') end
  if head ~= seenVersion then token = call('HGET', tokens, seenVersion) or seenToken end
  if tonumber(head) < tonumber(seenVersion) or (token or '') ~= seenToken then return redis.error_reply('LOST history') end
end
`;

/** A script that refuses a caller whose store was reset, or who has seen a version that the log has lost. */
export const script = (definition: Definition): Script =>
  unguardedScript({ ...definition, lua: GUARD + definition.lua });

/** A script that also refuses anyone but the planner, whose name is its first argument. */
export const plannerScript = ({ args, lua, ...rest }: Definition): Script =>
  script({
    ...rest,
    args: ["planner", ...args],
    lua: `if call('HGET', meta, 'planner') ~= planner then return redis.error_reply('FENCED off') end\n${lua}`,
  });

/** The key `format` stands outside the versioned prefix, so that every release can find it. */
export const keysOf = (prefix: string, { keys }: Script): string[] =>
  keys.map((key) =>
    key === "format" ? `${prefix.slice(0, prefix.lastIndexOf(":"))}:format` : `${prefix}:${key}`,
  );

/** Redis 6 reports its own refusals as errors of the script that met them. */
const isFaultOfScript = (message: string): boolean =>
  /^ERR .*user_script/.test(message) && !/READONLY|MISCONF|NOREPLICAS|cluster/i.test(message);

/** A `StoreError`, except for a fault in a script, which would otherwise be tried again for ever, in silence. */
export function unavailable(error: unknown): Error {
  if (error instanceof StoreError) return error;
  const { name, message } = error as Error;
  if (message.startsWith("FENCED")) return new StoreError("fenced", "another planner has taken over");
  if (message.startsWith("CONFLICT")) return keyConflict();
  if (message.startsWith("EVICTED"))
    return new StoreError(
      "fenced",
      "lists or their marks are gone from Redis, evicted or deleted, so every list is checked again",
    );
  if (message.startsWith("HELD")) return new StoreError("unavailable", "a backup is being restored");
  if (message.startsWith("GATE")) return olderProcessIsLive(message.slice("GATE ".length));
  if (message.startsWith("OUTDATED"))
    return new StoreError(
      "conflict",
      `the process ${message.slice("OUTDATED ".length)} reads only store format 1, and could not go on beside this release. ` +
        "Nothing was changed. Stop every server and worker of that release first. One that was killed counts for leaseSeconds more.",
    );
  if (message.includes("OOM "))
    return new StoreError("unavailable", "Redis is out of memory. Raise its maxmemory.");
  if (/NOPERM|user executing the script/.test(message))
    return new StoreError(
      "unavailable",
      `Redis refused: ${message}. granch doctor names the missing rights.`,
    );
  if (isFaultOfScript(message)) return new Error(`a Redis script failed: ${message}`);
  return new StoreError(
    "unavailable",
    name === "ReplyError" ? `Redis refused: ${message}` : "Redis is not reachable",
  );
}

export async function evaluate(
  redis: Redis,
  prefix: string,
  script: Script,
  args: Argument[],
): Promise<unknown> {
  const { source, digest } = script;
  const all = [script.keys.length, ...keysOf(prefix, script), ...args];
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

/** A hash in pages. */
export async function* scanHash({ read }: Session, name: string): AsyncGenerator<Field[]> {
  let cursor = "0";
  do {
    const [next, flat] = await read((redis, key) => redis.hscan(key(name), cursor, "COUNT", 250));
    cursor = next;
    yield pairsOf(flat);
  } while (cursor !== "0");
}
