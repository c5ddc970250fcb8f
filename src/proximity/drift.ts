/**
 * How far a batch of changes can have moved each node's gains. With Q the transition matrix after the
 * batch and Δ its change, for every other node j:
 *
 *     |change of g(i,j)|  ≤  [ Σ_s (T−1−s) · Q^s δ ]_i      δ_u = the mass that row u moved
 *     rise of g(j,i)      ≤  [ Σ_s c_s · a Q^s ]_i          a_k = Σ_u max(Δ_uk, 0); a fall likewise
 *
 * c_s = (T−1−s) + (T−3−s) + …, because a walk can be at u on every second step at most. The bounds
 * hold from every moment inside the batch to its end, so a list may be of any version in between.
 */
import { withRoom } from "../graph/arrays.js";
import type { GraphObserver } from "../graph/graph.js";
import type { Network } from "../graph/network.js";
import type { Adjacency } from "../graph/rows.js";
import type { RulesObserver } from "../graph/rules.js";
import type { Measure } from "./types.js";

/** Once this share of the edges has changed, nearly every list is affected, and tracking them is wasted. */
const TRACKED_SHARE = 0.02;
const ALWAYS_TRACKED = 4000;
/** Covers float64 rounding, and keeps a reached node's drift above zero. */
const MARGIN = 1 + 1e-6;
const LEAST = 1e-300;

/** Collects what happens to a network between two plans. */
export class Changes implements GraphObserver, RulesObserver {
  /** Nodes that came or went, or whose own rules or edges changed. After an overflow, edges are missing. */
  readonly touched = new Set<number>();
  /** By node and friend, the least and the most that a changed edge has weighed. */
  readonly ranges = new Map<number, Map<number, [least: number, most: number]>>();
  /** Nodes that opted out or in. */
  readonly toggled = new Set<number>();
  readonly #network: Network;
  readonly #mostEdges: number;
  #edges = 0;

  constructor(network: Network) {
    this.#network = network;
    this.#mostEdges = Math.max(ALWAYS_TRACKED, TRACKED_SHARE * network.graph.edgeCount);
    network.graph.observers.add(this);
    network.rules.observers.add(this);
  }

  /** Too much changed to track: every list is void. */
  get overflowed(): boolean {
    return this.#edges > this.#mostEdges;
  }

  stop(): void {
    this.#network.graph.observers.delete(this);
    this.#network.rules.observers.delete(this);
  }

  edge(u: number, v: number, before: number, after: number): void {
    if (this.overflowed) return;
    const range = this.ranges.get(u)?.get(v) ?? this.#track(u, v, before);
    range[0] = Math.min(range[0], after);
    range[1] = Math.max(range[1], after);
  }

  node(u: number): void {
    this.touched.add(u);
  }

  viewer(id: string): void {
    const u = this.#network.graph.indexOf(id);
    if (u >= 0) this.touched.add(u);
  }

  visibility(id: string): void {
    const u = this.#network.graph.indexOf(id);
    if (u >= 0) this.toggled.add(u);
  }

  #track(u: number, v: number, weight: number): [number, number] {
    const range: [number, number] = [weight, weight];
    this.ranges.set(u, (this.ranges.get(u) ?? new Map()).set(v, range));
    this.ranges.set(v, (this.ranges.get(v) ?? new Map()).set(u, range));
    this.touched.add(u).add(v);
    this.#edges++;
    return range;
  }
}

/** Three vectors side by side: δ, and rise and fall per unit of degree, since a Q^s = d ∘ Q^s (a ÷ d). */
const WIDTH = 3;
/** Once this share of the nodes is reached, reading every row is cheaper than writing along theirs. */
const DENSE_SHARE = 0.2;

export class DriftMeter {
  readonly #horizon: number;
  readonly #measure: Measure;
  #level = new Float64Array(0);
  #next = new Float64Array(0);
  #sums = new Float64Array(0);
  #seen = new Uint8Array(0);
  #reached = new Int32Array(0);
  #count = 0;

  constructor({ horizon, measure }: { horizon: number; measure: Measure }) {
    this.#horizon = horizon;
    this.#measure = measure;
  }

