import type { Graph, GraphListener } from "../../graph/graph.js";

/** The nodes that a short search must look at even if it never reached them. */
export interface Hubs {
  /** No other node that may be listed has a larger degree. */
  readonly degree: number;
  readonly nodes: readonly number[];
}

const MOST_HUBS = 64;
/** With more nodes to look at than this, a new scan is as cheap. */
const MOST_GROWN = 100_000;
/** The limit is at least this many times the degree of a typical friend, so most graphs have few hubs or none. */
const TIMES_TYPICAL = 2;

/** Follows a graph's hubs through its feed. Between two scans, hubs are only added. */
export class HubWatch implements GraphListener {
  #hubs?: { degree: number; nodes: number[] };
  #edgesAtScan = 0;
  /** Looked at only when a search asks: a degree is summed anew after each change, which takes long for a hub. */
  readonly #grown = new Set<number>();

  constructor(private readonly graph: Graph) {
    graph.feed.add(this);
  }

  get current(): Hubs {
    for (const u of this.#grown) this.#note(u);
    this.#grown.clear();
    const edges = this.graph.allEdgeCount;
    if (!this.#hubs || edges > 2 * this.#edgesAtScan || 2 * edges < this.#edgesAtScan)
      this.#hubs = this.#scan();
    return this.#hubs;
  }

  edge(u: number, v: number, before: number, after: number): void {
    if (!this.#hubs || after < before) return;
    if (this.#grown.add(u).add(v).size > MOST_GROWN) this.#hubs = undefined;
  }

  stop(): void {
    this.graph.feed.delete(this);
  }

  #note(u: number): void {
    const hubs = this.#hubs;
    if (!hubs || this.graph.adjacency.degree[u] <= hubs.degree || !this.graph.isArrival(u)) return;
    if (!hubs.nodes.includes(u) && hubs.nodes.push(u) > 2 * MOST_HUBS) this.#hubs = undefined;
  }

  #scan(): { degree: number; nodes: number[] } {
    const { graph } = this;
    const { size, degree } = graph.adjacency;
    let [sum, squares] = [0, 0];
    for (let u = 0; u < size; u++) {
      sum += degree[u];
      squares += degree[u] * degree[u];
    }
    const least = (TIMES_TYPICAL * squares) / sum || 1;
    const above: number[] = [];
    for (let u = 0; u < size; u++) if (degree[u] > least && graph.isArrival(u)) above.push(u);
    above.sort((a, b) => degree[b] - degree[a]);
    this.#edgesAtScan = graph.allEdgeCount;
    return { degree: degree[above[MOST_HUBS]] ?? least, nodes: above.slice(0, MOST_HUBS) };
  }
}
