import { withRoom } from "./arrays.js";
import { FOLLOWED, Graph } from "./graph.js";
import { checkSize, MAX_EDGES } from "./limits.js";

/** What a repeated pair weighs: its last weight, or the sum of all. */
export type Repeats = "last" | "sum";

/** Collects edges and builds a graph in linear time. Callers validate ids and weights. Use it once. */
export class GraphBuilder {
  /** Edges from a node to itself, which are dropped; their node stays. */
  selfLoops = 0;
  /** Edges that repeated an earlier pair (in either direction, unless the graph is directed). Known after `build`. */
  repeated = 0;
  readonly #ids: string[] = [];
  readonly #indexes = new Map<string, number>();
  #ends = new Int32Array(2048);
  #weights = new Float64Array(1024);
  #times?: Uint32Array;
  #length = 0;
  readonly #directed: boolean;

  constructor({ directed = false }: { directed?: boolean } = {}) {
    this.#directed = directed;
  }

  /** The node's index, new or old. */
  node(id: string): number {
    let u = this.#indexes.get(id);
    if (u === undefined) {
      u = this.#ids.push(id) - 1;
      checkSize(u + 1, 0);
      this.#indexes.set(id, u);
    }
    return u;
  }

  /** `seconds` is the edge's time, or 0. A repeated pair keeps its earliest. */
  edge(u: number, v: number, weight = 1, seconds = 0): void {
    if (u === v) {
      this.selfLoops++;
      return;
    }
    const at = this.#length++;
    if (at === this.#weights.length) this.#grow();
    this.#ends[2 * at] = u;
    this.#ends[2 * at + 1] = v;
    this.#weights[at] = weight;
    if (seconds === 0) return;
    this.#times ??= new Uint32Array(this.#weights.length);
    this.#times[at] = seconds;
  }

  build(repeats: Repeats = "last"): Graph {
    const people = this.#ids.length;
    if (this.#directed) this.#splitSides();
    const size = this.#ids.length;
    const entries = 2 * this.#length;
    const ends = this.#ends;
    const next = new Int32Array(size + 1);
    for (let i = 0; i < entries; i++) next[ends[i] + 1]++;
    for (let u = 0; u < size; u++) next[u + 1] += next[u];
    const target = new Int32Array(entries);
    const weight = new Float64Array(entries);
    const times = this.#times;
    const time = times && new Uint32Array(entries);
    for (let i = 0; i < entries; i++) {
      const at = next[ends[i]]++;
      target[at] = ends[i ^ 1];
      weight[at] = this.#weights[i >> 1];
      if (time) time[at] = times[i >> 1];
    }

    // Each row is in input order, so merging repeats in place keeps the last weight.
    const count = new Int32Array(size);
    const seenAt = new Int32Array(size).fill(-1);
    let kept = 0;
    for (let u = 0, at = 0; u < size; u++) {
      const first = kept;
      for (; at < next[u]; at++) {
        const v = target[at];
        if (seenAt[v] >= first) {
          weight[seenAt[v]] = weight[at] + (repeats === "sum" ? weight[seenAt[v]] : 0);
          if (time?.[at]) time[seenAt[v]] = Math.min(time[at], time[seenAt[v]] || time[at]);
        } else {
          seenAt[v] = kept;
          target[kept] = v;
          if (time) time[kept] = time[at];
          weight[kept++] = weight[at];
        }
      }
      count[u] = kept - first;
    }
    this.repeated = (entries - kept) / 2;
    checkSize(size, kept / 2);
    const shape = { directed: this.#directed, kinds: new Uint8Array(size).fill(FOLLOWED, people) };
    return new Graph(
      this.#ids,
      { count, target, weight, origin: new Uint8Array(entries), time },
      this.#indexes,
      shape,
    );
  }

  /** The followed sides come after all people, in the same order. */
  #splitSides(): void {
    const people = this.#ids.length;
    for (let at = 0; at < this.#length; at++) this.#ends[2 * at + 1] += people;
    for (let u = 0; u < people; u++) {
      this.#ids.push(this.#ids[u]);
      this.edge(u, people + u);
    }
  }

  #grow(): void {
    // A file may list both directions of every edge.
    if (this.#length > 2 * MAX_EDGES) checkSize(0, this.#length);
    this.#weights = withRoom(this.#weights, this.#length);
    this.#times &&= withRoom(this.#times, this.#weights.length);
    this.#ends = withRoom(this.#ends, 2 * this.#weights.length);
  }
}
