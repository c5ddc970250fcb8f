/** Gives a new planner the lists that are stored. */

import type { Network } from "../network/network.js";
import type { MeterSettings } from "../proximity/drift/meter.js";
import { ROUTINE } from "./plan.js";
import { Planner } from "./planner.js";
import type { Origin, UnplannedChanges } from "./unplanned-changes.js";

/** What a new planner finds in the store, by node index. A version of -1 stands for no usable list. */
export interface StoredLists {
  readonly versions: Float64Array;
  readonly rooms: Float64Array;
  /** Ids with a list or a mark, but without a node. */
  readonly strays: string[];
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
    else if (!planner.accept(node, version, rooms[node] ?? 0)) planner.mark(node, ROUTINE);
  }
  for (const id of strays) planner.discard(id);
}

/** Whether a planner that took over now would find that a stored list's neighbors hold. */
export function keptByNewPlanner(
  network: Network,
  origin: Origin,
  history: UnplannedChanges,
  drift: MeterSettings,
): (id: string, record: { version: number; room: number }) => boolean {
  const maker = { drift, mostEntries: 0, localityOf: (node: number) => node };
  const planner = new Planner(network, origin, maker, { keepFresh: "all", activeMs: 0 });
  planner.advance(history);
  return (id, { version, room }) => {
    const node = network.graph.indexOf(id);
    return node >= 0 && planner.accept(node, version, room);
  };
}
