/** Computes Σ_s Q^s b_s for several vectors at once, by Horner's rule, on the nodes that they reach. */
import { withRoom } from "../../common/arrays.js";
import type { Adjacency } from "../../graph/adjacency.js";

/** Each bound is `[OUT] + d(i) · [IN]`: the way out from node i, and the way back to it. */
export const COARSE_OUT = 0;
export const COARSE_RISE_IN = 1;
export const COARSE_FALL_IN = 2;
export const RISE_OUT = 3;
export const RISE_IN = 4;
export const FALL_OUT = 5;
export const FALL_IN = 6;
export const WIDTH = 7;

/** Once this share of the nodes is reached, reading every row is cheaper than writing along theirs. */
const DENSE_SHARE = 0.25;
/** Values are sorted into this many quarters of an octave, from 1 down. */
const RANKS = 256;

export class Field {
  /** After `spread`: WIDTH numbers by node, and the first `count` of `reached` are the nodes with any. */
  values = new Float64Array(0);
  reached = new Int32Array(0);
  count = 0;
  /** Whether values were left behind, so that every node with an edge got some. */
  reachesAll = false;
  /** Edge visits so far. */
  work = 0;
  #next = new Float64Array(0);
  #seen = new Uint8Array(0);
  /** By step s, pairs of a place in `values` and an amount. */
  #seeds: number[][] = [];

  readonly #stepVisits: number;
  /** By part, what every node gets for the values that were not passed on. A step only averages them. */
  readonly #left = new Float64Array(WIDTH);

  /** A step that would take more than `stepVisits` passes on only the largest values. */
  constructor(stepVisits: number) {
    this.#stepVisits = stepVisits;
  }

  /** Empties the field, for seeds at the steps 0 to `steps`. */
  reset(size: number, steps: number): void {
    for (let i = 0; i < this.count; i++) this.#seen[this.reached[i]] = 0;
    this.#clear(this.values);
    this.count = 0;
    this.values = withRoom(this.values, WIDTH * size);
    this.#next = withRoom(this.#next, WIDTH * size);
    this.#seen = withRoom(this.#seen, size);
    this.reached = withRoom(this.reached, size + 1);
    this.#seeds = Array.from({ length: steps + 1 }, () => []);
  }

  /** Adds to b_s. The node must have an edge. */
  seed(step: number, node: number, part: number, amount: number): void {
    this.#seeds[step].push(WIDTH * node + part, amount);
  }

  spread(graph: Adjacency): void {
    this.#left.fill(0);
    for (let step = this.#seeds.length - 1; step >= 0; step--) {
      const isTrimmed = graph.target.length > this.#stepVisits && this.#trim(graph);
      if (!isTrimmed && this.count > graph.size * DENSE_SHARE) this.#pull(graph);
      else this.#push(graph);
      const seeds = this.#seeds[step];
      for (let i = 0; i < seeds.length; i += 2) {
        const node = Math.floor(seeds[i] / WIDTH);
        if (this.#seen[node] === 0) this.reached[this.count++] = node;
        this.#seen[node] = 1;
        this.values[seeds[i]] += seeds[i + 1];
      }
    }
    this.reachesAll = this.#left.some((value) => value !== 0);
    if (this.reachesAll) this.#addLeft(graph);
  }

  /** Leaves behind the nodes of the smallest values, if there are too many edges to follow. Returns whether it did. */
  #trim({ count, degree }: Adjacency): boolean {
    const { values, reached } = this;
    const rankOf = (u: number): number => {
      const back = values[WIDTH * u + COARSE_RISE_IN] + values[WIDTH * u + COARSE_FALL_IN];
      const rank = Math.floor(-4 * Math.log2(values[WIDTH * u + COARSE_OUT] + degree[u] * back));
      return rank > 0 ? Math.min(RANKS - 1, rank) : 0;
    };
    let all = 0;
    for (let i = 0; i < this.count; i++) all += count[reached[i]];
    if (all <= this.#stepVisits) return false;
    const visits = new Float64Array(RANKS);
    for (let i = 0; i < this.count; i++) visits[rankOf(reached[i])] += count[reached[i]];
    let firstLeft = 0;
    for (let sum = visits[0]; sum <= this.#stepVisits; sum += visits[firstLeft]) firstLeft++;
    const largest = new Float64Array(WIDTH);
    let kept = 0;
    for (let i = 0; i < this.count; i++) {
      const u = reached[i];
      if (rankOf(u) < firstLeft) {
        reached[kept++] = u;
        continue;
      }
      for (let part = 0; part < WIDTH; part++)
        largest[part] = Math.max(largest[part], values[WIDTH * u + part]);
      values.fill(0, WIDTH * u, WIDTH * (u + 1));
      this.#seen[u] = 0;
    }
    this.count = kept;
    for (let part = 0; part < WIDTH; part++) this.#left[part] += largest[part];
    return true;
  }

  #addLeft({ size, count }: Adjacency): void {
    this.count = 0;
    for (let u = 0; u < size; u++) {
      if (count[u] === 0) continue;
      this.reached[this.count++] = u;
      for (let part = 0; part < WIDTH; part++) this.values[WIDTH * u + part] += this.#left[part];
    }
  }

  #clear(values: Float64Array): void {
    if (WIDTH * this.count > values.length * DENSE_SHARE) {
      values.fill(0);
      return;
    }
    for (let i = 0; i < this.count; i++) {
      for (let at = WIDTH * this.reached[i], end = at + WIDTH; at < end; at++) values[at] = 0;
    }
  }

