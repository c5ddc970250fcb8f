/** Gives a new planner the lists that are stored. */
import type { Network } from "../network/network.js";
import { type ListRecord, parseListRecord } from "../store/list-record.js";
import type { ListSettings, Store } from "../store/store.js";
import { entriesOf } from "./list-entries.js";
import { Planner } from "./planner.js";
import type { History, Origin } from "./unplanned-changes.js";

/** What a new planner finds in the store, by node index. A version of -1 stands for no usable list. */
interface StoredLists {
  readonly versions: Float64Array;
  readonly rooms: Float64Array;
  /** Ids with a list or a mark, but without a node. */
  readonly strays: string[];
}

/**
 * Reads every stored list, and tells the planner its entries. Only a planner clears marks, and only a marked
 * list can be replaced, so the unmarked ones stand still meanwhile. `network` may move on; a node that it
 * adds counts as listless.
 */
export async function readStoredLists(
  store: Store,
  { graph }: Network,
  planner: Planner,
  settings: ListSettings,
): Promise<StoredLists> {
  const { size } = graph.adjacency;
  const found: StoredLists = {
    versions: new Float64Array(size).fill(-1),
    rooms: new Float64Array(size),
    strays: [],
  };
  for await (const lists of store.lists.scan()) {
    for (const [id, text] of lists) {
      const node = graph.indexOf(id);
      if (node < 0) {
        found.strays.push(id);
        continue;
      }
      try {
        const record = parseListRecord(text);
        planner.noteEntries(node, [id, record.room, record.floor, entriesOf(record, settings)]);
        found.versions[node] = record.version;
        found.rooms[node] = record.room;
      } catch {
        found.strays.push(id);
      }
    }
  }
  for await (const ids of store.lists.scanDirty()) {
    for (const id of ids) {
      const node = graph.indexOf(id);
      if (node < 0) found.strays.push(id);
      else found.versions[node] = -1;
    }
  }
  return found;
}

/** Marks every node whose stored list cannot be proven to hold. The planner has just advanced. */
export function recover(
  planner: Planner,
  { graph }: Network,
  { versions, rooms, strays }: StoredLists,
): void {
  for (let node = 0; node < graph.adjacency.size; node++) {
    const version = versions[node] ?? -1;
    if (!graph.isPerson(node)) continue;
    // A list from beyond the log, as after a partial restore, would refuse every successor as older.
    if (version > planner.planned) planner.discard(graph.ids[node]);
    else if (!planner.accept(node, version, rooms[node] ?? 0)) planner.mark(node, 2);
  }
  for (const id of strays) planner.discard(id);
}

/** Whether a planner that took over now would find that a stored list's neighbors hold. */
export function keptByNewPlanner(
  network: Network,
  origin: Origin,
  history: History,
  drift: ListSettings,
): (id: string, record: ListRecord) => boolean {
  const maker = { drift, mostEntries: 0, localityOf: (node: number) => node };
  const planner = new Planner(network, origin, maker, { keepFresh: "all", activeMs: 0 });
  planner.advance(history);
  return (id, { version, room }) => {
    const node = network.graph.indexOf(id);
    return node >= 0 && planner.accept(node, version, room);
  };
}
