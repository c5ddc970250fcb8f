import { cursorField, cursorsOf, encodeDeadLetter } from "../formats.js";
import { type Log, MAX_DEAD_LETTERS } from "../store.js";
import { type Session, script } from "./connection.js";

/** After the named arguments: `moves` triples of field, from and to; then dead letters. Returns -1 for a stale cursor. */
const APPEND = script(
  ["log", "cursors", "ingested", "dead"],
  ["origin", "events", "count", "moves"],
  `
local letters = rest + 3 * moves
for i = rest, letters - 1, 3 do
  if (call('HGET', cursors, ARGV[i]) or '') ~= ARGV[i + 1] then return -1 end
end
-- A full Redis refuses a script only at its first write, and only if that one can take memory.
local version = call('HINCRBY', meta, 'head', count == '0' and 0 or 1)
if count ~= '0' then
  call('XADD', log, whole(version) .. '-0', 'origin', origin, 'time', whole(now()), 'events', events)
  call('HINCRBY', ingested, origin, count)
  notify()
end
for i = rest, letters - 1, 3 do
  if ARGV[i + 2] == '' then call('HDEL', cursors, ARGV[i]) else call('HSET', cursors, ARGV[i], ARGV[i + 2]) end
end
for i = letters, #ARGV do call('XADD', dead, 'MAXLEN', ${MAX_DEAD_LETTERS}, '*', 'letter', ARGV[i]) end
return version`,
);

const READ = script(
  ["log"],
  ["first", "limit"],
  "return {call('HGET', meta, 'head'), limit == '0' and {} or call('XRANGE', log, first, '+', 'COUNT', limit)}",
);

const REMOVE_DEAD_LETTERS = script(["dead"], [], "for i = rest, #ARGV do call('XDEL', dead, ARGV[i]) end");

type StreamEntry = [id: string, fields: string[]];

export function redisLog({ run, read }: Session): Log {
  return {
    async append(origin, { events, cursors = [], deadLetters = [] }) {
      const version = await run<number>(APPEND, [
        origin,
        JSON.stringify(events),
        events.length,
        cursors.length,
        ...cursors.flatMap(({ key, from, to }) => [cursorField(origin, key), from ?? "", to]),
        ...deadLetters.slice(-MAX_DEAD_LETTERS).map((letter) => encodeDeadLetter(origin, letter)),
      ]);
      return version < 0 ? undefined : version;
    },

    async read(after, limit) {
      const [head, found] = await run<[string, StreamEntry[]]>(READ, [after + 1, limit]);
      const entries = found.map(([id, [, origin, , time, , events]]) => ({
        version: Number.parseInt(id, 10),
        origin,
        time: Number(time),
        events: JSON.parse(events),
      }));
      return { head: Number(head), entries };
    },

    cursors: async () => cursorsOf(Object.entries(await read((redis, key) => redis.hgetall(key("cursors"))))),

    async deadLetters(limit) {
      const found = await read((redis, key) => redis.xrevrange(key("dead"), "+", "-", "COUNT", limit));
      return found.map(([id, [, letter]]) => ({ ...JSON.parse(letter), id }));
    },

    removeDeadLetters: (ids) =>
      run(
        REMOVE_DEAD_LETTERS,
        ids.filter((id) => /^\d{1,18}-\d{1,18}$/.test(id)),
      ),
  };
}
