import type { Lists, Receipt } from "../lists.js";
import { pairsOf, plannerScript, type Session, script } from "./connection.js";

export const QUEUE_KEYS = ["queue:0", "queue:1", "queue:2"];
/** Everything that goes when the settings change. */
export const DERIVED_KEYS = ["lists", "uncertified", "dirty", "claimed", "receipts", ...QUEUE_KEYS];
/** A queue's score is the time of entry in milliseconds, times this, plus a count that keeps the order. */
export const TICKS_PER_MS = 2048;

const QUEUES = "local queues = {queue_0, queue_1, queue_2}";

/** The arguments are nodes. */
const READ = script(
  ["lists", "dirty"],
  [],
  `return {call('HMGET', meta, 'head', 'planned'), call('HMGET', lists, unpack(ARGV, rest)), call('HMGET', dirty, unpack(ARGV, rest))}`,
);

const CLAIM = script(
  ["claimed", ...QUEUE_KEYS],
  ["limit", "leaseMs"],
  `${QUEUES}
local time = now()
local turn = call('HINCRBY', meta, 'claims', 1)
local nodes = call('ZRANGEBYSCORE', claimed, '-inf', time, 'LIMIT', 0, limit)
local function take(queue, count)
  if count <= 0 then return end
  local taken = call('ZRANGE', queue, 0, count - 1)
  if #taken > 0 then for _, any in ipairs(queues) do call('ZREM', any, unpack(taken)) end end
  for _, node in ipairs(taken) do nodes[#nodes + 1] = node end
end
if turn % 4 == 0 then
  local function since(queue) return tonumber(call('ZRANGE', queue, 0, 0, 'WITHSCORES')[2]) or math.huge end
  local oldest = queue_0
  for _, queue in ipairs(queues) do if since(queue) < since(oldest) then oldest = queue end end
  take(oldest, math.ceil((limit - #nodes) / 2))
end
for _, queue in ipairs(queues) do take(queue, limit - #nodes) end
-- Claims that are taken again and again without a save go on counting as waiting.
call(call('EXISTS', claimed) == 1 and 'HSETNX' or 'HSET', meta, 'claimedSince', whole(time))
local deadline = whole(time + leaseMs)
for _, node in ipairs(nodes) do call('ZADD', claimed, deadline, node) end
return {call('HGET', meta, 'head'), nodes}`,
);

/** After the named arguments, four per list: node, record, 1 if certified, and its line of the receipt. */
const SAVE = script(
  ["lists", "uncertified", "dirty", "claimed", "receipts"],
  ["version"],
  `
local serial = whole(call('HINCRBY', meta, 'serial', 1))
local accepted = tonumber(version) >= tonumber(call('HGET', meta, 'oldestAccepted') or 0)
local anyUncertified = call('EXISTS', uncertified) == 1
local lines = {}
for i = rest, #ARGV, 4 do
  local node = ARGV[i]
  local stored = call('HGET', lists, node)
  local isNewest = not stored or tonumber(string.match(stored, '^{"version":(%d+)') or 0) <= tonumber(version)
  if accepted and isNewest and call('HEXISTS', dirty, node) == 1 then
    call('HSET', lists, node, ARGV[i + 1])
    call('HSET', dirty, node, serial)
    call('ZREM', claimed, node)
    if ARGV[i + 2] == '0' then call('SADD', uncertified, node) elseif anyUncertified then call('SREM', uncertified, node) end
    lines[#lines + 1] = ARGV[i + 3]
  else
    call('ZADD', claimed, 'XX', 0, node)
  end
end
if #lines > 0 then
  call('ZADD', receipts, serial, '{"serial":' .. serial .. ',"version":' .. version .. ',"time":' .. whole(now()) .. ',"lists":[' .. table.concat(lines, ',') .. ']}')
  call('HINCRBY', meta, 'recomputed', #lines)
  call('HDEL', meta, 'claimedSince')
end
notify()`,
);

const INBOX = script(
  ["receipts", "claimed", ...QUEUE_KEYS],
  ["limit"],
  `${QUEUES}
local waiting = call('ZCOUNT', claimed, '-inf', now())
for _, queue in ipairs(queues) do waiting = waiting + call('ZCARD', queue) end
return {call('HMGET', meta, 'head', 'rebuilds', 'rebuilt'), call('ZRANGE', receipts, 0, limit - 1), waiting}`,
);

