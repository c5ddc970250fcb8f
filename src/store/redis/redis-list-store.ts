/**
 * A mark in the hash `dirty` is three numbers: the serial of the node's last receipt (0 for none, -1 if the
 * node is dormant), the time since which its list is stale, and the oldest version that may be saved.
 */

import type { Receipt } from "../../planner/plan.js";
import { type Lists, receiptLine } from "../list-store.js";
import { pairsOf, plannerScript, type Session, scanHash, script } from "./connection.js";

export const QUEUE_KEYS = ["queue:0", "queue:1", "queue:2"];
/** Everything that can be derived from the log. */
export const DERIVED_KEYS = [
  "lists",
  "uncertified",
  "dirty",
  "dormant",
  "claimed",
  "receipts",
  ...QUEUE_KEYS,
];
/** A queue's score is the time of entry in milliseconds, times this, plus a count that keeps the order. */
export const TICKS_PER_MS = 2048;

const QUEUES = "local queues = {queue_0, queue_1, queue_2}";

/** Calls a command with the items of a list, which may be empty. */
const CALL_WITH = `
local function callWith(command, key, items)
  if #items > 0 then return call(command, key, unpack(items)) end
end`;

/**
 * Only the planner deletes lists and marks, so it notes their numbers after each commit. If there are fewer now,
 * or marks that no queue, claim or receipt will ever clear, something else has deleted keys. Then no list counts
 * as proven, and the planner is ended, so that its successor checks them all.
 */
const demandIntact = (isStuck: string): string => `
do
  local counter, listCount, markCount = string.match(call('HGET', meta, 'counted') or '', '^(.*) (%d+) (%d+)$')
  local marks = call('HLEN', dirty)
  local isStuck = ${isStuck}
  if counter == call('HGET', meta, 'planner') and (call('HLEN', lists) < tonumber(listCount) or marks < tonumber(markCount) or isStuck) then
    call('HDEL', meta, 'counted')
    call('HSET', meta, 'planned', -1)
    return redis.error_reply('EVICTED lists')
  end
end`;

/** Asked only between two plans, since a new planner queues the marks that it finds in several steps. */
const HAS_STUCK_MARKS =
  "marks > call('SCARD', dormant) and call('EXISTS', queue_0, queue_1, queue_2, claimed, receipts) == 0";

const READ = script({
  keys: ["lists", "dirty", "impressions", "log"],
  args: ["known"],
  rest: "the nodes",
  returns:
    "head, planned and the time of the entry after it, unless that is `known`; the records; the marks; the impressions",
  lua: `
local versions = call('HMGET', meta, 'head', 'planned')
if versions[1] ~= versions[2] and versions[2] ~= known then
  local entry = call('LINDEX', log, whole(versions[2] - versions[1])) or call('LINDEX', log, 0)
  versions[3] = entry and string.match(entry, '"time":(%d+)') or whole(now())
end
return {
  versions,
  call('HMGET', lists, unpack(ARGV, rest)),
  call('HMGET', dirty, unpack(ARGV, rest)),
  call('HMGET', impressions, unpack(ARGV, rest)),
}`,
});

const CLAIM = script({
  keys: ["claimed", ...QUEUE_KEYS],
  args: ["limit", "leaseMs"],
  returns: "the head, and the claimed nodes",
  lua: `${QUEUES}${CALL_WITH}
local time = now()
local turn = call('HINCRBY', meta, 'claims', 1)
local nodes = call('ZRANGEBYSCORE', claimed, '-inf', time, 'LIMIT', 0, limit)
local function take(queue, count)
  if count <= 0 then return end
  local taken = call('ZRANGE', queue, 0, count - 1)
  for _, any in ipairs(queues) do callWith('ZREM', any, taken) end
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
local claims = {}
for i, node in ipairs(nodes) do claims[2 * i - 1], claims[2 * i] = deadline, node end
callWith('ZADD', claimed, claims)
return {call('HGET', meta, 'head'), nodes}`,
});

