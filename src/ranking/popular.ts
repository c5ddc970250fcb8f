import type { Network } from "../network/network.js";

const KEPT = 2000;
/** Finding them reads every edge, so a large graph does it seldom: once per this many edges and millisecond. */
const EDGES_PER_MS = 500;

/** The people with the most friends or followers: the fallback for someone whom the search cannot help. */
export class Popular {
  readonly #network: Network;
  #ids: string[] = [];
  #version = -1;
  #foundAt = 0;

  constructor(network: Network) {
    this.#network = network;
  }

  /** Most friends first. The list may lag the graph, so callers check each id. */
  ids(): readonly string[] {
    const { graph, version } = this.#network;
    const { size } = graph.adjacency;
    if (
      version === this.#version ||
      Date.now() - this.#foundAt < Math.floor((size + graph.edgeCount) / EDGES_PER_MS)
    )
      return this.#ids;
    const count = new Int32Array(size);
    graph.forEachLink((u, v) => {
      if (!graph.directed) count[u]++;
      count[v]++;
    });
    const least = Math.max(1, count.toSorted().at(-KEPT) ?? 0);
    const nodes = graph.ids.flatMap((id, node) =>
      count[node] >= least ? [{ id, friends: count[node] }] : [],
    );
    nodes.sort((a, b) => b.friends - a.friends || (a.id < b.id ? -1 : 1));
    this.#ids = nodes.slice(0, KEPT).map(({ id }) => id);
    this.#version = version;
    this.#foundAt = Date.now();
    return this.#ids;
  }
}
