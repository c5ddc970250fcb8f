/** What a process does with its copy of the network when the store has less than that copy. */
import { idsOf, type LoggedEvent, OWN_ORIGIN } from "../network/events.js";
import type { Network } from "../network/network.js";
import { hasLost, nextToken, type Position } from "../store/history-tokens.js";
import { lastSnapshotOf } from "../store/load.js";
import { encodeSnapshot } from "../store/snapshot.js";
import { type Store, StoreError, StoreReset } from "../store/store.js";
import type { LoadedStore, Report } from "./loaded-store.js";

const EVENTS_PER_ENTRY = 5000;
const ENTRIES_PER_READ = 32;
/** Holds pairs of a store's id and the version up to which its erasures, blocks and opt-outs have been put back. */
export const RECOVERED_NOTE = "recovered";
const RECOVERIES_KEPT = 20;

export interface Loss {
  /** The newest version that this process had seen. */
  readonly seen: Position;
  /** Where the log ended when it was opened again. */
  readonly head: number;
  /** The process knows every protection up to this version. */
  readonly knownThrough: number;
}

/** Compares what a loaded store saw with the store as it is now. */
export async function findLoss(old: LoadedStore, store: Store): Promise<Loss | undefined> {
  const { newest, unread } = old.store.seen;
  const { version, token } = old.replica.network;
  const seen = newest.version > version ? newest : { version, token };
  const log = await store.log.tokenAt(seen.version);
  const knownThrough = unread.reduce(
    (last, entry) => (entry.version === last + 1 ? entry.version : last),
    version,
  );
  if (hasLost(log, seen)) return { seen, head: log.head, knownThrough };
  store.seen.advance(seen);
  return undefined;
}

const recoveriesIn = async ({ control }: Store): Promise<[id: string, version: number][]> =>
  JSON.parse((await control.notes()).get(RECOVERED_NOTE) ?? "[]");

/** A process that wakes late must not undo what was unblocked, added again, resumed or dismissed since the recovery. */
export const isRecovered = async (old: LoadedStore, store: Store, { seen }: Loss): Promise<boolean> =>
  (await recoveriesIn(store)).some(([id, version]) => id === old.store.id && version >= seen.version);

/** The time of the newest write that survived, or 0. What is newer than all that `old` saw came after the loss. */
async function lastSurvivingTime(old: LoadedStore, { store, replica }: LoadedStore): Promise<number> {
  const fork = await old.replica.recent.forkFrom(store.log, false);
  if (fork) return fork.time;
  const newestSeen = old.replica.network.time;
  let last = replica.snapshotTime <= newestSeen ? replica.snapshotTime : 0;
  for (let version = 0; ; ) {
    const { entries } = await store.log.read(version, ENTRIES_PER_READ);
    if (entries.length === 0) return last;
    for (const entry of entries) {
      if (entry.time > newestSeen) return last;
      [version, last] = [entry.version, Math.max(last, entry.time)];
    }
  }
}

/** What happened, and what to do about it. `carried` is the sentence of `carryOver`. */
export async function describeLoss(
  old: LoadedStore,
  loaded: LoadedStore,
  { seen, head }: Loss,
  carried: string,
): Promise<string> {
  const found = head < seen.version ? `a log that ends at ${head}` : "another history";
  const what =
    head === 0
      ? `The store was found empty at ${new Date().toISOString()}, as after FLUSHALL or a restart without persistence: a process had seen version ${seen.version}`
      : `The store came back without its newest writes: a process had seen version ${seen.version}, and found ${found}`;
  const since = head === 0 ? 0 : await lastSurvivingTime(old, loaded);
  const advice =
    since > 0
      ? `${sendAgain(since)} Then dismiss this incident.`
      : "Restore the newest backup into this store with granch import FILE --replace. That closes this incident, and gives the time from which to send writes again. " +
        "Without a backup, send all writes to the API again, and dismiss this incident.";
  const { sources, recomputing } = old.pauses;
  const paused = sources.length > 0 || recomputing ? " What was paused stays paused." : "";
  return `${what}. ${carried}.${paused} ${advice} Check Redis's persistence, and consider minReplicas.`;
}

/** `since` is in Unix milliseconds, and 0 for all writes. */
export const sendAgain = (since: number): string =>
  `Send again, in their order, all writes to the API since ${since > 0 ? new Date(since).toISOString() : "the store began"}.`;

/** Brings in what the process wrote and had yet to read. Afterwards the network can follow no log. */
function addUnread(
  { replica: { network, recent }, store: { seen } }: LoadedStore,
  after = network.version,
): Network {
  const entries = seen.unread.splice(0).filter(({ version }) => version > after);
  for (const entry of entries) {
    network.apply({ ...entry, version: network.version + 1 });
    recent.add(entry);
  }
  return network;
}

