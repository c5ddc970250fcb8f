/** Rebuilds the network from a store: a snapshot, then the log. */
import { InputError } from "../graph/errors.js";
import type { LogEntry } from "../graph/events.js";
import { Network } from "../graph/network.js";
import { Damaged } from "./sealed.js";
import { decodeSnapshot, type Snapshot } from "./snapshot.js";
import { type Store, StoreError } from "./store.js";

const ENTRIES_PER_READ = 32;

/** The log no longer has the entry that a reader needs next. */
export class FellBehind extends Error {
  override readonly name = "FellBehind";
}

/** The newest intact snapshot that the log continues. `damage` says what was passed over. */
export async function loadSnapshot(store: Store): Promise<Snapshot & { damage: string[] }> {
  const damage: string[] = [];
  for (const which of ["newer", "older"] as const) {
    const bytes = await store.snapshots.read(which);
    try {
      if (bytes) return { ...decodeSnapshot(bytes), damage };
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
    throw new InputError(
      `${damage.join(", and ") || "the snapshots are missing"}, and the log no longer starts at the beginning. ` +
        "Nothing was changed. Restore a backup with granch import into an empty store.",
    );
  }
  const none = new Float64Array(0);
  return { network: new Network(), account: { since: none, drift: none }, damage };
}

/** The log's entries after `version`, until at least the head that the first read sees. */
export async function* entriesAfter(store: Store, version: number): AsyncGenerator<LogEntry> {
  let goal: number | undefined;
  for (let next = version + 1; goal === undefined || next <= goal; ) {
    const { head, entries } = await store.log.read(next - 1, ENTRIES_PER_READ);
    goal ??= head;
    if (next <= head && entries[0]?.version !== next)
      throw new FellBehind(`the log no longer has version ${next}`);
    yield* entries;
    next += entries.length;
  }
}
