import type { Listener } from "../../network/feed.js";
import type { Network } from "../../network/network.js";

/** Once this share of the edges has changed, nearly every list is affected, and tracking them is wasted. */
const TRACKED_SHARE = 0.02;
const ALWAYS_TRACKED = 4000;
/** Even then the ends of the first edges are noted, so that their lists can go first. */
const ENDS_UNTRACKED = 200;

/** What a changed edge weighed before the batch, and the least and the most at any moment. 0 is no edge. */
export interface WeightRange {
  readonly before: number;
  least: number;
  most: number;
}

/** Collects what happens to a network between two plans. */
export class Changes implements Listener {
  /** Nodes that came or went, or whose own rules or edges changed. After an overflow, edges are missing. */
  readonly touched = new Set<number>();
  /** The changed edges, by either end and then the other. */
  readonly ranges = new Map<number, Map<number, WeightRange>>();
  /** Nodes that may have entered or left everyone's lists. */
  readonly toggled = new Set<number>();
  /** People who have another ranker. */
  readonly moved = new Set<number>();
  edgeCount = 0;
  readonly #network: Network;
  readonly #mostEdges: number;
  #isConfigured = false;

  /** Without `tracksEdges`, the first changed edge is an overflow. */
  constructor(network: Network, tracksEdges = true) {
    this.#network = network;
    this.#mostEdges = !tracksEdges ? 0 : Math.max(ALWAYS_TRACKED, TRACKED_SHARE * network.graph.allEdgeCount);
    network.feed.add(this);
  }

  /** The settings changed, or too much else to track: every list is void. */
  get overflowed(): boolean {
    return this.#isConfigured || this.edgeCount > this.#mostEdges;
  }

  stop(): void {
    this.#network.feed.delete(this);
  }

  edge(u: number, v: number, before: number, after: number): void {
    if (this.overflowed) {
      if (this.touched.size < ENDS_UNTRACKED) this.touched.add(u).add(v);
      return;
    }
    const range = this.ranges.get(u)?.get(v) ?? this.#track(u, v, before);
    range.least = Math.min(range.least, after);
    range.most = Math.max(range.most, after);
  }

  node(u: number): void {
    this.touched.add(u);
    // The index had edges in this batch, so its next holder may get the same ones under other rules.
    if (this.ranges.has(u)) this.toggled.add(u);
  }

  viewer(id: string): void {
    const u = this.#network.graph.indexOf(id);
    if (u >= 0) this.touched.add(u);
  }

  visibility(id: string): void {
    const u = this.#network.graph.arrivalOf(id);
    if (u >= 0) this.toggled.add(u);
  }

  reassigned(u: number): void {
    this.moved.add(u);
  }

  configured(): void {
    this.#isConfigured = true;
  }

  #track(u: number, v: number, weight: number): WeightRange {
    const { graph } = this.#network;
    const range = { before: weight, least: weight, most: weight };
    this.ranges.set(u, (this.ranges.get(u) ?? new Map()).set(v, range));
    this.ranges.set(v, (this.ranges.get(v) ?? new Map()).set(u, range));
    // A person's followers are candidates, so a change on the followed side is their own too.
    this.touched.add(u).add(v).add(graph.personAt(u)).add(graph.personAt(v));
    this.edgeCount++;
    return range;
  }
}
