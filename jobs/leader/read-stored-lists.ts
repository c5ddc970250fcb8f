import type { Network } from "../../src/network/network.js";
import type { Planner } from "../../src/planner/planner.js";
import type { StoredLists } from "../../src/planner/recover.js";
import { entriesOf } from "../../src/store/list-entries.js";
import { parseListRecord } from "../../src/store/list-record.js";
import type { ListSettings, Store } from "../../src/store/store.js";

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