/** The plan comes as JSON. */
const COMMIT = plannerScript(
  DERIVED_KEYS,
  ["json"],
  `${QUEUES}
local plan = cjson.decode(json)
local tick = math.max(call('HINCRBY', meta, 'tick', 0), now() * ${TICKS_PER_MS})
local function unmark(nodes)
  if #nodes == 0 then return end
  call('HDEL', dirty, unpack(nodes))
  call('ZREM', claimed, unpack(nodes))
  for _, queue in ipairs(queues) do call('ZREM', queue, unpack(nodes)) end
end
unmark(plan.removed)
if #plan.removed > 0 then
  call('HDEL', lists, unpack(plan.removed))
  call('SREM', uncertified, unpack(plan.removed))
end
local confirmed = {}
for _, pair in ipairs(plan.confirmed) do
  if tonumber(call('HGET', dirty, pair[1])) == pair[2] then confirmed[#confirmed + 1] = pair[1] end
end
unmark(confirmed)
for urgency, nodes in ipairs(plan.marked) do
  local marks, entries = {}, {}
  for i, node in ipairs(nodes) do
    tick = tick + 1
    marks[2 * i - 1], marks[2 * i] = node, '0'
    entries[2 * i - 1], entries[2 * i] = whole(tick), node
  end
  if #nodes > 0 then
    call('HSET', dirty, unpack(marks))
    call('ZADD', queues[urgency], 'NX', unpack(entries))
  end
end
call('HSET', meta, 'tick', whole(tick))
if plan.planned then call('HSET', meta, 'planned', whole(plan.planned)) end
if plan.receipts then call('ZREMRANGEBYSCORE', receipts, '-inf', whole(plan.receipts)) end
if plan.rebuilds then call('HSET', meta, 'rebuilt', whole(plan.rebuilds)) end
if plan.oldestAccepted then call('HSET', meta, 'oldestAccepted', whole(plan.oldestAccepted)) end`,
);

const REQUEST_REBUILD = script([], [], "call('HINCRBY', meta, 'rebuilds', 1) notify()");

export function redisLists({ run, read }: Session): Lists {
  async function* scan(name: string): AsyncGenerator<[string, string][]> {
    let cursor = "0";
    do {
      const [next, flat] = await read((redis, key) => redis.hscan(key(name), cursor, "COUNT", 1000));
      cursor = next;
      yield pairsOf(flat);
    } while (cursor !== "0");
  }

  return {
    async read(nodes) {
      const [[head, planned], records, marks] = await run<(string | null)[][]>(READ, nodes as string[]);
      return {
        head: Number(head),
        planned: Number(planned),
        records: records.map((record) => record ?? undefined),
        dirty: marks.map((mark) => mark !== null),
      };
    },

    scan: () => scan("lists"),

    async *scanDirty() {
      for await (const marks of scan("dirty")) yield marks.map(([node]) => node);
    },

    async claim(limit, leaseMs) {
      const [head, nodes] = await run<[string, string[]]>(CLAIM, [limit, leaseMs]);
      return { head: Number(head), nodes: [...new Set(nodes)] };
    },

    save: (version, lists) =>
      run(SAVE, [
        version,
        ...lists.flatMap(({ node, record, certified, room, floor }) => [
          node,
          record,
          +certified,
          JSON.stringify([node, room, floor]),
        ]),
      ]),

    async inbox(limit) {
      const [[head, asked, done], receipts, waiting] = await run<[string[], string[], number]>(INBOX, [
        limit,
      ]);
      return {
        head: Number(head),
        rebuilds: Number(asked) > Number(done) ? Number(asked) : 0,
        receipts: receipts.map((receipt): Receipt => JSON.parse(receipt)),
        waiting,
      };
    },

    commit: (planner, { removed = [], confirmed = [], marked = [], ...progress }) =>
      run(COMMIT, [planner, JSON.stringify({ removed, confirmed, marked, ...progress })]),

    requestRebuild: () => run(REQUEST_REBUILD),
  };
}