/**
 * Writes the erasures, blocks, opt-outs and suspensions that `old` knows and `loaded` lacks into the store, and the policy.
 * One from before the histories parted is left out: the store had it, so it has been lifted since. With `skipsSources`,
 * the sources are left to bring theirs again. Returns a sentence on what it wrote.
 */
export async function carryOver(
  old: LoadedStore,
  loaded: LoadedStore,
  loss: Loss,
  skipsSources: boolean,
): Promise<string> {
  const { store } = loaded;
  if (await isRecovered(old, store, loss)) {
    await loaded.replica.catchUp();
    return "Another process has put back the erasures, blocks and opt-outs";
  }
  const known = addUnread(old);
  await loaded.replica.catchUp();
  const { network } = loaded.replica;
  const fork = await old.replica.recent.forkFrom(store.log, skipsSources);
  const protections = [...known.protections(network)].filter((event) => fork?.isLost(event) ?? true);
  const hasPolicy = JSON.stringify(known.policy) === JSON.stringify(network.policy);
  const events: LoggedEvent[] = hasPolicy
    ? protections
    : [{ op: "configure", policy: known.policy }, ...protections];
  for (let first = 0; first < events.length; first += EVENTS_PER_ENTRY)
    await store.log.append(OWN_ORIGIN, { events: events.slice(first, first + EVENTS_PER_ENTRY) });
  const recovered = [...(await recoveriesIn(store)), [old.store.id, loss.knownThrough]];
  await store.control.note(RECOVERED_NOTE, JSON.stringify(recovered.slice(-RECOVERIES_KEPT)));
  await loaded.replica.catchUp();
  if (events.length === 0) return "Every erasure, block and opt-out that it knew is in force";
  // An opt-out is one event for each of its scopes.
  const count = (op: string): number =>
    new Set(protections.filter((event) => event.op === op).map((event) => JSON.stringify(idsOf(event)))).size;
  return (
    `It put back what it knew of erasures (${count("erase")}), blocks (${count("block")}) ` +
    `and opt-outs (${count("opt-out")})${count("suspend") > 0 ? `, and suspensions (${count("suspend")})` : ""}` +
    (count("rename") > 0 ? `, and renames (${count("rename")})` : "") +
    (hasPolicy ? "" : ", and the policy")
  );
}

/** Applies what the log still has, across gaps. Returns whether that was all of it. */
export async function readRemainder(store: Store, network: Network): Promise<boolean> {
  let isWhole = true;
  for (;;) {
    const { head, entries } = await store.log.read(network.version, ENTRIES_PER_READ);
    if (entries.length === 0) return isWhole && network.version === head;
    for (const entry of entries) {
      isWhole &&= entry.version === network.version + 1;
      network.apply(entry);
    }
  }
}

/**
 * Starts a store that can no longer be loaded from this server's copy. Returns whether the copy had
 * every write, or undefined if there may be a better one, in a snapshot or in another process.
 */
export async function restoreFromMemory(
  old: LoadedStore,
  store: Store,
  { name, leaseMs, isLost }: { name: string; leaseMs: number; isLost: boolean },
): Promise<boolean | undefined> {
  const { network } = old.replica;
  const { version } = network;
  const { processes, ingested } = await store.control.state();
  const reports = processes.map((text): Report => JSON.parse(text));
  if (reports.some((report) => report.role === "server" && report.version > version)) return undefined;
  if (!(await store.control.lead(name, leaseMs))) return undefined;
  if (((await lastSnapshotOf(store))?.version ?? 0) > version) return undefined;

  const isWhole = !isLost && (await readRemainder(store, network));
  const checkpoint = await store.log.checkpoint();
  if (isWhole && checkpoint.version !== network.version)
    throw new StoreError("unavailable", "the log is still growing");
  if (!isWhole) {
    addUnread(old, version);
    // The copy is another history than the log's, and the sources must read again what it lacks.
    network.version = Math.max(network.version, checkpoint.version) + 1;
    network.token = nextToken(network.token);
    for (const origin of ingested.keys()) if (origin !== "file") checkpoint.cursors.delete(origin);
  }
  const { token } = network;
  const installation = {
    ...checkpoint,
    deadLetters: [],
    version: network.version,
    token,
    replaces: checkpoint.version,
  };
  if (await store.snapshots.install(encodeSnapshot(network), installation)) return isWhole;
  throw new StoreReset("the log is still growing");
}