/** `json` has the nodes, and the places of the uncertified among them. */
const SAVE = script({
  keys: ["lists", "uncertified", "dirty", "claimed", "receipts"],
  args: ["version", "asOf", "json"],
  rest: "the records; then all receipt lines as one text",
  returns: "nothing",
  lua: `${CALL_WITH}
local serial = whole(call('HINCRBY', meta, 'serial', 1))
local accepted = tonumber(version) >= tonumber(call('HGET', meta, 'oldestAccepted') or 0)
local saving = cjson.decode(json)
local marks = call('HMGET', dirty, unpack(saving.nodes))
local mark = serial .. ' ' .. asOf .. ' ' .. version
local saved, records, newMarks, places, isSaved = {}, {}, {}, {}, {}
for i, node in ipairs(saving.nodes) do
  local oldest = marks[i] and string.match(marks[i], '^%d+ %d+ (%d+)')
  if accepted and oldest and tonumber(oldest) <= tonumber(version) then
    local n = #saved + 1
    saved[n], places[n], isSaved[i] = node, i, true
    records[2 * n - 1], records[2 * n] = node, ARGV[rest + i - 1]
    newMarks[2 * n - 1], newMarks[2 * n] = node, mark
  elseif marks[i] then
    call('ZADD', claimed, 'XX', 0, node)
  else
    call('ZREM', claimed, node)
  end
end
if #saved > 0 then
  callWith('HSET', lists, records)
  callWith('HSET', dirty, newMarks)
  callWith('ZREM', claimed, saved)
  if call('EXISTS', uncertified) == 1 then callWith('SREM', uncertified, saved) end
  for _, i in ipairs(saving.uncertified) do
    if isSaved[i] then call('SADD', uncertified, saving.nodes[i]) end
  end
  local lines = ARGV[#ARGV]
  if #saved < #saving.nodes then
    local all, kept = {}, {}
    for line in string.gmatch(lines .. ',\\n', '(.-),\\n') do all[#all + 1] = line end
    for n, i in ipairs(places) do kept[n] = all[i] end
    lines = table.concat(kept, ',')
  end
  call('ZADD', receipts, serial, '{"serial":' .. serial .. ',"version":' .. version .. ',"time":' .. whole(now()) .. ',"lists":[' .. lines .. ']}')
  call('HINCRBY', meta, 'recomputed', #saved)
  call('HDEL', meta, 'claimedSince')
end
notify()`,
});

const INBOX = script({
  keys: [...DERIVED_KEYS, "readers"],
  args: ["limit"],
  returns: "head and rebuild requests, the receipts, how many nodes wait, and the last read",
  lua: `${demandIntact(HAS_STUCK_MARKS)}
${QUEUES}
local waiting = call('ZCOUNT', claimed, '-inf', now())
for _, queue in ipairs(queues) do waiting = waiting + call('ZCARD', queue) end
local lastRead = call('ZRANGE', readers, -1, -1, 'WITHSCORES')[2] or '0'
return {call('HMGET', meta, 'head', 'rebuilds', 'rebuilt'), call('ZRANGE', receipts, 0, limit - 1), waiting, lastRead}`,
});

/** The plan comes as JSON. */
const COMMIT = plannerScript({
  keys: [...DERIVED_KEYS, "readers"],
  args: ["json"],
  returns: "nothing",
  lua: `${demandIntact("false")}
${QUEUES}${CALL_WITH}
local plan = cjson.decode(json)
local tick = math.max(call('HINCRBY', meta, 'tick', 0), now() * ${TICKS_PER_MS})
local newMark = plan.marking and ' ' .. whole(plan.marking.since) .. ' ' .. whole(plan.marking.version) or ' ' .. whole(now()) .. ' 0'
local function unqueue(nodes)
  callWith('ZREM', claimed, nodes)
  for _, queue in ipairs(queues) do callWith('ZREM', queue, nodes) end
end
local function mark(nodes, serial)
  local marks = {}
  for i, old in ipairs(callWith('HMGET', dirty, nodes) or {}) do
    marks[2 * i - 1], marks[2 * i] = nodes[i], serial .. (old and string.match(old, ' .*') or newMark)
  end
  callWith('HSET', dirty, marks)
end

unqueue(plan.removed)
callWith('HDEL', dirty, plan.removed)
callWith('HDEL', lists, plan.removed)
callWith('SREM', uncertified, plan.removed)
callWith('SREM', dormant, plan.removed)
callWith('ZREM', readers, plan.removed)

local claimants, confirmed = {}, {}
for i, pair in ipairs(plan.confirmed) do claimants[i] = pair[1] end
for i, old in ipairs(callWith('HMGET', dirty, claimants) or {}) do
  if old and tonumber(string.match(old, '^%d+')) == plan.confirmed[i][2] then confirmed[#confirmed + 1] = claimants[i] end
end
unqueue(confirmed)
callWith('HDEL', dirty, confirmed)

for urgency, nodes in ipairs(plan.marked) do
  local entries = {'NX'}
  for i, node in ipairs(nodes) do
    tick = tick + 1
    entries[2 * i], entries[2 * i + 1] = whole(tick), node
  end
  mark(nodes, '0')
  callWith('SREM', dormant, nodes)
  if #nodes > 0 then callWith('ZADD', queues[urgency], entries) end
end
unqueue(plan.dormant)
mark(plan.dormant, '-1')
callWith('SADD', dormant, plan.dormant)

call('HSET', meta, 'tick', whole(tick), 'counted', planner .. ' ' .. call('HLEN', lists) .. ' ' .. call('HLEN', dirty))
if plan.planned then call('HSET', meta, 'planned', whole(plan.planned)) end
if plan.receipts then call('ZREMRANGEBYSCORE', receipts, '-inf', whole(plan.receipts)) end
if plan.rebuilds then call('HSET', meta, 'rebuilt', whole(plan.rebuilds)) end
if plan.oldestAccepted then call('HSET', meta, 'oldestAccepted', whole(plan.oldestAccepted)) end`,
});

