/**
 * A walk from one node, as mass per degree, that leaves small values where they are. A step only averages,
 * so at every node, touched or not, the true value of step t exceeds what arrived by at most `error[t]`.
 */
import { withRoom } from "../../common/arrays.js";
import type { Adjacency } from "../../graph/adjacency.js";
import { MAX_HORIZON } from "../settings.js";
import type { EarlierRows } from "./earlier.js";

export class Walk {
  /** By node. The slot 0 stands for every untouched node and holds zeros; the source has the slot 1. */
  slotOf = new Int32Array(0);
  /** By slot. */
  nodes = new Int32Array(2);
  degrees = new Float64Array(2);
  /** `horizon` numbers a slot, one for each step. */
  values = new Float64Array(0);
  /** One more than the last slot. */
  count = 1;
  readonly error = new Float64Array(MAX_HORIZON);
  /** Edge visits so far. */
  work = 0;
  #horizon = 0;

  /**
   * Walks on the graph with `earlier` in place of its changed rows, if that is given. A source without edges
   * counts as having `idleDegree`. After the first step, values up to `threshold` go no further.
   */
  run(
    graph: Adjacency,
    earlier: EarlierRows | undefined,
    source: number,
    { horizon, threshold, idleDegree }: { horizon: number; threshold: number; idleDegree: number },
  ): void {
    for (let slot = 1; slot < this.count; slot++) this.slotOf[this.nodes[slot]] = 0;
    this.values.fill(0, 0, this.count * this.#horizon);
    this.slotOf = withRoom(this.slotOf, graph.size);
    this.#horizon = horizon;
    this.error[0] = 0;
    this.count = 1;
    this.#reserve(1);
    this.nodes[this.count++] = source;
    this.slotOf[source] = 1;
    const { degree } = earlier ?? graph;
    this.degrees[1] = degree[source] || idleDegree;
    this.values[horizon] = 1 / this.degrees[1];

    for (let t = 0; t < horizon - 1; t++) {
      const known = this.count;
      let left = 0;
      for (let slot = 1; slot < known; slot++) {
        const value = this.values[slot * horizon + t];
        if (value <= threshold && t > 0) {
          if (value > left) left = value;
          continue;
        }
        const u = this.nodes[slot];
        if (earlier !== undefined && earlier.placeOf[u] !== 0) {
          const { target, weights } = earlier.rows[earlier.placeOf[u]];
          this.#push(target, weights, -1, 0, target.length, value, t + 1);
        } else {
          this.#push(
            graph.target,
            graph.weights,
            graph.weightMask,
            graph.start[u],
            graph.count[u],
            value,
            t + 1,
          );
        }
      }
      this.error[t + 1] = this.error[t] + left;
      const { values, degrees, nodes, count } = this;
      for (let slot = known; slot < count; slot++) degrees[slot] = degree[nodes[slot]];
      for (let slot = 1; slot < count; slot++) values[slot * horizon + t + 1] /= degrees[slot];
    }
  }

  /** Replaces the value of each step s, and its error, by Σ_t (T − 1 − s − t) · value_t. */
  toGains(): void {
    for (let slot = 1; slot < this.count; slot++) sumTwice(this.values, slot * this.#horizon, this.#horizon);
    sumTwice(this.error, 0, this.#horizon);
  }

  #reserve(more: number): void {
    const slots = this.count + more + 1;
    if (slots <= this.nodes.length && slots * this.#horizon <= this.values.length) return;
    this.nodes = withRoom(this.nodes, slots);
    this.degrees = withRoom(this.degrees, this.nodes.length);
    this.values = withRoom(this.values, this.nodes.length * this.#horizon);
  }

  #push(
    target: Adjacency["target"],
    weights: Adjacency["weights"],
    mask: number,
    first: number,
    length: number,
    value: number,
    t: number,
  ): void {
    this.#reserve(length);
    const { slotOf, nodes, values } = this;
    const horizon = this.#horizon;
    let free = this.count;
    for (let at = first, end = first + length; at < end; at++) {
      // Whether a friend is new cannot be predicted, so it is settled without a branch.
      const friend = target[at];
      const isNew = (slotOf[friend] - 1) >> 31;
      const slot = slotOf[friend] | (free & isNew);
      slotOf[friend] = slot;
      nodes[free] = friend;
      free -= isNew;
      values[slot * horizon + t] += weights[at & mask] * value;
    }
    this.count = free;
    this.work += length;
  }
}

/** Summing the sums weighs step t by T − 1 − s − t, for s = T − 2 down to 0. The place T − 1 becomes 0. */
function sumTwice(values: Float64Array, first: number, horizon: number): void {
  for (let t = 0, once = 0, twice = 0; t < horizon - 1; t++) {
    once += values[first + t];
    twice += once;
    values[first + t] = twice;
  }
  values[first + horizon - 1] = 0;
  for (let low = first, high = first + horizon - 2; low < high; low++, high--) {
    const kept = values[low];
    values[low] = values[high];
    values[high] = kept;
  }
}
