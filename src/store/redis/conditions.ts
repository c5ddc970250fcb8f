/** What can be wrong with a Redis that answers. */
import type { Condition } from "../store.js";
import { type Session, script } from "./connection.js";

/** The fields of INFO. */
export type Facts = Readonly<Record<string, string | undefined>>;

export const factsOf = (info: string): Facts =>
  Object.fromEntries([...info.matchAll(/^(\w+):(.*)/gm)].map(([, name, value]) => [name, value]));

/**
 * Changes when Redis restarts, and when it is promoted after having been a replica. Either can take back
 * marks and lists, which no version counts.
 */
export const runOf = ({ run_id, master_replid2 }: Facts): string => `${run_id}/${master_replid2}`;

/** The log is trimmed only once there are two snapshots, and never past the newer one. */
const MISSING = script({
  keys: ["log", "snapshot:newer", "snapshot:older"],
  args: [],
  returns: "two flags: whether a snapshot is gone, and whether log entries are",
  lua: `
local head, snapshot = unpack(call('HMGET', meta, 'head', 'snapshot'))
local entries = call('LLEN', log)
local lacksSnapshot = snapshot and (call('EXISTS', snapshot_newer) == 0 or (entries < tonumber(head) and call('EXISTS', snapshot_older) == 0))
return {lacksSnapshot and 1 or 0, entries < head - (snapshot or 0) and 1 or 0}`,
});

const NO_EVICTION = "Set maxmemory-policy noeviction, in redis.conf and with CONFIG SET.";

function* conditionsIn(facts: Facts, minReplicas: number): Generator<Condition> {
  const { maxmemory_policy: policy = "", maxmemory, used_memory, evicted_keys, connected_slaves } = facts;
  const isLimited = Number(maxmemory) > 0;
  if (policy.startsWith("allkeys")) {
    const evicted = Number(evicted_keys) > 0 ? `It has evicted ${evicted_keys} keys since its start. ` : "";
    const message = `With maxmemory-policy ${policy}, Redis can drop the log, the snapshots and the lists. ${evicted}${NO_EVICTION}`;
    yield { kind: "eviction-policy", level: isLimited ? "error" : "warning", message };
  } else if (isLimited && Number(used_memory) > Number(maxmemory)) {
    const message = "Redis is out of memory, so writes are refused. Raise its maxmemory.";
    yield { kind: "memory-full", level: "error", message };
  }
  if (Number(connected_slaves) < minReplicas) {
    const message = `Redis has ${connected_slaves} replicas, and minReplicas is ${minReplicas}, so no write is acknowledged. Bring a replica back, or lower minReplicas.`;
    yield { kind: "replicas-missing", level: "error", message };
  }
}

/** Deleting a field that is never set is a write that changes nothing, and that a full Redis takes. */
function refusalOfWrites({ read }: Session): Promise<string | undefined> {
  return read((redis, key) =>
    redis.hdel(key("meta"), "probe").then(
      () => undefined,
      (error: Error) => (error.name === "ReplyError" ? error.message : Promise.reject(error)),
    ),
  );
}

export async function redisConditions(
  session: Session,
  facts: Facts,
  { minReplicas, readOnly }: { minReplicas: number; readOnly: boolean },
): Promise<Condition[]> {
  const conditions = [...conditionsIn(facts, minReplicas)];
  const error = (kind: Condition["kind"], message: string): number =>
    conditions.push({ kind, level: "error", message });
  const [lacksSnapshot, lacksLog] = await session.run<number[]>(MISSING);
  if (lacksSnapshot)
    error("snapshot-missing", `A snapshot is gone from Redis: evicted, or deleted. ${NO_EVICTION}`);
  if (lacksLog) error("log-missing", `Log entries are gone from Redis: evicted, or deleted. ${NO_EVICTION}`);
  if (facts.role === "slave") {
    error(
      "read-only",
      "Redis is a replica, so writes are refused. Promote it, or point --redis at the primary.",
    );
  } else if (!readOnly) {
    const refusal = await refusalOfWrites(session);
    if (refusal) error("read-only", `Redis refuses writes: ${refusal}`);
  }
  return conditions;
}
