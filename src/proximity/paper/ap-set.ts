/**
 * Algorithms 1 and 2 of Sarkar and Moore (UAI 2007), for one destination at a time. They run on the
 * gain `t − h^t`, where no term is negative: the optimistic time is the high gain, the pessimistic
 * time the low one.
 */
import { withRoom } from "../../common/arrays.js";
import { InputError } from "../../common/errors.js";
import type { Adjacency } from "../../graph/adjacency.js";

/** The paper's AP(*, j), with bounds on each member's gain towards j. Member 0 is j itself. */
export interface ApSet {
  readonly members: Int32Array;
  /** `T − hp`, equation (3). */
  readonly low: Float64Array;
  /** `T − ho`, equation (4). */
  readonly high: Float64Array;
  /** `T − lb(j)`: no other node has a larger gain. */
  readonly outside: number;
  /** Whether the set is j's whole component. */
  readonly exhausted: boolean;
}

export interface ApSetSettings {
  readonly horizon: number;
  /** The paper's T′, below the horizon. Default: `defaultRange(horizon)`. */
  readonly range?: number;
  /** An AP-set starts with the nodes within this many hops. Default 1. */
  readonly hops?: number;
}

/** The paper's 2.9, 5.95 and 9.75 at horizons 3, 6 and 10, and the same pattern around them. */
export function defaultRange(horizon: number): number {
  const twentieths = horizon <= 3 ? 2 : Math.max(1, horizon - 5);
  return (20 * horizon - twentieths) / 20;
}

/** Builds AP-sets in reused scratch space. The graph must not change meanwhile. */
export class ApSetBuilder {
  readonly range: number;
  /** Edges read so far: a measure of work that does not depend on the machine. */
  visits = 0;
  readonly #graph: Adjacency;
  readonly #horizon: number;
  readonly #hops: number;
  /** Each node's place among the members, or -1. */
  readonly #place: Int32Array;
  readonly #members: Int32Array;
  readonly #degree: Float64Array;
  /** Per member, the number and the weight of its edges that leave the set. The boundary has some. */
  readonly #leaving: Int32Array;
  readonly #leavingWeight: Float64Array;
  #gain: Float64Array;
  #next: Float64Array;
  #size = 0;
  /** The edges among the members, by place, each once, in the order in which their later end joined. */
  #ends = new Int32Array(0);
  #weights = new Float64Array(0);
  #edges = 0;
  /** The boundary member with the largest gain in the last round. */
  #nearest = 0;

  constructor(graph: Adjacency, { horizon, range = defaultRange(horizon), hops = 1 }: ApSetSettings) {
    if (!(range > 0 && range < horizon)) {
      throw new InputError(`range must be above 0 and below the horizon ${horizon}, not ${range}.`);
    }
    if (!Number.isInteger(hops) || hops < 1) {
      throw new InputError(`hops must be a whole number of at least 1, not ${hops}.`);
    }
    this.range = range;
    this.#graph = graph;
    this.#horizon = horizon;
    this.#hops = hops;
    this.#place = new Int32Array(graph.size).fill(-1);
    this.#members = new Int32Array(graph.size);
    this.#degree = new Float64Array(graph.size);
    this.#leaving = new Int32Array(graph.size);
    this.#leavingWeight = new Float64Array(graph.size);
    this.#gain = new Float64Array(graph.size);
    this.#next = new Float64Array(graph.size);
  }

