/** The questions that every method answers, and the marking of its answers. */

import { type Random, shuffle } from "../common/random.js";
import type { Graph } from "../graph/graph.js";
import { hopCount } from "./baselines.js";
import { auc, type Estimate, estimate, recall } from "./metrics.js";
import { type Split, sampleUsers } from "./split.js";

export interface Question {
  readonly user: number;
  readonly hidden: readonly number[];
  /** For the AUC: the hidden friends, then strangers within four hops in the whole graph. */
  readonly probes: Int32Array;
}

export interface Trial {
  readonly known: Graph;
  readonly k: number;
  readonly seed: number;
  readonly questions: readonly Question[];
}

export interface Answer {
  /** At most k nodes, best first. */
  readonly list: readonly number[];
  /** One per probe; larger is nearer. */
  readonly scores: Float64Array;
  /** How many nodes the method looked at for this user. */
  readonly examined: number;
}

export interface Marks {
  /** The mean over users of the share of their hidden friends in their list. */
  readonly recall: Estimate;
  /** The same for the first 1, 2, … k entries. */
  readonly recallByLength: readonly number[];
  /** Null if no user has a stranger within four hops. */
  readonly auc: Estimate | null;
  /** The mean share of a list that goes to the 1% of nodes with the most friends. */
  readonly popularShare: number;
  /** The share of people who are in any of the lists. It grows with the number of users. */
  readonly coverage: number;
  readonly pairsPerUser: number;
}

/** A uniform sample of a user's strangers leaves the AUC unbiased, and adds little to its error. */
const STRANGERS = 300;

export function setTrial(
  whole: Graph,
  split: Split,
  { users, k, seed }: { users: number; k: number; seed: number },
  random: Random,
): Trial {
  const withinFourHops = hopCount(whole.adjacency);
  const questions = sampleUsers(split, users, random).map((user) => {
    const hidden = split.friendsOf(user);
    // Breadth first, the user and all friends come before the first stranger.
    const strangers = withinFourHops(user)
      .nodes.subarray(1 + whole.adjacency.count[user])
      .filter((u) => whole.isArrival(u));
    const probes = Int32Array.from([...hidden, ...shuffle(strangers, random).subarray(0, STRANGERS)]);
    return { user, hidden, probes };
  });
  return { known: split.known, k, seed, questions };
}

export function markLists(
  { known, questions }: Trial,
  lists: readonly (readonly number[])[],
): Pick<Marks, "recall" | "popularShare" | "coverage"> {
  return {
    recall: estimate(questions.map(({ hidden }, i) => recall(lists[i], hidden))),
    popularShare: popularShare(known, lists),
    coverage: new Set(lists.flat()).size / known.nodeCount,
  };
}

export function mark(trial: Trial, answers: readonly Answer[]): Marks {
  const { k, questions } = trial;
  const recallAt = (length: number): Estimate =>
    estimate(questions.map(({ hidden }, i) => recall(answers[i].list.slice(0, length), hidden)));
  const areas = questions.flatMap(({ hidden, probes }, i) =>
    probes.length > hidden.length ? auc(answers[i].scores, hidden.length) : [],
  );
  return {
    ...markLists(
      trial,
      answers.map(({ list }) => list),
    ),
    recallByLength: Array.from({ length: k }, (_, i) => recallAt(i + 1).mean),
    auc: areas.length > 0 ? estimate(areas) : null,
    pairsPerUser: estimate(answers.map(({ examined }) => examined)).mean,
  };
}

/** The mean share of a list that goes to the 1% of nodes with the most friends. Empty lists do not count. */
export function popularShare(graph: Graph, lists: readonly (readonly number[])[]): number {
  const { size, count } = graph.adjacency;
  const byFriends = new Int32Array(size)
    .map((_, u) => u)
    .filter((u) => graph.isArrival(u))
    .sort((a, b) => count[b] - count[a]);
  const popular = new Set(byFriends.subarray(0, Math.ceil(graph.nodeCount / 100)));
  const shares = lists.flatMap((list) =>
    list.length > 0 ? list.filter((u) => popular.has(u)).length / list.length : [],
  );
  return estimate(shares).mean;
}
