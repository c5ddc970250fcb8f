import type { Graph } from "../graph/graph.js";
import { Network } from "../network/network.js";
import { Engine } from "../proximity/local/engine.js";
import { DEFAULT_SETTINGS } from "../proximity/settings.js";
import type { Expansion, Search } from "../proximity/types.js";
import { firstSearch, rankedLists } from "../ranking/lengthen.js";
import type { Order } from "../ranking/rank.js";

/** Below this many edges, starting threads takes longer than the searches. */
const FEW_EDGES = 5000;
/** Bounds the memory of expansions that wait to be read. */
const BATCH = 8192;

type Expand = (search: Search) => Promise<Expansion[]>;

/** Joins what `read` makes of each batch of users. `expand` searches for that batch. */
async function inBatches<T>(
  graph: Graph,
  users: readonly number[],
  threads: number,
  read: (batch: readonly number[], expand: Expand) => Promise<T[]>,
): Promise<T[]> {
  const engine = new Engine(new Network(graph), { threads: graph.edgeCount < FEW_EDGES ? 0 : threads });
  try {
    const results: T[][] = [];
    for (let first = 0; first < users.length; first += BATCH) {
      const batch = users.slice(first, first + BATCH);
      const ids = batch.map((u) => graph.ids[u]);
      results.push(await read(batch, async (search) => (await engine.expand(ids, search)).expansions));
    }
    return results.flat() as T[];
  } finally {
    await engine.close();
  }
}

/** Runs the method `local` for `users`, and keeps what `read` makes of each expansion, in their order. */
export function searchUsers<T>(
  graph: Graph,
  users: readonly number[],
  { search, threads }: { search: Search; threads: number },
  read: (expansion: Expansion, user: number) => T,
): Promise<T[]> {
  return inBatches(graph, users, threads, async (batch, expand) =>
    (await expand(search)).map((expansion, i) => read(expansion, batch[i])),
  );
}

interface Asked extends Order {
  readonly horizon: number;
  readonly length: number;
  readonly threads: number;
}

/** The suggestions that `granch suggest` gives `users`, as nodes, with the size of each one's AP-set. */
export function suggestTo(
  graph: Graph,
  users: readonly number[],
  { horizon, length, threads, ...order }: Asked,
): Promise<{ nodes: number[]; examined: number }[]> {
  const search = firstSearch(graph, { ...DEFAULT_SETTINGS, horizon }, order);
  return inBatches(graph, users, threads, async (_, expand) => {
    const expansions = await expand(search);
    const lists = await rankedLists(graph, expansions, { search, ...order, length }, expand);
    return lists.map((list, i) => ({ nodes: indexesOf(graph, list), examined: expansions[i].apSet.size }));
  });
}

/** The first `k` entries of a list, as the nodes at which walks find them. */
export function indexesOf(graph: Graph, list: readonly { id: string }[], k = list.length): number[] {
  return list.slice(0, k).map(({ id }) => graph.arrivalOf(id));
}