  #swap(): void {
    this.#clear(this.values);
    [this.values, this.#next] = [this.#next, this.values];
  }

  #pull({ size, start, count, target, weights, weightMask, degree }: Adjacency): void {
    const { values, reached } = this;
    const next = this.#next;
    const seen = this.#seen;
    let found = 0;
    for (let u = 0; u < size; u++) {
      if (count[u] === 0) continue;
      let a = 0;
      let b = 0;
      let c = 0;
      let d = 0;
      let e = 0;
      let f = 0;
      let g = 0;
      let isReached = seen[u];
      for (let at = start[u], end = at + count[u]; at < end; at++) {
        const v = target[at];
        if (seen[v] === 0) continue;
        const from = WIDTH * v;
        const w = weights[at & weightMask];
        isReached = 1;
        a += w * values[from];
        b += w * values[from + 1];
        c += w * values[from + 2];
        d += w * values[from + 3];
        e += w * values[from + 4];
        f += w * values[from + 5];
        g += w * values[from + 6];
      }
      this.work += count[u];
      if (isReached === 0) continue;
      const to = WIDTH * u;
      const share = 1 / degree[u];
      next[to] = a * share;
      next[to + 1] = b * share;
      next[to + 2] = c * share;
      next[to + 3] = d * share;
      next[to + 4] = e * share;
      next[to + 5] = f * share;
      next[to + 6] = g * share;
      reached[found++] = u;
    }
    for (let i = 0; i < found; i++) seen[reached[i]] = 1;
    this.count = found;
    this.#swap();
  }

  #push({ start, count, target, weights, weightMask, degree }: Adjacency): void {
    const { values, reached } = this;
    const next = this.#next;
    const seen = this.#seen;
    let found = this.count;
    for (let i = 0, known = found; i < known; i++) {
      const u = reached[i];
      const from = WIDTH * u;
      const a = values[from];
      const b = values[from + 1];
      const c = values[from + 2];
      const d = values[from + 3];
      const e = values[from + 4];
      const f = values[from + 5];
      const g = values[from + 6];
      for (let at = start[u], end = at + count[u]; at < end; at++) {
        const v = target[at];
        const to = WIDTH * v;
        const share = weights[at & weightMask] / degree[v];
        reached[found] = v;
        found += 1 - seen[v];
        seen[v] = 1;
        next[to] += share * a;
        next[to + 1] += share * b;
        next[to + 2] += share * c;
        next[to + 3] += share * d;
        next[to + 4] += share * e;
        next[to + 5] += share * f;
        next[to + 6] += share * g;
      }
      this.work += count[u];
    }
    this.#swap();
    this.count = found;
  }
}
