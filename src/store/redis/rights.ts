/** The rights that granch needs of an ACL user, and which of them a connection lacks. */
import type { Redis } from "ioredis";
import type { RedisServer } from "./server.js";

/** The commands of granch and BullMQ, scripts included, by the fewest arguments that Redis takes for them. */
const COMMANDS_BY_ARGUMENTS = [
  "info ping time",
  "del exists get hgetall hlen hvals incr llen lpop persist pttl rpop scard smembers type unlink xlen zcard zpopmin",
  "bzpopmin copy eval evalsha hdel hexists hget hmget hscan lindex lpos lpush pexpire rename rpoplpush rpush " +
    "sadd set sismember srem wait zrem zscore",
  "hincrby hmset hset hsetnx lrange lrem lset ltrim xtrim zadd zcount zrange zrangebyscore zremrangebyrank " +
    "zremrangebyscore zrevrange zrevrangebyscore",
  "xadd",
];

const isRefusal = (error: unknown): boolean => (error as Error).message.startsWith("NOPERM");

/**
 * Gives rules for ACL SETUSER. Redis checks a command's rights when it is queued in a transaction,
 * so each is queued and then discarded, and none runs.
 */
export async function missingRights(
  redis: Redis,
  { base, keyPrefix, isCluster }: RedisServer,
): Promise<string[]> {
  const key = `${keyPrefix}:meta`;
  const refusalOf = (name: string, ...args: string[]): Promise<string> =>
    redis.call(name, args).then(
      () => "",
      (error: Error) => (isRefusal(error) ? error.message : ""),
    );
  const missing = new Set<string>();
  const check = async (name: string, ...args: string[]): Promise<void> => {
    const refusal = await refusalOf(name, ...args);
    if (/channel/.test(refusal)) missing.add(`&${base}:*`);
    else if (/keys?\b/.test(refusal)) missing.add(`~${base}:*`);
    else if (refusal) missing.add(`+${name}`);
  };

  // Outside a transaction, these two only fail.
  for (const name of ["exec", "discard"]) await check(name);
  if (isCluster && (await refusalOf("cluster", "slots"))) missing.add("+cluster|slots");
  if (missing.has("+discard")) return [...missing];
  try {
    await redis.call("multi");
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return [...missing, "+multi"];
  }
  for (const [count, names] of COMMANDS_BY_ARGUMENTS.entries()) {
    for (const name of names.split(" ")) await check(name, ...Array(count).fill(key));
  }
  await check("publish", key, "");
  await redis.call("discard");
  await check("subscribe", key);
  await redis.unsubscribe().catch(() => {});
  return [...missing];
}
