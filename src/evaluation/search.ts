import type { Graph } from "../graph/graph.js";
import { Network } from "../graph/network.js";
import { Engine } from "../proximity/local/engine.js";
import type { Expansion, Search } from "../proximity/types.js";

/** Below this many edges, starting threads takes longer than the searches. */
const FEW_EDGES = 5000;
/** Bounds the memory of expansions that wait to be read. */
const BATCH = 8192;

/** Runs the method `local` for `users`, and keeps what `read` makes of each expansion, in their order. */
export async function searchUsers<T>(
  graph: Graph,
  users: readonly number[],
  { search, threads }: { search: Search; threads: number },
  read: (expansion: Expansion, user: number) => T,
): Promise<T[]> {
  const engine = new Engine(new Network(graph), { threads: graph.edgeCount < FEW_EDGES ? 0 : threads });
  try {
    const results: T[] = [];
    while (results.length < users.length) {
      const ids = users.slice(results.length, results.length + BATCH).map((u) => graph.ids[u]);
      const { expansions } = await engine.expand(ids, search);
      for (const expansion of expansions) results.push(read(expansion, users[results.length]));
    }
    return results;
  } finally {
    await engine.close();
  }
}

/** The first `k` entries of a list, as node indexes. */
export function indexesOf(graph: Graph, list: readonly { id: string }[], k: number): number[] {
  return list.slice(0, k).map(({ id }) => graph.indexOf(id));
}
