/**
 * The log is a list and the dead letters are a sorted set. Streams would suit both, but a stream keeps
 * the text of a deleted entry, in memory and in RDB files, and an erased id has to go.
 */

import { randomUUID } from "node:crypto";
import { type LogEntry, OWN_ORIGIN } from "../../network/events.js";
import { cursorField, cursorsOf, encodeDeadLetter, formatFor } from "../formats.js";
import { type SeenHistory, TOKEN_LENGTH, TOKENS_KEPT } from "../history-tokens.js";
import { type Log, MAX_DEAD_LETTERS } from "../store.js";
import { pairsOf, type Session, scanHash, script } from "./connection.js";
import { GATE, GATE_KEYS } from "./format-gate.js";
import { RETRIES, RETRY_ARGS, RETRY_KEYS, retryArgs } from "./idempotency-keys.js";
import type { ReplicaWait } from "./replication.js";

/** Defines `addDeadLetter`, which stores a dead letter under the next number. */
export const ADD_DEAD_LETTER = `
local function addDeadLetter(letter)
  local id = whole(call('HINCRBY', meta, 'letters', 1))
  call('ZADD', dead, id, '{"id":"' .. id .. '",' .. string.sub(letter, 2))
  call('ZREMRANGEBYRANK', dead, 0, ${-MAX_DEAD_LETTERS - 1})
end`;

/** Defines `push`, which appends an entry, given as JSON without its version, and returns the version. */
const PUSH = `
local function push(origin, entry, count, nonce)
  local version = whole(call('HINCRBY', meta, 'head', 1))
  local token = string.sub(redis.sha1hex((call('HGET', meta, 'token') or '') .. nonce), 1, ${TOKEN_LENGTH})
  call('HSET', meta, 'token', token)
  call('HSET', tokens, version, token)
  call('HDEL', tokens, whole(version - ${TOKENS_KEPT}))
  call('RPUSH', log, '{"version":' .. version .. ',"time":' .. whole(now()) .. ',"token":"' .. token .. '",' .. string.sub(entry, 2))
  call('HINCRBY', ingested, origin, count)
  notify()
  return version, token
end`;

/** Ends the script while an import holds the writes. */
export const UNLESS_HELD = `
if tonumber(call('HGET', meta, 'heldUntil') or 0) > now() then return redis.error_reply('HELD writes') end`;

const APPEND = script({
  keys: ["log", "cursors", "ingested", "dead", ...RETRY_KEYS, ...GATE_KEYS],
  args: [...RETRY_ARGS, "origin", "entry", "count", "nonce", "needed", "moves"],
  rest: "`moves` triples of cursor, from and to; then dead letters",
  returns: "the version, with its token if the entry is new; an empty list if a cursor was not at `from`",
  lua: `${ADD_DEAD_LETTER}${PUSH}${RETRIES}
local first = recall()
if first then return {first} end${UNLESS_HELD}
local letters = rest + 3 * moves
for i = rest, letters - 1, 3 do
  if (call('HGET', cursors, ARGV[i]) or '') ~= ARGV[i + 1] then return {} end
end
${GATE}
-- A full Redis refuses a script only at its first write, and only if that one can take memory.
local version, token = whole(call('HINCRBY', meta, 'head', 0)), nil
raiseFormat()
if count ~= '0' then version, token = push(origin, entry, count, nonce) end
for i = rest, letters - 1, 3 do
  if ARGV[i + 2] == '' then call('HDEL', cursors, ARGV[i]) else call('HSET', cursors, ARGV[i], ARGV[i + 2]) end
end
for i = letters, #ARGV do addDeadLetter(ARGV[i]) end
remember(version)
return {version, token}`,
});

const RECALL = script({
  keys: RETRY_KEYS,
  args: RETRY_ARGS,
  returns: "the version that the key's first write got, if any",
  lua: `${RETRIES}\nreturn recall()`,
});

/** The nonce also becomes the store's id, so that no process goes on with the old settings. */
export const CONFIGURE = script({
  keys: ["log", "ingested", "lease", ...GATE_KEYS],
  args: ["settings", "origin", "entry", "count", "nonce", "needed"],
  returns: "nothing",
  lua: `${PUSH}${GATE}
raiseFormat()
push(origin, entry, count, nonce)
call('HSET', meta, 'settings', settings, 'id', nonce, 'planner', '')
call('DEL', lease)`,
});

