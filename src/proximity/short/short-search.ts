/**
 * The exact search for horizons 3 and 4, in float64. A walk that short cannot have met a stranger j before, so
 * with p_t the chance that it is at j after t steps, and q(v) = p_2(v) ÷ d(v),
 *
 *     hitting gain = (T − 2) · p_2 + (T − 3) · p_3        p_3(j) = Σ_v w(v,j) · q(v)
 *     commute gain = hitting gain · (1 + d(i) ÷ d(j))
 *
 * One pass over two hops gives p_2. The best nodes by p_2 give a floor. Then only the excess of q over a
 * threshold r is pushed, so that p_3(j) ≤ pushed(j) + r · d(j), and p_3 is summed where that can pass the floor.
 */
import { withRoom } from "../../common/arrays.js";
import type { Adjacency } from "../../graph/adjacency.js";
import type { Finding } from "../local/finding.js";
import { TIE } from "../nearest.js";
import { UNDERFLOW } from "../precise.js";
import type { Search } from "../types.js";
import { Best } from "./best.js";
import type { Hubs } from "./hubs.js";

/** One person's question, in the nodes of the adjacency that is searched. */
export interface Question {
  readonly source: number;
  readonly hubs: Hubs;
  /** Where the search asks for `followers`, those that it chooses from. */
  readonly followers?: readonly number[];
  /** It is never asked about the source or a friend. */
  isEligible(node: number): boolean;
  idOf(node: number): string;
}

/** A list that is being found. `inbound` is d(i) for commute gains, and 0 for hitting gains. */
interface Wanted {
  readonly length: number;
  readonly inbound: number;
  floor: number;
}

/** Where too few are found in two hops, this many of the largest q are pushed first, to find a floor. */
const SCOUTS = 24;
/** Covers the rounding of a bound. */
const MARGIN = 1 + 1e-9;
const UNKNOWN = 0;
const BARRED = -1;

/** q = p_2 ÷ d. The source, at place 1, is left out: what returns there goes on to its friends alone. */
function divide(
  two: Float64Array,
  degree: Float64Array,
  nodes: Int32Array,
  end: number,
  into: Float64Array,
): void {
  for (let place = 2; place < end; place++) into[place] = two[place] / degree[nodes[place]];
}

function placesFrom(values: Float64Array, least: number, end: number): number[] {
  const places: number[] = [];
  for (let place = 2; place < end; place++) if (values[place] >= least) places.push(place);
  return places;
}

export class ShortSearch {
  #graph!: Adjacency;
  #question!: Question;
  /** By node: its place, or 0. Place 0 stands for every node that was not touched, and holds zeros. */
  #placeOf = new Int32Array(0);
  #length = 1;
  /** These are by place. */
  #nodes = new Int32Array(1);
  #two = new Float64Array(1);
  #perDegree = new Float64Array(1);
  #pushed = new Float64Array(1);
  /** p_3, or `UNKNOWN` until it is summed, or `BARRED` for a node that may not be listed. */
  #three = new Float64Array(1);
  /** The places before this one are within two hops. */
  #nearEnd = 1;
  /** T − 2, which is also 1 more than the weight of p_3. */
  #twoWeight = 2;

