import type { Network } from "../network/network.js";

const KEPT = 2000;
/** A value is computed at most once in a millisecond for each this many nodes and edges. */
const EDGES_PER_MS = 500;

/** A value that takes a pass over the whole network. The larger that is, the longer the value may lag it. */
export class Seldom<T> {
  #last?: { readonly value: T; readonly version: number; readonly time: number };

  constructor(
    private readonly network: Network,
    private readonly compute: () => T,
  ) {}

  get value(): T {
    const { graph, version } = this.network;
    const last = this.#last;
    const restMs = Math.floor((graph.adjacency.size + graph.edgeCount) / EDGES_PER_MS);
    if (last && (version === last.version || Date.now() - last.time < restMs)) return last.value;
    this.#last = { value: this.compute(), version, time: Date.now() };
    return this.#last.value;
  }
}

/** The people with the most friends or followers: a fallback for someone whom the search cannot help. */
export class Popular {
  readonly #ids: Seldom<string[]>;

  constructor(network: Network) {
    this.#ids = new Seldom(network, () => mostFriended(network));
  }

  /** Most friends first. The list may lag the graph, so callers check each id. */
  ids(): readonly string[] {
    return this.#ids.value;
  }
}

function mostFriended({ graph }: Network): string[] {
  const count = new Int32Array(graph.adjacency.size);
  graph.forEachLink((u, v) => {
    if (!graph.directed) count[u]++;
    count[v]++;
  });
  const least = Math.max(1, count.toSorted().at(-KEPT) ?? 0);
  const nodes = graph.ids.flatMap((id, node) => (count[node] >= least ? [{ id, friends: count[node] }] : []));
  nodes.sort((a, b) => b.friends - a.friends || (a.id < b.id ? -1 : 1));
  return nodes.slice(0, KEPT).map(({ id }) => id);
}
