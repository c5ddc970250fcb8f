/**
 * The exact search for horizons 3 and 4. A walk that short cannot have met a stranger j before, so with p_t the
 * chance that it is at j after t steps, and q(v) = p_2(v) ÷ d(v),
 *
 *     hitting gain = (T − 2) · p_2 + (T − 3) · p_3        p_3(j) = Σ_v w(v,j) · q(v)
 *     commute gain = hitting gain · (1 + d(i) ÷ d(j))
 *
 * The third step is taken only from the nodes whose q is above some r. What is known by then gives the list a
 * floor, and the rest adds at most r · d(j). So p_3 is summed in full only where that can pass the floor.
 */
import type { Adjacency } from "../../graph/adjacency.js";
import type { Finding } from "../local/finding.js";
import { TIE } from "../nearest.js";
import { UNDERFLOW } from "../precise.js";
import type { Search } from "../types.js";
import { Best } from "./best.js";
import type { Hubs } from "./hubs.js";
import { ShortWalk, type TwoSteps } from "./short-walk.js";

/** One person's question, in the nodes of the adjacency that is searched. */
export interface Question {
  readonly source: number;
  readonly hubs: Hubs;
  /** Where the search asks for `followers`, those that it chooses from. */
  readonly followers?: readonly number[];
  readonly taken?: TwoSteps;
  /** It is never asked about the source or a friend. */
  isEligible(node: number): boolean;
  idOf(node: number): string;
}

/** A list that is being found. */
interface Wanted {
  readonly best: Best;
  /** d(i) for commute gains, and 0 for hitting gains. */
  readonly inbound: number;
  /** Enough people to fill the list are known to have this gain. */
  floor: number;
}

/** A third step with fewer edges than this for each entry wanted is taken in full. */
const FEW_EDGES = 30;
/** While too few people are known to give a floor, r falls by this factor at a time. */
const STAGE = 8;
/** r · d(j) is at most this share of the floor, for all but the hubs. */
const SLACK = 0.9;
/** Covers the rounding of a bound. */
const MARGIN = 1 + 1e-9;

const noId = (): string => "";

export class ShortSearch {
  readonly #walk = new ShortWalk();
  #degree!: Float64Array;
  #question!: Question;
  #lists: readonly Wanted[] = [];
  #rivals = new Int32Array(0);

  find(graph: Adjacency, question: Question, search: Search): Omit<Finding, "index"> {
    const walk = this.#walk;
    const { degree } = graph;
    const own = degree[question.source];
    const near = new Best(search.candidatesOnly ? 0 : search.k + 1, question.idOf);
    const found = new Best(search.candidates ?? 0, question.idOf);
    const lists: Wanted[] = [];
    if (near.most > 0) lists.push({ best: near, inbound: search.measure === "commute" ? own : 0, floor: 0 });
    if (found.most > 0) lists.push({ best: found, inbound: 0, floor: 0 });
    this.#degree = degree;
    this.#question = question;
    this.#lists = lists;
    walk.begin(graph, question.source, search.horizon, question.taken);
    const followers = question.followers?.filter((node) => !walk.isClosed(node)) ?? [];
    this.#thirdStep(near.most + found.most);
    for (const list of lists) this.#fill(list);

    const rounding = (graph.size + 16) * 2 ** -50;
    const lower = (gain: number): number => Math.max(0, gain * (1 - rounding) - UNDERFLOW);
    const upper = (gain: number): number => gain * (1 + rounding) + UNDERFLOW;
    const finding = {
      apSetSize: walk.length,
      threshold: walk.largestLeft,
      outside: 0,
      neighbors: [] as number[],
      candidates: [] as number[],
    };
    const nearest = near.take();
    nearest.nodes.forEach((node, i) => {
      if (i < search.k) finding.neighbors.push(node, lower(nearest.gains[i]), upper(nearest.gains[i]));
      else finding.outside = upper(nearest.gains[i] * (1 + 100 * TIE));
    });
    const further = this.#furtherFollowers(followers, found.nodes, search.followers ?? 0);
    for (const { nodes, gains } of [found.take(), further.take()]) {
      for (let i = 0; i < nodes.length; i++) {
        const commute = gains[i] * (1 + own / degree[nodes[i]]);
        finding.candidates.push(nodes[i], lower(commute), upper(commute), gains[i]);
      }
    }
    return finding;
  }