  find(graph: Adjacency, question: Question, search: Search): Omit<Finding, "index"> {
    const own = graph.degree[question.source];
    const neighbors: Wanted = {
      length: search.candidatesOnly ? 0 : search.k + 1,
      inbound: search.measure === "commute" ? own : 0,
      floor: 0,
    };
    const candidates: Wanted = { length: search.candidates ?? 0, inbound: 0, floor: 0 };
    this.#twoHops(graph, question, search.horizon);
    const threshold =
      search.horizon === 3 ? 0 : this.#thirdStep([neighbors, candidates].filter(({ length }) => length > 0));

    const rounding = (graph.size + 16) * 2 ** -50;
    const lower = (gain: number): number => Math.max(0, gain * (1 - rounding) - UNDERFLOW);
    const upper = (gain: number): number => gain * (1 + rounding) + UNDERFLOW;
    const finding = {
      apSetSize: this.#length - 1,
      threshold,
      outside: 0,
      neighbors: [] as number[],
      candidates: [] as number[],
    };
    const near = this.#best(neighbors, threshold);
    near.nodes.forEach((node, i) => {
      if (i < search.k) finding.neighbors.push(node, lower(near.gains[i]), upper(near.gains[i]));
      else finding.outside = upper(near.gains[i] * (1 + 100 * TIE));
    });
    const found = this.#best(candidates, threshold);
    for (const { nodes, gains } of [found, this.#furtherFollowers(found.nodes, search.followers ?? 0)]) {
      nodes.forEach((node, i) => {
        const commute = gains[i] * (1 + own / graph.degree[node]);
        finding.candidates.push(node, lower(commute), upper(commute), gains[i]);
      });
    }
    return finding;
  }

  #twoHops(graph: Adjacency, question: Question, horizon: number): void {
    const { start, count, target, degree, weights, weightMask } = graph;
    const { source } = question;
    this.#clear();
    this.#graph = graph;
    this.#question = question;
    this.#twoWeight = horizon - 2;
    this.#placeOf = withRoom(this.#placeOf, graph.size);
    const [first, last] = [start[source], start[source] + count[source]];
    let entries = 1;
    for (let at = first; at < last; at++) entries += 1 + count[target[at]];
    this.#makeRoom(entries);
    this.#three[this.#touch(source)] = BARRED;
    for (let at = first; at < last; at++) this.#three[this.#touch(target[at])] = BARRED;
    for (let at = first; at < last; at++) {
      const friend = target[at];
      this.#spread(friend, weights[at & weightMask] / degree[source] / degree[friend], this.#two);
    }
    this.#nearEnd = this.#length;
    divide(this.#two, degree, this.#nodes, this.#nearEnd, this.#perDegree);
  }

  /** Pushes enough of the third step to bound it, sets the lists' floors, and returns the threshold r. */
  #thirdStep(lists: readonly Wanted[]): number {
    const thresholdNow = (): number => {
      for (const list of lists) list.floor = this.#floorOf(list);
      return Math.min(
        ...lists.map(({ floor, inbound }) => floor / (this.#question.hubs.degree + inbound) / MARGIN ** 2),
      );
    };
    let threshold = thresholdNow();
    if (threshold === 0 && this.#nearEnd > 8 * SCOUTS) {
      const scouts = new Best(SCOUTS, () => "");
      for (let place = 2; place < this.#nearEnd; place++)
        if (this.#perDegree[place] > scouts.floor) scouts.offer(place, this.#perDegree[place]);
      this.#push(scouts.nodes, 0);
      threshold = thresholdNow();
      this.#pushed.fill(0, 0, this.#length);
    }
    this.#push(placesFrom(this.#perDegree, threshold, this.#nearEnd), threshold);
    this.#makeRoom(this.#question.hubs.nodes.length);
    if (threshold > 0) for (const hub of this.#question.hubs.nodes) this.#touch(hub);
    return threshold;
  }

  #push(places: readonly number[], threshold: number): void {
    const { count } = this.#graph;
    let entries = 0;
    for (const place of places) entries += count[this.#nodes[place]];
    this.#makeRoom(entries);
    for (const place of places)
      this.#spread(this.#nodes[place], this.#perDegree[place] - threshold, this.#pushed);
  }

  /** The smallest exact gain among the nodes that look best so far, or 0 if they are too few. */
  #floorOf({ length, inbound }: Wanted): number {
    const { degree } = this.#graph;
    const [nodes, two, pushed, three] = [this.#nodes, this.#two, this.#pushed, this.#three];
    const best = new Best(length, () => "");
    for (let place = 2, end = this.#length; place < end; place++) {
      let gain = 2 * two[place] + pushed[place];
      if (inbound > 0) gain *= 1 + inbound / degree[nodes[place]];
      if (gain > best.floor && three[place] !== BARRED && this.#admits(place)) best.offer(place, gain);
    }
    if (!best.isFull) return 0;
    let floor = Number.POSITIVE_INFINITY;
    for (const place of best.nodes) floor = Math.min(floor, this.#gainAt(place, inbound));
    return floor * (1 - 2 * TIE);
  }

  #best({ length, inbound, floor }: Wanted, threshold: number): ReturnType<Best["take"]> {
    const { degree } = this.#graph;
    const [nodes, two, pushed, three, twoWeight] = [
      this.#nodes,
      this.#two,
      this.#pushed,
      this.#three,
      this.#twoWeight,
    ];
    const best = new Best(length, this.#question.idOf);
    for (let place = 2, end = length > 0 ? this.#length : 0; place < end; place++) {
      const node = nodes[place];
      const most =
        (twoWeight * two[place] + pushed[place] + threshold * degree[node]) * (1 + inbound / degree[node]);
      if (most * MARGIN < floor || three[place] === BARRED || degree[node] === 0 || !this.#admits(place))
        continue;
      const gain = threshold === 0 ? most : this.#gainAt(place, inbound);
      if (gain < floor) continue;
      best.offer(node, gain);
      if (best.floor > floor) floor = best.floor;
    }
    return best.take();
  }

  #furtherFollowers(listed: readonly number[], length: number): ReturnType<Best["take"]> {
    const { followers = [], idOf } = this.#question;
    const best = new Best(length, idOf);
    if (length === 0) return best.take();
    const known = new Set(listed);
    this.#makeRoom(followers.length);
    for (const node of followers) {
      const place = this.#touch(node);
      if (this.#three[place] !== BARRED && !known.has(node) && this.#admits(place))
        best.offer(node, this.#gainAt(place, 0));
    }
    return best.take();
  }

  #admits(place: number): boolean {
    if (this.#three[place] !== UNKNOWN || this.#question.isEligible(this.#nodes[place])) return true;
    this.#three[place] = BARRED;
    return false;
  }

  #gainAt(place: number, inbound: number): number {
    const node = this.#nodes[place];
    if (this.#three[place] === UNKNOWN) this.#three[place] = this.#twoWeight === 1 ? 0 : this.#pull(node);
    return (
      (this.#twoWeight * this.#two[place] + this.#three[place]) * (1 + inbound / this.#graph.degree[node])
    );
  }

  /** p_3(node) = Σ_v w(v,node) · q(v) */
  #pull(node: number): number {
    const { start, count, target, weights, weightMask } = this.#graph;
    const placeOf = this.#placeOf;
    const perDegree = this.#perDegree;
    let sum = 0;
    for (let at = start[node], end = at + count[node]; at < end; at++)
      sum += perDegree[placeOf[target[at]]] * weights[at & weightMask];
    return sum;
  }

  /** into(v) += mass · w(node,v) */
  #spread(node: number, mass: number, into: Float64Array): void {
    const { start, count, target, weights, weightMask } = this.#graph;
    const placeOf = this.#placeOf;
    const nodes = this.#nodes;
    let length = this.#length;
    for (let at = start[node], end = at + count[node]; at < end; at++) {
      const next = target[at];
      let place = placeOf[next];
      if (place === 0) {
        place = placeOf[next] = length++;
        nodes[place] = next;
      }
      into[place] += mass * weights[at & weightMask];
    }
    this.#length = length;
  }

  #touch(node: number): number {
    if (this.#placeOf[node] === 0) {
      this.#nodes[this.#length] = node;
      this.#placeOf[node] = this.#length++;
    }
    return this.#placeOf[node];
  }

  /** Every array by place holds zeros between two searches. */
  #clear(): void {
    const placeOf = this.#placeOf;
    const nodes = this.#nodes;
    const length = this.#length;
    for (let place = 1; place < length; place++) placeOf[nodes[place]] = 0;
    for (const values of [this.#two, this.#perDegree]) values.fill(0, 0, this.#nearEnd);
    for (const values of [this.#pushed, this.#three]) values.fill(0, 0, length);
    this.#length = this.#nearEnd = 1;
  }

  #makeRoom(more: number): void {
    const places = 1 + Math.min(this.#graph.size, this.#length + more);
    if (places <= this.#nodes.length) return;
    this.#nodes = withRoom(this.#nodes, places);
    const { length } = this.#nodes;
    this.#two = withRoom(this.#two, length);
    this.#perDegree = withRoom(this.#perDegree, length);
    this.#pushed = withRoom(this.#pushed, length);
    this.#three = withRoom(this.#three, length);
  }
}
