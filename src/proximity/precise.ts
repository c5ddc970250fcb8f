/**
 * Gains in float64 from complete walks: the slow, plain twin of the kernel. It answers for single
 * pairs, and for the lists that float32 cannot decide. For i ≠ j, with y_t(j) = p_t(i,j) / d(j),
 *
 *     g(i,j) = d(j) · Σ_t R_j(T − t) · y_t(j)        g(j,i) = d(i) · Σ_t R_i(T − t) · y_t(j)
 */
import type { Adjacency } from "../graph/adjacency.js";
import type { Gains } from "./nearest.js";
import type { Measure } from "./types.js";

/** More than underflow can cost a gain, given the limits on weights. */
export const UNDERFLOW = 1e-100;

/** The levels of a walk from one node. */
class Walk {
  /** Every node within reach, in order of distance. */
  readonly reached: number[] = [];
  readonly levels: Float64Array[];
  readonly #graph: Adjacency;
  readonly #seen: Uint8Array;

  constructor(graph: Adjacency, steps: number) {
    this.#graph = graph;
    this.#seen = new Uint8Array(graph.size);
    this.levels = Array.from({ length: steps + 1 }, () => new Float64Array(graph.size));
  }

  from(source: number): this {
    const { start, count, target, weights, weightMask, degree } = this.#graph;
    const { reached, levels } = this;
    const seen = this.#seen;
    for (const node of reached) {
      seen[node] = 0;
      for (const level of levels) level[node] = 0;
    }
    reached.length = 0;
    if (count[source] === 0) return this;
    reached.push(source);
    seen[source] = 1;
    levels[0][source] = 1 / degree[source];
    for (let t = 0; t < levels.length - 1; t++) {
      const next = levels[t + 1];
      for (let i = 0, known = reached.length; i < known; i++) {
        const y = levels[t][reached[i]];
        for (let at = start[reached[i]], end = at + count[reached[i]]; at < end; at++) {
          const friend = target[at];
          next[friend] += weights[at & weightMask] * y;
          if (seen[friend] === 0) {
            seen[friend] = 1;
            reached.push(friend);
          }
        }
      }
      for (const node of reached) next[node] /= degree[node];
    }
    return this;
  }
}

export class PreciseSearch {
  readonly #rounding: number;
  readonly #graph: Adjacency;
  readonly #horizon: number;
  readonly #walk: Walk;
  readonly #returnWalk: Walk;
  readonly #returnTimes = new Map<number, number[]>();
  #source = 0;
  #stamp?: number;

  constructor(graph: Adjacency, horizon: number) {
    this.#graph = graph;
    this.#horizon = horizon;
    this.#walk = new Walk(graph, horizon - 1);
    this.#returnWalk = new Walk(graph, Math.ceil((horizon - 2) / 2));
    // Sums have at most `size` terms, and the recursion for R at most doubles an error per step.
    this.#rounding = Number.EPSILON * (graph.size + 64) * 2 ** horizon;
  }

  /** For a graph that changes in place: drops what was cached under another stamp. */
  forgetUnless(stamp: number): void {
    if (stamp !== this.#stamp) this.#returnTimes.clear();
    this.#stamp = stamp;
  }

  /** The least and the most that a computed gain can stand for. */
  around(gain: number): [lower: number, upper: number] {
    return [Math.max(0, gain * (1 - this.#rounding) - UNDERFLOW), gain * (1 + this.#rounding) + UNDERFLOW];
  }

  /** The gain from `source` to each of `targets`, none of which is `source`. */
  gains(source: number, targets: ArrayLike<number>, measure: Measure): Float64Array {
    this.walkFrom(source);
    return Float64Array.from(targets, (target) => this.gain(target, measure));
  }

  /** Makes `source` the node that the other methods speak of. Returns all nodes within its reach. */
  walkFrom(source: number): readonly number[] {
    this.#source = source;
    return this.#walk.from(source).reached;
  }

  /** (T − t) · y_t(target): what step `t` adds to the optimistic gain per unit of degree. */
  stepScore(target: number, t: number): number {
    return (this.#horizon - t) * this.#walk.levels[t][target];
  }

  gainsIn(measure: Measure, idOf: (node: number) => string): Gains {
    return {
      optimistic: (node) => this.optimisticGain(node, measure),
      exact: (node) => this.gain(node, measure),
      idOf,
    };
  }

  /** An upper bound on `gain` that needs no return times, because R(L) ≤ L. */
  optimisticGain(target: number, measure: Measure): number {
    const { degree } = this.#graph;
    let score = 0;
    for (let t = 1; t < this.#horizon; t++) score += this.stepScore(target, t);
    return score * (degree[target] + (measure === "commute" ? degree[this.#source] : 0));
  }

  gain(target: number, measure: Measure): number {
    return this.#gainAt(target, target) + (measure === "commute" ? this.inboundGain(target) : 0);
  }

  /** The hitting gain from `target` to the source. */
  inboundGain(target: number): number {
    return this.#gainAt(this.#source, target);
  }

  #gainAt(destination: number, target: number): number {
    if (this.optimisticGain(target, "commute") === 0) return 0;
    const returnTimes = this.#returnTimesOf(destination);
    let sum = 0;
    for (let t = 1; t < this.#horizon; t++)
      sum += returnTimes[this.#horizon - t] * this.#walk.levels[t][target];
    return sum * this.#graph.degree[destination];
  }

  /**
   * R(L) = Σ_{m<L} S(m), where S(m), the chance of no return in m steps, follows from the walk's last
   * visit: Σ_{u≤m} p_u(j,j) · S(m − u) = 1. Two half walks give p_{a+b}(j,j) = Σ_k p_a(j,k) · p_b(k,j).
   */
  #returnTimesOf(node: number): number[] {
    const known = this.#returnTimes.get(node);
    if (known) return known;
    const { degree } = this.#graph;
    const { reached, levels } = this.#returnWalk.from(node);
    const back = [1];
    const away = [1];
    const times = [0, 1];
    for (let m = 1; m < this.#horizon - 1; m++) {
      const [there, home] = [levels[m >> 1], levels[m - (m >> 1)]];
      back[m] = 0;
      for (const k of reached) back[m] += there[k] * degree[k] * (home[k] * degree[node]);
      away[m] = 1;
      for (let u = 1; u <= m; u++) away[m] -= back[u] * away[m - u];
      times[m + 1] = times[m] + away[m];
    }
    this.#returnTimes.set(node, times);
    return times;
  }
}
