/** Idempotency keys in scripts: the hash `retries` holds them, and `retries:expiry` orders them. */
import { EXPIRED_PER_WRITE, hashed } from "../idempotency-keys.js";
import type { Idempotency } from "../store.js";

export const RETRY_KEYS = ["retries", "retries:expiry"];
export const RETRY_ARGS = ["retryKey", "retryDigest", "retryMs"];

export function retryArgs(idempotency: Idempotency | undefined, keepMs: number): [string, string, number] {
  const { key, digest } = idempotency ? hashed(idempotency) : { key: "", digest: "" };
  return [key, digest, keepMs];
}

/** Defines `recall`, which gives a repeat's first version, and `remember`. Ends the script on a conflict. */
export const RETRIES = `
local firstVersion = false
if retryKey ~= '' then
  local expires, version, digest = string.match(call('HGET', retries, retryKey) or '0 0 -', '^(%d+) (%d+) (.*)')
  if tonumber(expires) > now() then
    if digest ~= retryDigest then return redis.error_reply('CONFLICT of keys') end
    firstVersion = version
  end
end
local function recall() return firstVersion end
local function remember(version)
  if retryKey == '' then return end
  local expired = call('ZRANGEBYSCORE', retries_expiry, '-inf', whole(now()), 'LIMIT', 0, ${EXPIRED_PER_WRITE})
  if #expired > 0 then
    call('HDEL', retries, unpack(expired))
    call('ZREM', retries_expiry, unpack(expired))
  end
  local expires = whole(now() + retryMs)
  call('HSET', retries, retryKey, expires .. ' ' .. version .. ' ' .. retryDigest)
  call('ZADD', retries_expiry, expires, retryKey)
end`;
