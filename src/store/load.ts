/** Rebuilds the network from a store: a snapshot, then the log. */
import type { LogEntry } from "../network/events.js";
import { Network } from "../network/network.js";
import { Damaged } from "./envelope.js";
import { decodeSnapshot, type Snapshot } from "./snapshot.js";
import { BrokenStore, type Store, StoreError } from "./store.js";

const ENTRIES_PER_READ = 32;

/** The log no longer has the entry that a reader needs next. */
export class FellBehind extends Error {
  override readonly name = "FellBehind";
}

/** Going on without a snapshot that the log does not lead to would soon replace the better copy. */
async function tiedToLog(store: Store, snapshot: Snapshot): Promise<Snapshot> {
  const { version, token } = snapshot.network;
  const log = await store.log.tokenAt(version);
  if (log.head < version)
    throw new BrokenStore(`the snapshot has version ${version}, but the log ends at ${log.head}`);
  if ((log.token ?? token) !== token)
    throw new BrokenStore(`the snapshot's version ${version} belongs to another history than the log's`);
  store.seen.advance({ version, token });
  return snapshot;
}

/** The newest intact snapshot that the log continues. `damage` says what was passed over. */
export async function loadSnapshot(store: Store): Promise<Snapshot & { damage: string[] }> {
  const damage: string[] = [];
  for (const which of ["newer", "older"] as const) {
    const bytes = await store.snapshots.read(which);
    try {
      if (bytes) return { ...(await tiedToLog(store, decodeSnapshot(bytes))), damage };
    } catch (error) {
      if (!(error instanceof Damaged)) throw error;
      damage.push(`the ${which} snapshot is damaged: ${error.message}`);
    }
  }
  const { head, entries } = await store.log.read(0, 1);
  if (head > 0 && entries[0]?.version !== 1) {
    // A planner in another process may have replaced the snapshots between two of our reads.
    if (damage.length === 0 && (await store.snapshots.read("newer")))
      throw new StoreError("unavailable", "the snapshot was just replaced");
    throw new BrokenStore(
      `${damage.join(", and ") || "the snapshots are missing"}, and the log no longer starts at the beginning`,
    );
  }
  const none = new Float64Array(0);
  return { network: new Network(), account: { since: none, drift: none }, damage };
}

/** The newest of these snapshots that is intact, whatever has become of its log. */
export async function firstIntact(
  readers: readonly (() => Promise<Buffer | undefined>)[],
): Promise<Network | undefined> {
  for (const read of readers) {
    const bytes = await read();
    try {
      if (bytes) return decodeSnapshot(bytes).network;
    } catch (error) {
      if (!(error instanceof Damaged)) throw error;
    }
  }
  return undefined;
}

export const lastSnapshotOf = ({ snapshots }: Store): Promise<Network | undefined> =>
  firstIntact([() => snapshots.read("newer"), () => snapshots.read("older")]);

/** The log's entries after `version`, until at least the head that the first read sees. */
export async function* entriesAfter(store: Store, version: number): AsyncGenerator<LogEntry> {
  let goal: number | undefined;
  for (let next = version + 1; goal === undefined || next <= goal; ) {
    const { head, entries } = await store.log.read(next - 1, ENTRIES_PER_READ);
    goal ??= head;
    if (next <= goal && entries[0]?.version !== next) {
      const cause = `the log no longer has version ${next}`;
      const isGone = (await store.control.conditions()).some(({ kind }) => kind === "log-missing");
      throw isGone ? new BrokenStore(`${cause}, which no snapshot holds`) : new FellBehind(cause);
    }
    yield* entries;
    next += entries.length;
  }
}

/** The network after every write that was acknowledged before the call. */
export async function loadNetwork(store: Store): Promise<Network> {
  const { network } = await loadSnapshot(store);
  for await (const entry of entriesAfter(store, network.version)) network.apply(entry);
  return network;
}
