import type { Control } from "../store.js";
import { pairsOf, type Session, script } from "./connection.js";
import { QUEUE_KEYS, TICKS_PER_MS } from "./redis-list-store.js";

/** The field `planner` fences writes; the key `lease` only says whether another may take over. */
const EXTEND = `
if call('HGET', meta, 'planner') == planner then
  -- PEXPIRE works on a full Redis too.
  if call('PEXPIRE', lease, leaseMs) == 0 then call('SET', lease, planner, 'PX', leaseMs) end
  return 1
end`;

const RENEW = script({
  keys: ["lease"],
  args: ["planner", "leaseMs"],
  returns: "1 if the caller is still the planner, else 0",
  lua: `${EXTEND}\nreturn 0`,
});

const LEAD = script({
  keys: ["lease"],
  args: ["planner", "leaseMs"],
  returns: "1 if the caller is the planner now, else 0",
  lua: `${EXTEND}
if not call('SET', lease, planner, 'PX', leaseMs, 'NX') then return 0 end
call('HSET', meta, 'planner', planner)
return 1`,
});

/** What is published when the planner leaves. */
export const LEASE_FREE = "lease";

const LEAVE = script({
  keys: ["lease", "processes"],
  args: ["process"],
  returns: "nothing",
  lua: `
call('HDEL', processes, process)
if call('HGET', meta, 'planner') == process then
  call('DEL', lease)
  call('HSET', meta, 'planner', '')
  redis.pcall('PUBLISH', meta, '${LEASE_FREE}')
end`,
});

/** A process's field holds the time until which its report counts, a space, and the report. */
const ANNOUNCE = script({
  keys: ["processes"],
  args: ["process", "report", "validMs"],
  returns: "nothing",
  lua: `
call('HSET', processes, process, whole(now() + validMs) .. ' ' .. report)
local all = call('HGETALL', processes)
for i = 1, #all, 2 do
  if tonumber(string.match(all[i + 1], '^%d+')) < now() then call('HDEL', processes, all[i]) end
end`,
});

/** A script, so that an emptied store is refused and not taken for one without pauses. */
const PAUSED = script({
  keys: ["paused"],
  args: [],
  returns: "the paused sources",
  lua: "return call('SMEMBERS', paused)",
});

const SET_PAUSED = script({
  keys: ["paused"],
  args: ["source", "isPaused"],
  returns: "nothing",
  lua: "call(isPaused == '1' and 'SADD' or 'SREM', paused, source) notify()",
});

const NOTE = script({
  keys: ["notes"],
  args: ["name"],
  rest: "the note's text, or none to remove it",
  returns: "nothing",
  lua: "if ARGV[rest] then call('HSET', notes, name, ARGV[rest]) else call('HDEL', notes, name) end",
});

const NOTES = script({
  keys: ["notes"],
  args: [],
  returns: "each name and its text, in turn",
  lua: "return call('HGETALL', notes)",
});

const STATE = script({
  keys: [
    "lists",
    "uncertified",
    "dirty",
    "dormant",
    "log",
    "dead",
    "ingested",
    "processes",
    "claimed",
    ...QUEUE_KEYS,
  ],
  args: [],
  returns: "versions, counts, events by origin, and the reports of processes",
  lua: `
local time = now()
local oldest = call('EXISTS', claimed) == 1 and tonumber(call('HGET', meta, 'claimedSince')) or time
for _, queue in ipairs({queue_0, queue_1, queue_2}) do
  local score = call('ZRANGE', queue, 0, 0, 'WITHSCORES')[2]
  if score then oldest = math.min(oldest, score / ${TICKS_PER_MS}) end
end
return {
  call('HMGET', meta, 'head', 'planned', 'rebuilds', 'rebuilt', 'recomputed'),
  {call('HLEN', dirty) - call('SCARD', dormant), time - oldest, call('HLEN', lists), call('SCARD', uncertified), call('LLEN', log), call('ZCARD', dead), time, call('SCARD', dormant)},
  call('HGETALL', ingested),
  call('HVALS', processes),
}`,
});

export function redisControl({ run, read }: Session, conditions: Control["conditions"]): Control {
  return {
    conditions,
    lead: async (planner, leaseMs) => (await run(LEAD, [planner, leaseMs])) === 1,
    renew: async (planner, leaseMs) => (await run(RENEW, [planner, leaseMs])) === 1,
    leave: (process) => run(LEAVE, [process]),
    announce: (process, report, validMs) => run(ANNOUNCE, [process, report, validMs]),
    paused: () => run(PAUSED),
    setPaused: (source, paused) => run(SET_PAUSED, [source, +paused]),
    note: (name, text) => run(NOTE, text === undefined ? [name] : [name, text]),
    notes: async () => new Map(pairsOf(await run<string[]>(NOTES))),

    async state() {
      const [[meta, counts, origins, reports], memory] = await Promise.all([
        run<[(string | null)[], number[], string[], string[]]>(STATE),
        read((redis) => redis.info("memory")),
      ]);
      const [head, planned, rebuilds, rebuilt, recomputed] = meta.map(Number);
      const [pending, oldestPendingMs, lists, uncertified, logEntries, deadLetters, time, dormant] = counts;
      return {
        head,
        planned,
        rebuildRequested: rebuilds > rebuilt,
        pending,
        dormant,
        oldestPendingMs,
        lists,
        uncertified,
        recomputed,
        logEntries,
        deadLetters,
        bytes: Number(/^used_memory:(\d+)/m.exec(memory)?.[1] ?? 0),
        ingested: new Map(pairsOf(origins).map(([origin, count]) => [origin, Number(count)])),
        processes: reports
          .filter((report) => Number.parseInt(report, 10) >= time)
          .map((report) => report.slice(report.indexOf(" ") + 1)),
      };
    },
  };
}