const TOKEN_AT = script({
  keys: [],
  args: ["version"],
  returns: "the head, and the version's token",
  lua: "return {call('HGET', meta, 'head'), call('HGET', tokens, version)}",
});

/** The list's last entry is the head. */
const READ = script({
  keys: ["log"],
  args: ["after", "limit"],
  returns: "the head, and the entries",
  lua: `
local head = call('HGET', meta, 'head')
local first = math.max(0, call('LLEN', log) - (head - after))
return {head, limit == '0' and {} or call('LRANGE', log, whole(first), whole(first + limit - 1))}`,
});

const CHECKPOINT = script({
  keys: ["cursors", "dead", "paused"],
  args: [],
  returns: "the head, the cursors, the dead letters and the paused sources",
  lua: `return {call('HGET', meta, 'head'), call('HGETALL', cursors), call('ZRANGE', dead, 0, -1), call('SMEMBERS', paused)}`,
});

const REMOVE_DEAD_LETTERS = script({
  keys: ["dead"],
  args: [],
  rest: "their ids",
  returns: "nothing",
  lua: "for i = rest, #ARGV do call('ZREMRANGEBYSCORE', dead, ARGV[i], ARGV[i]) end",
});

interface LogParts {
  readonly seen: SeenHistory;
  readonly idempotencyMs: number;
  readonly replicaWait?: ReplicaWait;
}

export function redisLog(session: Session, { seen, idempotencyMs, replicaWait }: LogParts): Log {
  const { run, read } = session;
  return {
    async append(origin, { events, cursors = [], deadLetters = [], idempotency, isRequested }) {
      const appended = run<[string?, string?]>(APPEND, [
        ...retryArgs(idempotency, idempotencyMs),
        origin,
        JSON.stringify({ origin, events }),
        events.length,
        randomUUID(),
        formatFor(events),
        cursors.length,
        ...cursors.flatMap(({ key, from, to }) => [cursorField(origin, key), from ?? "", to]),
        ...deadLetters.slice(-MAX_DEAD_LETTERS).map((letter) => encodeDeadLetter(origin, letter)),
      ]);
      // Nobody waits for most of granch's own entries, and reads must resume even while there is no replica.
      const waits = (isRequested || origin !== OWN_ORIGIN) && (idempotency || events.length > 0);
      const replicated = waits ? replicaWait?.() : undefined;
      const [text, token] = await appended;
      if (text === undefined) return undefined;
      const version = Number(text);
      if (token) seen.wrote({ version, token }, origin, events);
      await replicated?.(token);
      return version;
    },

    async recall(idempotency, { waits } = { waits: true }) {
      const version = await run<string | null>(RECALL, retryArgs(idempotency, idempotencyMs));
      if (version === null) return undefined;
      if (waits) await replicaWait?.()();
      return Number(version);
    },

    retries: () => scanHash(session, "retries"),

    async tokenAt(version) {
      const [head, token] = await run<[string, string | null]>(TOKEN_AT, [version]);
      return { head: Number(head), token: token ?? undefined };
    },

    async read(after, limit) {
      const [head, texts] = await run<[string, string[]]>(READ, [after, limit]);
      const entries = texts.map((text): LogEntry => JSON.parse(text));
      if (entries.length > 0) seen.advance(entries[entries.length - 1]);
      return { head: Number(head), entries };
    },

    cursors: async () => cursorsOf(Object.entries(await read((redis, key) => redis.hgetall(key("cursors"))))),

    async checkpoint() {
      const [head, cursors, letters, paused] = await run<[string, string[], string[], string[]]>(CHECKPOINT);
      return {
        version: Number(head),
        cursors: cursorsOf(pairsOf(cursors)),
        deadLetters: letters.map((letter) => JSON.parse(letter)).map(({ id: _, ...letter }) => letter),
        paused: paused.sort(),
      };
    },

    async deadLetters(limit) {
      const found = await read((redis, key) =>
        redis.zrevrangebyscore(key("dead"), "+inf", "-inf", "LIMIT", 0, limit),
      );
      return found.map((letter) => JSON.parse(letter));
    },

    removeDeadLetters: (ids) =>
      run(
        REMOVE_DEAD_LETTERS,
        ids.filter((id) => /^\d{1,15}$/.test(id)),
      ),
  };
}
