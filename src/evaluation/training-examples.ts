/** Training examples for a ranker: candidate lists that were searched with some links hidden, and that contain a hidden friend. */

import type { Random } from "../common/random.js";
import type { Graph } from "../graph/graph.js";
import type { Candidate, Search } from "../proximity/types.js";
import { describe, type Facts, nearOnes } from "../ranking/features/describe.js";
import { isFollower } from "../ranking/features/follows.js";
import { timeScaleOf } from "../ranking/features/time-scale.js";
import type { Example } from "../ranking/train.js";
import { searchUsers } from "./search-users.js";
import { hasGroups, holdOut, pairKey, type Split, type SplitKind, sampleUsers } from "./split.js";

/** The share of the links that each split hides. */
export const SHARE = 0.1;
/** The most splits of a small graph. After ten, two thirds of its edges have been hidden once. */
const MOST_FOLDS = 10;
/** Splits by time step back into the past, which soon says little about the present. */
const MOST_FOLDS_BY_TIME = 4;
/** No split by time gives more than this share of the lists, so that no one period's habits decide. */
const LISTS_PER_PERIOD = 0.4;
/** With groups, this share of the lists is for people who have no link yet. */
const NEWCOMER_LISTS = 0.2;
/** The far candidates teach little each, so beyond the nearest only one in so many is described. */
const NEAREST_KEPT = 20;
const ONE_IN = 4;

interface Collection {
  readonly by: SplitKind;
  /** With a function, each split has its own. */
  readonly facts: Facts | ((known: Graph) => Facts);
  readonly search: Search;
  /** The most searches. */
  readonly lists: number;
  readonly threads: number;
  readonly progress?: (step: string) => void;
}

/** Which features the graph allows: follows, groups and times. */
export function factsOf(graph: Graph): Facts {
  return { directed: graph.directed, groups: hasGroups(graph), timeScale: timeScaleOf(graph) };
}

/** `edges` is the number of different hidden links behind the examples. */
export async function collectExamples(
  graph: Graph,
  { by, facts, search, lists, threads, progress }: Collection,
  random: Random,
): Promise<{ examples: Example[]; edges: number }> {
  const examples: Example[] = [];
  const found = new Set<number>();
  let splits = 0;
  const factsFor = (known: Graph): Facts => (typeof facts === "function" ? facts(known) : facts);

  async function collect({ known, friendsOf }: Split, users: number[]): Promise<void> {
    progress?.(`searching for ${users.length} users of training split ${++splits}`);
    const splitFacts = factsFor(known);
    await searchUsers(known, users, { search, threads }, (expansion, user) => {
      const hidden = new Set(friendsOf(user));
      if (!expansion.candidates.some(({ place }) => hidden.has(place))) return;
      const near = nearOnes(known, user, expansion, expansion.candidates);
      const isKept = ({ place }: Candidate, position: number): boolean =>
        position < NEAREST_KEPT || hidden.has(place) || (known.directed && isFollower(known, user, place));
      const kept = near.filter(isKept);
      const hits = [...kept.keys()].filter((position) => hidden.has(kept[position].place));
      if (hits.length === 0) return;
      for (const position of hits) found.add(pairKey(user, kept[position].place));
      const others = near.filter((one, position) => !isKept(one, position) && random() * ONE_IN < 1);
      const rows = describe(known, user, expansion, [...kept, ...others], splitFacts).slice();
      examples.push({ rows, hits, sampled: { from: kept.length, weight: ONE_IN } });
    });
  }

  async function collectFolds(kind: SplitKind, most: number): Promise<void> {
    const byTime = kind === "time";
    let whole = graph;
    for (let fold = 0, left = most; left > 0 && fold < (byTime ? MOST_FOLDS_BY_TIME : MOST_FOLDS); fold++) {
      const split = holdOut(whole, SHARE, random, kind);
      const users = sampleUsers(
        split,
        Math.min(left, byTime ? Math.ceil(LISTS_PER_PERIOD * most) : left),
        random,
      );
      if (users.length === 0) break;
      await collect(split, users);
      left -= users.length;
      if (byTime) whole = split.known;
    }
  }

  const forNewcomers = factsFor(graph).groups ? Math.floor(NEWCOMER_LISTS * lists) : 0;
  await collectFolds(by === "time" ? by : "random", lists - forNewcomers);
  await collectFolds("newcomers", forNewcomers);
  return { examples, edges: found.size };
}
