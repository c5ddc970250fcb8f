import { withRoom } from "./arrays.js";
import { Graph } from "./graph.js";
import { checkSize, MAX_EDGES } from "./limits.js";

/** What a repeated pair weighs: its last weight, or the sum of all. */
export type Repeats = "last" | "sum";

/** Collects edges and builds a graph in linear time. Callers validate ids and weights. Use it once. */
export class GraphBuilder {
  /** Edges from a node to itself, which are dropped; their node stays. */
  selfLoops = 0;
  /** Edges that repeated an earlier pair in either direction. Known after `build`. */
  repeated = 0;
  readonly #ids: string[] = [];
  readonly #indexes = new Map<string, number>();
  #ends = new Int32Array(2048);
  #weights = new Float64Array(1024);
  #length = 0;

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

  edge(u: number, v: number, weight = 1): void {
    if (u === v) {
      this.selfLoops++;
      return;
    }
    const at = this.#length++;
    if (at === this.#weights.length) this.#grow();
    this.#ends[2 * at] = u;
    this.#ends[2 * at + 1] = v;
    this.#weights[at] = weight;
  }

  build(repeats: Repeats = "last"): Graph {
    const size = this.#ids.length;
    const entries = 2 * this.#length;
    const ends = this.#ends;
    const next = new Int32Array(size + 1);
    for (let i = 0; i < entries; i++) next[ends[i] + 1]++;
    for (let u = 0; u < size; u++) next[u + 1] += next[u];
    const target = new Int32Array(entries);
    const weight = new Float64Array(entries);
    for (let i = 0; i < entries; i++) {
      const at = next[ends[i]]++;
      target[at] = ends[i ^ 1];
      weight[at] = this.#weights[i >> 1];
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
        } else {
          seenAt[v] = kept;
          target[kept] = v;
          weight[kept++] = weight[at];
        }
      }
      count[u] = kept - first;
    }
    this.repeated = (entries - kept) / 2;
    checkSize(size, kept / 2);
    return new Graph(this.#ids, { count, target, weight, origin: new Uint8Array(entries) }, this.#indexes);
  }

  #grow(): void {
    // A file may list both directions of every edge.
    if (this.#length > 2 * MAX_EDGES) checkSize(0, this.#length);
    this.#weights = withRoom(this.#weights, this.#length);
    this.#ends = withRoom(this.#ends, 2 * this.#weights.length);
  }
}