/** Scores are ticks, as in the queues. */
const NOTE_READS = script({
  keys: ["readers"],
  args: ["keepMs"],
  rest: "the nodes",
  returns: "nothing",
  lua: `${CALL_WITH}
local tick = math.max(call('HINCRBY', meta, 'tick', 0), now() * ${TICKS_PER_MS})
local entries = {}
for i = 1, #ARGV - rest + 1 do
  tick = tick + 1
  entries[2 * i - 1], entries[2 * i] = whole(tick), ARGV[rest + i - 1]
end
call('HSET', meta, 'tick', whole(tick))
call('ZREMRANGEBYSCORE', readers, '-inf', whole((now() - keepMs) * ${TICKS_PER_MS}))
callWith('ZADD', readers, entries)
notify()`,
});

const READERS = script({
  keys: ["readers"],
  args: ["after", "limit"],
  returns: "each node and its last read, in turn",
  lua: "return call('ZRANGEBYSCORE', readers, '(' .. after, '+inf', 'WITHSCORES', 'LIMIT', 0, limit)",
});

const REQUEST_REBUILD = script({
  keys: [],
  args: [],
  returns: "nothing",
  lua: "call('HINCRBY', meta, 'rebuilds', 1) notify()",
});

export function redisLists(session: Session): Lists {
  const { run } = session;
  /** The time of the first entry after the version `planned`. */
  let unplanned = { planned: Number.NaN, time: 0 };

  return {
    async read(nodes) {
      let known = unplanned;
      const [versions, records, marks, impressions] = await run<(string | null)[][]>(READ, [
        known.planned,
        ...nodes,
      ]);
      const [head, planned, time] = versions.map(Number);
      if (time !== undefined) known = unplanned = { planned, time };
      const unmarkedSince = planned < head ? known.time : undefined;
      return {
        head,
        planned,
        records: records.map((record) => record ?? undefined),
        dirty: marks.map((mark) => mark !== null),
        dormant: marks.map((mark) => mark?.[0] === "-"),
        // A mark from format 1 has no time, and lasts only until a planner has taken over.
        staleSince: marks.map((mark) =>
          mark === null ? unmarkedSince : Number(mark.split(" ")[1] ?? Date.now()),
        ),
        impressions: impressions.map((text) => text ?? undefined),
      };
    },

    scan: () => scanHash(session, "lists"),

    async *scanDirty() {
      for await (const marks of scanHash(session, "dirty")) yield marks.map(([node]) => node);
    },

    async claim(limit, leaseMs) {
      const [head, nodes] = await run<[string, string[]]>(CLAIM, [limit, leaseMs]);
      return { head: Number(head), nodes: [...new Set(nodes)] };
    },

    async save(version, lists, asOf = Date.now()) {
      if (lists.length === 0) return;
      const nodes = lists.map(({ node }) => node);
      const uncertified = lists.flatMap(({ certified }, i) => (certified ? [] : [i + 1]));
      // JSON has no line break of its own, so the script can take the lines apart.
      const lines = lists.map((list) => JSON.stringify(receiptLine(list))).join(",\n");
      const records = lists.map(({ record }) => record);
      await run(SAVE, [version, asOf, JSON.stringify({ nodes, uncertified }), ...records, lines]);
    },

    async inbox(limit) {
      const [[head, asked, done], receipts, waiting, lastRead] = await run<
        [string[], string[], number, string]
      >(INBOX, [limit]);
      return {
        head: Number(head),
        rebuilds: Number(asked) > Number(done) ? Number(asked) : 0,
        receipts: receipts.map((receipt): Receipt => JSON.parse(receipt)),
        waiting,
        lastRead: Number(lastRead) / TICKS_PER_MS,
      };
    },

    noteReads: (nodes, keepMs) => run(NOTE_READS, [keepMs, ...nodes]),

    readers: async (after, limit) =>
      pairsOf(await run<string[]>(READERS, [after * TICKS_PER_MS, limit])).map(([node, tick]) => [
        node,
        Number(tick) / TICKS_PER_MS,
      ]),

    commit: (planner, { removed = [], confirmed = [], marked = [], dormant = [], ...progress }) =>
      run(COMMIT, [planner, JSON.stringify({ removed, confirmed, marked, dormant, ...progress })]),

    requestRebuild: () => run(REQUEST_REBUILD),
  };
}
