/** Loads a graph file into the store, once. */
import type { GraphEvent } from "../graph/events.js";
import type { Network } from "../graph/network.js";
import { entriesAfter, loadSnapshot } from "../store/load.js";
import { encodeSnapshot } from "../store/snapshot.js";
import type { Store } from "../store/store.js";

const ORIGIN = "file";
const EVENTS_PER_ENTRY = 5000;

export interface Seed {
  /** Identifies the content. A store that has loaded it before is left as it is, later deletes included. */
  readonly digest: string;
  read(): Promise<Network>;
}

/** What the file has and the store lacks. A file takes nothing away, except the people that it erases. */
function* additions(file: Network, stored: Network): Generator<GraphEvent> {
  const { ids } = file.graph;
  const known = ids.map((id) => stored.graph.indexOf(id));
  for (const [u, source] of ids.entries()) {
    if (source !== "" && known[u] < 0 && file.graph.friends(u).length === 0)
      yield { op: "add-node", node: source };
    for (const v of file.graph.friends(u)) {
      const weight = u < v ? file.graph.weight(u, v) : 0;
      const isStored = known[u] >= 0 && known[v] >= 0 && stored.graph.weight(known[u], known[v]) === weight;
      if (weight > 0 && !isStored) yield { op: "upsert", source, target: ids[v], weight };
    }
  }
  yield* file.rules.events();
  for (const node of stored.graph.ids) if (file.isErased(node)) yield { op: "erase", node };
}

/** Returns true if the store was empty and now starts from the file, in which case it must be opened again. */
export async function loadSeed(store: Store, seed: Seed): Promise<boolean> {
  if ((await store.log.cursors()).get(ORIGIN)?.[seed.digest]) return false;
  const file = await seed.read();
  if ((await store.log.read(0, 0)).head === 0) {
    file.version = 1;
    file.origins.fill(ORIGIN);
    const cursors = new Map([[ORIGIN, { [seed.digest]: "loaded" }]]);
    await store.snapshots.install(encodeSnapshot(file), { version: 1, cursors, deadLetters: [], paused: [] });
    // If another server won the race, opening again finds its digest, or a store to add to.
    return true;
  }

  const { network } = await loadSnapshot(store);
  for await (const entry of entriesAfter(store, network.version)) network.apply(entry);
  const events = [...additions(file, network)].filter((event) => !network.namesErased(event));
  network.checkRoomFor(events);
  for (let first = 0; first < events.length; first += EVENTS_PER_ENTRY) {
    await store.log.append(ORIGIN, { events: events.slice(first, first + EVENTS_PER_ENTRY) });
  }
  await store.log.append(ORIGIN, {
    events: [],
    cursors: [{ key: seed.digest, from: undefined, to: "loaded" }],
  });
  return false;
}
