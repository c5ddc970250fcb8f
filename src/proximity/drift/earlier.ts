import { withRoom } from "../../common/arrays.js";
import type { Adjacency } from "../../graph/adjacency.js";
import type { Changes } from "./changes.js";

export interface Row {
  readonly target: Int32Array;
  readonly weights: Float64Array;
}

/** The rows that a batch changed, as they were before it. All others are the graph's own. */
export class EarlierRows {
  /** By node, a place in `rows`. The place 0 stands for an unchanged row. */
  placeOf = new Int32Array(0);
  rows: Row[] = [];
  /** Of every node. */
  degree = new Float64Array(0);
  #nodes: number[] = [];
  #isFollowing = false;

  /** For a batch that `reset` never got to see. */
  skip(): void {
    this.#isFollowing = false;
  }

  reset({ size, start, count, target, weights, weightMask, degree }: Adjacency, changes: Changes): void {
    this.placeOf = withRoom(this.placeOf, size);
    this.degree = withRoom(this.degree, size);
    if (!this.#isFollowing) this.degree.set(degree.subarray(0, size));
    this.#isFollowing = true;
    for (const u of this.#nodes) {
      this.placeOf[u] = 0;
      this.degree[u] = degree[u];
    }
    this.#nodes = [...changes.ranges.keys()];
    this.rows = [{ target: new Int32Array(0), weights: new Float64Array(0) }];
    for (const [u, ranges] of changes.ranges) {
      const friends: number[] = [];
      const earlier: number[] = [];
      for (let at = start[u], end = at + count[u]; at < end; at++) {
        if (ranges.has(target[at])) continue;
        friends.push(target[at]);
        earlier.push(weights[at & weightMask]);
      }
      for (const [k, { before }] of ranges) {
        if (before === 0) continue;
        friends.push(k);
        earlier.push(before);
      }
      this.placeOf[u] = this.rows.length;
      this.degree[u] = earlier.reduce((sum, weight) => sum + weight, 0);
      this.rows.push({ target: new Int32Array(friends), weights: new Float64Array(earlier) });
    }
  }
}
