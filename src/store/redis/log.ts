/**
 * The log is a list and the dead letters are a sorted set. Streams would suit both, but a stream keeps
 * the text of a deleted entry, in memory and in RDB files, and an erased id has to go.
 */
import { cursorField, cursorsOf, encodeDeadLetter } from "../formats.js";
import { type Log, MAX_DEAD_LETTERS } from "../store.js";
import { pairsOf, type Session, script } from "./connection.js";

/** Defines `addDeadLetter`, which stores a dead letter under the next number. */
export const ADD_DEAD_LETTER = `
local function addDeadLetter(letter)
  local id = whole(call('HINCRBY', meta, 'letters', 1))
  call('ZADD', dead, id, '{"id":"' .. id .. '",' .. string.sub(letter, 2))
  call('ZREMRANGEBYRANK', dead, 0, ${-MAX_DEAD_LETTERS - 1})
end`;

/** After the named arguments: `moves` triples of field, from and to; then dead letters. Returns -1 for a stale cursor. */
const APPEND = script(
  ["log", "cursors", "ingested", "dead"],
  ["origin", "entry", "count", "moves"],
  `${ADD_DEAD_LETTER}
local letters = rest + 3 * moves
for i = rest, letters - 1, 3 do
  if (call('HGET', cursors, ARGV[i]) or '') ~= ARGV[i + 1] then return -1 end
end
-- A full Redis refuses a script only at its first write, and only if that one can take memory.
local version = call('HINCRBY', meta, 'head', count == '0' and 0 or 1)
if count ~= '0' then
  call('RPUSH', log, '{"version":' .. whole(version) .. ',"time":' .. whole(now()) .. ',' .. string.sub(entry, 2))
  call('HINCRBY', ingested, origin, count)
  notify()
end
for i = rest, letters - 1, 3 do
  if ARGV[i + 2] == '' then call('HDEL', cursors, ARGV[i]) else call('HSET', cursors, ARGV[i], ARGV[i + 2]) end
end
for i = letters, #ARGV do addDeadLetter(ARGV[i]) end
return version`,
);

/** The list's last entry is the head. */
const READ = script(
  ["log"],
  ["after", "limit"],
  `
local head = call('HGET', meta, 'head')
local first = math.max(0, call('LLEN', log) - (head - after))
return {head, limit == '0' and {} or call('LRANGE', log, whole(first), whole(first + limit - 1))}`,
);

const CHECKPOINT = script(
  ["cursors", "dead", "paused"],
  [],
  `return {call('HGET', meta, 'head'), call('HGETALL', cursors), call('ZRANGE', dead, 0, -1), call('SMEMBERS', paused)}`,
);

const REMOVE_DEAD_LETTERS = script(
  ["dead"],
  [],
  "for i = rest, #ARGV do call('ZREMRANGEBYSCORE', dead, ARGV[i], ARGV[i]) end",
);

export function redisLog({ run, read }: Session): Log {
  return {
    async append(origin, { events, cursors = [], deadLetters = [] }) {
      const version = await run<number>(APPEND, [
        origin,
        JSON.stringify({ origin, events }),
        events.length,
        cursors.length,
        ...cursors.flatMap(({ key, from, to }) => [cursorField(origin, key), from ?? "", to]),
        ...deadLetters.slice(-MAX_DEAD_LETTERS).map((letter) => encodeDeadLetter(origin, letter)),
      ]);
      return version < 0 ? undefined : version;
    },

    async read(after, limit) {
      const [head, entries] = await run<[string, string[]]>(READ, [after, limit]);
      return { head: Number(head), entries: entries.map((entry) => JSON.parse(entry)) };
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