  /**
   * Algorithm 2: adds the neighbors of the nearest boundary node until `lb > T′`. Once past a
   * `budget` of edge visits it stops short of that, with bounds that are still true.
   */
  build(destination: number, budget = Number.POSITIVE_INFINITY): ApSet {
    const lastVisit = this.visits + budget;
    this.#add(destination);
    for (let hop = 0, from = 0; hop < this.#hops && from < this.#size; hop++) {
      for (const end = this.#size; from < end; from++) this.#addNeighbors(from);
    }
    const edgeOfRange = this.#horizon - this.range;
    for (;;) {
      const outside = this.#computeH(this.#horizon - 1, true);
      if (outside < edgeOfRange || this.visits > lastVisit) return this.#finish(outside);
      this.#addNeighbors(this.#nearest);
    }
  }

  /** The further expansion of section 4.4.2: a superset whose `outside` is at most a quarter of this one's. */
  widen(set: ApSet): ApSet {
    for (const member of set.members) this.#add(member);
    const goal = set.outside / 4;
    for (;;) {
      const outside = this.#computeH(this.#horizon - 1, true);
      if (outside <= goal) return this.#finish(outside);
      for (let m = 1, end = this.#size; m < end; m++) {
        if (this.#leaving[m] > 0 && this.#gain[m] > goal) this.#addNeighbors(m);
      }
    }
  }

  #addNeighbors(member: number): void {
    const { start, count, target } = this.#graph;
    const u = this.#members[member];
    for (let at = start[u], end = at + count[u]; at < end; at++) {
      if (this.#place[target[at]] < 0) this.#add(target[at]);
    }
  }

  #add(u: number): void {
    const { start, count, target, weights, weightMask, degree } = this.#graph;
    const place = this.#place;
    const leaving = this.#leaving;
    const leavingWeight = this.#leavingWeight;
    const m = this.#size++;
    place[u] = m;
    this.#members[m] = u;
    this.#degree[m] = degree[u];
    leaving[m] = count[u];
    // The surplus covers what the subtractions below can lose, so the optimistic bound stays one.
    leavingWeight[m] = degree[u] * (1 + (count[u] + 1) * Number.EPSILON);
    if (this.#edges + count[u] > this.#weights.length) {
      this.#weights = withRoom(this.#weights, this.#edges + count[u]);
      this.#ends = withRoom(this.#ends, 2 * this.#weights.length);
    }
    for (let at = start[u], end = at + count[u]; at < end; at++) {
      const other = place[target[at]];
      if (other < 0) continue;
      leavingWeight[m] = --leaving[m] === 0 ? 0 : leavingWeight[m] - weights[at & weightMask];
      leavingWeight[other] = --leaving[other] === 0 ? 0 : leavingWeight[other] - weights[at & weightMask];
      this.#ends[2 * this.#edges] = m;
      this.#ends[2 * this.#edges + 1] = other;
      this.#weights[this.#edges++] = weights[at & weightMask];
    }
    this.visits += count[u];
  }

  /**
   * Algorithm 1 for one of the two bounds, up to round `rounds`. A walk that leaves the set gains
   * nothing (pessimistic), or what the best boundary node gained two rounds earlier (optimistic).
   * Leaves the gains in `#gain` and returns the largest on the boundary.
   */
  #computeH(rounds: number, optimistic: boolean): number {
    const size = this.#size;
    const degree = this.#degree;
    const leavingWeight = this.#leavingWeight;
    this.#gain.fill(0, 0, size)[0] = 1;
    let best = 0;
    let bestBefore = 0;
    for (let t = 2; t <= rounds; t++) {
      const next = this.#sumOverEdges(t === 2);
      const onLeaving = optimistic ? bestBefore : 0;
      bestBefore = best;
      best = 0;
      for (let m = 1; m < size; m++) {
        const gain = (next[m] + leavingWeight[m] * onLeaving) / degree[m];
        next[m] = gain;
        if (gain > best && leavingWeight[m] > 0) {
          best = gain;
          this.#nearest = m;
        }
      }
      next[0] = t;
      this.#next = this.#gain;
      this.#gain = next;
    }
    return best;
  }

  /** `next[a] = Σ w(a, b) · gain[b]`. At first only the destination has a gain, so its friends' edges do. */
  #sumOverEdges(first: boolean): Float64Array {
    const ends = this.#ends;
    const weights = this.#weights;
    const gain = this.#gain;
    const next = this.#next.fill(0, 0, this.#size);
    const friends = this.#graph.count[this.#members[0]];
    let e = 0;
    for (const edges = this.#edges; e < edges; e++) {
      const a = ends[2 * e];
      const b = ends[2 * e + 1];
      if (first && a > friends) break;
      next[a] += weights[e] * gain[b];
      next[b] += weights[e] * gain[a];
    }
    this.visits += e;
    return next;
  }

  #finish(outside: number): ApSet {
    const size = this.#size;
    this.#computeH(this.#horizon, true);
    const high = this.#gain.slice(0, size);
    this.#computeH(this.#horizon, false);
    const low = this.#gain.slice(0, size);
    const members = this.#members.slice(0, size);
    const exhausted = this.#leaving.subarray(0, size).every((edges) => edges === 0);
    for (const u of members) this.#place[u] = -1;
    this.#size = 0;
    this.#edges = 0;
    return { members, low, high, outside, exhausted };
  }
}