  /** Takes so much of the third step that, of the nodes not reached, only hubs can enter a list. */
  #thirdStep(entries: number): void {
    const walk = this.#walk;
    const { hubs } = this.#question;
    for (let enough = 0; enough === 0 && walk.edgesLeft > 0; ) {
      if (walk.edgesLeft <= FEW_EDGES * entries) {
        walk.stepFrom(0);
        break;
      }
      enough = Number.POSITIVE_INFINITY;
      for (const list of this.#lists) {
        list.floor = this.#likeliest(list, walk.nodes, walk.length).floor;
        enough = Math.min(enough, (SLACK * list.floor) / (hubs.degree + list.inbound));
      }
      walk.stepFrom(enough || walk.largestLeft / STAGE);
    }
    if (walk.edgesLeft > 0) for (const hub of hubs.nodes) if (this.#degree[hub] > 0) walk.touch(hub);
  }

  /** The best of these nodes by the known part of their gains. */
  #likeliest({ best: { most }, inbound, floor }: Wanted, nodes: ArrayLike<number>, length: number): Best {
    const { known } = this.#walk;
    const degree = this.#degree;
    const best = new Best(most, noId);
    for (let i = 0; i < length; i++) {
      const node = nodes[i];
      const gain = inbound === 0 ? known[node] : known[node] * (1 + inbound / degree[node]);
      if (!(gain >= floor) || !this.#admits(node)) continue;
      best.offer(node, gain);
      // Among equals any will do.
      if (best.isFull) floor = best.floor * MARGIN;
    }
    return best;
  }

  /** Settles every node whose bound passes the floor. The likeliest go first, so that the floor rises early. */
  #fill(list: Wanted): void {
    const { nodes, known, length, largestLeft } = this.#walk;
    const degree = this.#degree;
    const { best, inbound } = list;
    const mayPass = (node: number, floor: number): boolean =>
      (known[node] + largestLeft * degree[node]) * (degree[node] + inbound) * MARGIN >= floor * degree[node];
    if (this.#rivals.length < length) this.#rivals = new Int32Array(nodes.length);
    const rivals = this.#rivals;
    let count = 0;
    list.floor = Math.max(list.floor, best.floor);
    for (let i = 0, { floor } = list; i < length; i++)
      if (mayPass(nodes[i], floor)) rivals[count++] = nodes[i];
    for (const node of this.#likeliest(list, rivals, count).nodes) this.#settle(node);
    for (let i = 0; i < count; i++)
      if (mayPass(rivals[i], best.floor) && this.#admits(rivals[i])) this.#settle(rivals[i]);
  }

  /** Offers an eligible node's exact gain to every list, and closes the node. */
  #settle(node: number): void {
    const walk = this.#walk;
    const gain = walk.gainOf(node);
    walk.close(node);
    for (const { best, inbound } of this.#lists) {
      const value = gain * (1 + inbound / this.#degree[node]);
      if (value >= best.floor) best.offer(node, value);
    }
  }

  #admits(node: number): boolean {
    if (this.#question.isEligible(node)) return true;
    this.#walk.close(node);
    return false;
  }

  #furtherFollowers(followers: readonly number[], listed: readonly number[], length: number): Best {
    const best = new Best(length, this.#question.idOf);
    if (length === 0) return best;
    const isListed = new Set(listed);
    for (const node of followers)
      if (!isListed.has(node) && this.#question.isEligible(node)) best.offer(node, this.#walk.gainOf(node));
    return best;
  }
}