  /** Calls `visit` for each node whose gains may have moved. `graph` is as the changes left it. */
  measure(graph: Adjacency, changes: Changes, visit: (node: number, drift: number) => void): void {
    const { size, degree } = graph;
    this.#level = withRoom(this.#level, WIDTH * size);
    this.#next = withRoom(this.#next, WIDTH * size);
    this.#sums = withRoom(this.#sums, WIDTH * size);
    this.#seen = withRoom(this.#seen, size);
    this.#reached = withRoom(this.#reached, size + 1);
    this.#count = 0;
    for (const [u, ranges] of changes.ranges) this.#seedRow(graph, u, ranges);
    for (const u of changes.toggled) this.#seedToggle(graph, u);
    for (let steps = this.#horizon - 1; steps > 0; steps--) {
      this.#gather(degree, steps);
      if (steps > 1 && this.#count > size * DENSE_SHARE) this.#pull(graph);
      else if (steps > 1) this.#push(graph);
    }
    const level = this.#level;
    const sums = this.#sums;
    for (let i = 0; i < this.#count; i++) {
      const node = this.#reached[i];
      const at = WIDTH * node;
      visit(node, (sums[at] + degree[node] * Math.max(sums[at + 1], sums[at + 2])) * MARGIN + LEAST);
      this.#seen[node] = 0;
      for (let part = at; part < at + WIDTH; part++) sums[part] = level[part] = 0;
    }
  }

  /** Levels are held times the degree until `#gather`. A node without edges passes nothing on. */
  #seed({ degree }: Adjacency, node: number, moved: number, rise: number, fall: number): void {
    const inbound = this.#measure === "commute";
    if (degree[node] === 0 || !(inbound || moved > 0)) return;
    if (this.#seen[node] === 0) this.#reached[this.#count++] = node;
    this.#seen[node] = 1;
    this.#level[WIDTH * node] += moved * degree[node];
    if (!inbound) return;
    this.#level[WIDTH * node + 1] += rise;
    this.#level[WIDTH * node + 2] += fall;
  }

  /** At any moment of the batch, P_uk was between least ÷ mostDegree and most ÷ leastDegree. */
  #seedRow(graph: Adjacency, u: number, ranges: Map<number, [number, number]>): void {
    const { start, count, target, weight, degree } = graph;
    const end = start[u] + count[u];
    const present = new Map<number, number>();
    let steady = 0;
    for (let at = start[u]; at < end; at++) {
      if (ranges.has(target[at])) present.set(target[at], weight[at]);
      else steady += weight[at];
    }
    let [lost, gained, leastDegree, mostDegree] = [0, 0, steady, steady];
    for (const [k, [least, most]] of ranges) {
      leastDegree += least;
      mostDegree += most;
      lost += most - (present.get(k) ?? 0);
      gained += (present.get(k) ?? 0) - least;
    }
    // These differences are formed from the changes alone, so a tiny change keeps its digits.
    let [rises, falls] = [0, 0];
    const move = (k: number, now: number, least: number, most: number): void => {
      const share = now === 0 ? 0 : now / degree[u];
      const rise = (share * lost + (now - least)) / mostDegree;
      const fall = leastDegree === 0 ? 1 - share : Math.min(1, (share * gained + (most - now)) / leastDegree);
      rises += rise;
      falls += fall;
      this.#seed(graph, k, 0, rise, fall);
    };
    for (let at = start[u]; at < end; at++) {
      if (!ranges.has(target[at])) move(target[at], weight[at], weight[at], weight[at]);
    }
    for (const [k, [least, most]] of ranges) move(k, present.get(k) ?? 0, least, most);
    // A row that is never empty gains what it loses.
    this.#seed(graph, u, Math.max(LEAST, leastDegree === 0 ? 1 : Math.min(1, rises, falls)), 0, 0);
  }

  /** A node that enters or leaves all lists counts as one whose gains came from nothing. */
  #seedToggle(graph: Adjacency, u: number): void {
    const { start, count, target, weight, degree } = graph;
    for (let at = start[u], end = at + count[u]; at < end; at++) {
      this.#seed(graph, target[at], weight[at] / degree[target[at]], weight[at] / degree[u], 0);
    }
  }

  /** Divides the level by the degrees and adds it to the sums; `steps` is T − 1 − s. */
  #gather(degree: Float64Array, steps: number): void {
    const level = this.#level;
    const sums = this.#sums;
    const everyOther = Math.floor((steps + 1) ** 2 / 4);
    for (let i = 0; i < this.#count; i++) {
      const at = WIDTH * this.#reached[i];
      const share = 1 / degree[this.#reached[i]];
      level[at] *= share;
      level[at + 1] *= share;
      level[at + 2] *= share;
      sums[at] += steps * level[at];
      sums[at + 1] += everyOther * level[at + 1];
      sums[at + 2] += everyOther * level[at + 2];
    }
  }

  #pull({ size, start, count, target, weight }: Adjacency): void {
    const level = this.#level;
    const next = this.#next;
    const seen = this.#seen;
    let found = 0;
    for (let u = 0; u < size; u++) {
      let moved = 0;
      let rise = 0;
      let fall = 0;
      let isReached = seen[u];
      for (let at = start[u], end = at + count[u]; at < end; at++) {
        const v = target[at];
        const w = weight[at];
        isReached |= seen[v];
        moved += w * level[WIDTH * v];
        rise += w * level[WIDTH * v + 1];
        fall += w * level[WIDTH * v + 2];
      }
      next[WIDTH * u] = moved;
      next[WIDTH * u + 1] = rise;
      next[WIDTH * u + 2] = fall;
      this.#reached[found] = u;
      found += isReached;
    }
    for (let i = 0; i < found; i++) seen[this.#reached[i]] = 1;
    this.#count = found;
    this.#level = next;
    this.#next = level.fill(0);
  }

  #push({ start, count, target, weight }: Adjacency): void {
    const level = this.#level;
    const next = this.#next;
    const seen = this.#seen;
    const reached = this.#reached;
    let found = this.#count;
    for (let i = 0, known = found; i < known; i++) {
      const u = reached[i];
      const moved = level[WIDTH * u];
      const rise = level[WIDTH * u + 1];
      const fall = level[WIDTH * u + 2];
      level[WIDTH * u] = level[WIDTH * u + 1] = level[WIDTH * u + 2] = 0;
      for (let at = start[u], end = at + count[u]; at < end; at++) {
        const v = target[at];
        const w = weight[at];
        reached[found] = v;
        found += 1 - seen[v];
        seen[v] = 1;
        next[WIDTH * v] += w * moved;
        next[WIDTH * v + 1] += w * rise;
        next[WIDTH * v + 2] += w * fall;
      }
    }
    this.#count = found;
    this.#level = next;
    this.#next = level;
  }
}
