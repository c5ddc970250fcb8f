/** What granch needs of a Redis and of its ACL user, and what of that is lacking. */
import type { Redis } from "ioredis";
import { InputError } from "../../common/errors.js";
import { type Facts, factsOf } from "./conditions.js";
import type { RedisServer } from "./server.js";

/**
 * Commands by the fewest arguments that Redis takes for them. Redis does not undo a script that fails midway,
 * so no process starts without those of the store's scripts.
 */
const OF_SCRIPTS = [
  "time",
  "del exists get hgetall hlen hvals llen scard smembers unlink zcard",
  "hdel hget hmget lindex pexpire rename rpush sadd set srem zrem",
  "hincrby hset hsetnx lrange ltrim zadd zcount zrange zrangebyscore zremrangebyrank zremrangebyscore",
];
/** The other commands of granch and of BullMQ. */
const OTHERS = [
  "info ping",
  "incr lpop persist pttl rpop type xlen zpopmin",
  "bzpopmin eval evalsha hexists hscan lpos lpush rpoplpush sismember wait zscore",
  "hmset lrem lset xtrim zrevrange zrevrangebyscore",
  "xadd",
];

export interface Lacks {
  /** Rules for ACL SETUSER. */
  readonly rights: string[];
  /** Commands that the server does not have, or has renamed. */
  readonly commands: string[];
}

export function isTooOld({ redis_version: version = "" }: Facts): boolean {
  const [major, minor] = version.split(".").map((part) => Number.parseInt(part, 10));
  return major < 6 || (major === 6 && minor < 2);
}

/** It asks on a connection of its own, which the questions leave unfit for anything else. */
export async function lacksOf(server: RedisServer): Promise<Lacks> {
  const redis = await server.connect();
  return probe(redis, server).finally(() => redis.disconnect());
}

/** Redis checks a command when it is queued in a transaction, so each is queued and then discarded, and none runs. */
async function probe(redis: Redis, { base, keyPrefix, isCluster }: RedisServer): Promise<Lacks> {
  const key = `${keyPrefix}:probe`;
  const [rights, commands] = [new Set<string>(), new Set<string>()];
  const lacks = (): Lacks => ({ rights: [...rights], commands: [...commands] });
  /** Returns whether Redis has the command, and allows it. */
  const check = async (rule: string, ...args: string[]): Promise<boolean> => {
    const [name, ...subcommand] = rule.split("|");
    const refusal = await redis.call(name, [...subcommand, ...args]).then(
      () => "",
      (error: Error) => error.message,
    );
    if (/unknown command/i.test(refusal)) commands.add(name.toUpperCase());
    else if (!refusal.startsWith("NOPERM")) return true;
    else if (/channel/.test(refusal)) rights.add(`&${base}:*`);
    else rights.add(/keys?\b/.test(refusal) ? `~${base}:*` : `+${rule}`);
    return false;
  };

  if (isCluster) await check("cluster|slots");
  // Outside a transaction, these two only fail.
  await check("exec");
  if (!(await check("discard")) || !(await check("multi"))) return lacks();
  const queued = [OF_SCRIPTS, OTHERS].flatMap((table) =>
    table.flatMap((names, count) => names.split(" ").map((name) => check(name, ...Array(count).fill(key)))),
  );
  await Promise.all([...queued, check("publish", key, ""), check("discard")]);
  await check("subscribe", key);
  return lacks();
}

/** Refuses a Redis on which a write could stop half done. */
export async function demandFitness(redis: Redis, server: RedisServer): Promise<void> {
  const facts = factsOf(await redis.info().catch(() => ""));
  const refusal = (cause: string): InputError =>
    new InputError(`cannot use ${server.place}: ${cause}. Nothing was changed.`);
  if (isTooOld(facts)) throw refusal(`version ${facts.redis_version} is too old. Use Redis 6.2 or later`);
  const { rights, commands } = await lacksOf(server);
  const needed = OF_SCRIPTS.flatMap((names) => names.split(" "));
  const absent = commands.filter((name) => needed.includes(name.toLowerCase()));
  if (absent.length > 0)
    throw refusal(`it lacks the commands ${absent.join(", ")}. Use a Redis that has them`);
  const denied = rights.filter((rule) => needed.includes(rule.slice(1)));
  if (denied.length > 0)
    throw refusal(`its user lacks rights. Grant them with ACL SETUSER NAME ${denied.join(" ")}`);
}
