/** How each method answers a trial. */

import { seededRandom } from "../common/random.js";
import type { Graph } from "../graph/graph.js";
import { Network } from "../network/network.js";
import { exactGains } from "../proximity/exact.js";
import type { ApSetSettings } from "../proximity/paper/ap-set.js";
import { PaperSearch } from "../proximity/paper/selection.js";
import { PreciseSearch } from "../proximity/precise.js";
import { DEFAULT_SETTINGS } from "../proximity/settings.js";
import type { Measure } from "../proximity/types.js";
import { candidateSearch } from "../ranking/rank.js";
import { keepsDefaultOrder, type Ranker } from "../ranking/ranker.js";
import type { Scorer } from "./baselines.js";
import { best } from "./metrics.js";
import { indexesOf, searchUsers, suggestTo } from "./search-users.js";
import type { Answer, Question, Trial } from "./trial.js";

export interface Run {
  readonly answers: readonly Answer[];
  /** Wall time for one list. Work done for the AUC alone is left out. */
  readonly millisecondsPerUser: number;
}

const usersOf = ({ questions }: Trial): number[] => questions.map(({ user }) => user);

/** Answers from a score for every node in `nodes`, where all others score 0. */
function answerer({ known, k, seed }: Trial) {
  const random = seededRandom(seed);
  return (
    { user, probes }: Question,
    nodes: Iterable<number>,
    value: Float64Array,
    examined: number,
  ): Answer => {
    const near = new Set(known.friends(user)).add(user);
    const barred = { has: (u: number) => near.has(u) || !known.isArrival(u) };
    return {
      list: best({ nodes, value, barred }, k, random),
      scores: Float64Array.from(probes, (probe) => value[probe]),
      examined,
    };
  };
}

export function runBaseline(trial: Trial, scorerOf: (graph: Graph, users: number[]) => Scorer): Run {
  const started = performance.now();
  const score = scorerOf(trial.known, usersOf(trial));
  const answer = answerer(trial);
  const answers = trial.questions.map((question) => {
    const { nodes, value } = score(question.user);
    return answer(question, nodes, value, nodes.length - (value[question.user] > 0 ? 1 : 0));
  });
  return { answers, millisecondsPerUser: (performance.now() - started) / answers.length };
}

/** Commute time by equation (2). Its cost is that of all nodes, so the time is shared among them all. */
export function runExact(trial: Trial, horizon: number): Run {
  const started = performance.now();
  const { adjacency, nodeCount } = trial.known;
  const rows = exactGains(adjacency, usersOf(trial), horizon, "commute");
  const millisecondsPerUser = (performance.now() - started) / nodeCount;
  const answer = answerer(trial);
  const answers = trial.questions.map((question, i) =>
    answer(question, rows[i].keys(), rows[i], nodeCount - 1),
  );
  return { answers, millisecondsPerUser };
}

/** Commute time by the paper's method. Pairs are ranked by their pessimistic bound. */
export function runPaper({ known, k, questions }: Trial, settings: ApSetSettings): Run {
  const started = performance.now();
  const search = new PaperSearch(new Network(known), { ...DEFAULT_SETTINGS, k, ...settings }, "all");
  const built = performance.now();
  const lists = questions.map(({ user }) => indexesOf(known, search.list(user).neighbors, k));
  const millisecondsPerUser =
    (built - started) / known.nodeCount + (performance.now() - built) / lists.length;
  const activePairs = known.ids.reduce((sum, _, u) => sum + search.sets.apSet(u).members.length - 1, 0);
  const answers = questions.map(({ user, probes }, i) => {
    const asked = new Set(probes);
    const { pairs } = search.sets.pairsOf(user, (other) => asked.has(other), k);
    const gains = new Map(pairs.map(({ other, outLow, backLow }) => [other, outLow + backLow]));
    const scores = Float64Array.from(probes, (probe) => gains.get(probe) ?? 0);
    return { list: lists[i], scores, examined: activePairs / known.nodeCount };
  });
  return { answers, millisecondsPerUser };
}

/** The gain of every probe, by question. */
export type ProbeGains = Record<Measure, Float64Array[]>;

/** Exact gains, except that a stranger who is surely below every hidden friend gets −1, which gives the same AUC. */
export function probeGains({ known, questions }: Trial, horizon: number): ProbeGains {
  const precise = new PreciseSearch(known.adjacency, horizon);
  const gains: ProbeGains = { commute: [], hitting: [] };
  for (const { user, hidden, probes } of questions) {
    precise.walkFrom(user);
    for (const measure of ["commute", "hitting"] as const) {
      const least = hidden.reduce((low, friend) => Math.min(low, precise.gain(friend, measure)), Infinity);
      const gainOf = (probe: number, i: number): number =>
        i >= hidden.length && precise.optimisticGain(probe, measure) < least * (1 - 1e-9)
          ? -1
          : precise.gain(probe, measure);
      gains[measure].push(Float64Array.from(probes, gainOf));
    }
  }
  return gains;
}

interface LocalRun {
  readonly horizon: number;
  readonly threads: number;
  readonly gains: ProbeGains;
  /** Neighbors by commute time, suggestions in their default order, or those of a ranker. */
  readonly order: Measure | Ranker;
  readonly variety?: number;
}

/** The lists that the product serves. Beyond a ranker's candidates, the AUC goes by hitting time. */
export async function runLocal(
  trial: Trial,
  { horizon, threads, gains, order, variety }: LocalRun,
): Promise<Run> {
  const { known, k, questions } = trial;
  const ranker = typeof order === "string" ? undefined : order;
  const isReordered =
    order !== "commute" && (known.directed || Boolean(variety) || !keepsDefaultOrder(ranker));
  const length = Math.max(k, candidateSearch({ ranker, variety }, k, known.directed).candidates ?? 0);
  const users = usersOf(trial);
  const started = performance.now();
  const found = await (order === "commute"
    ? searchUsers(known, users, { search: { ...DEFAULT_SETTINGS, k, horizon }, threads }, (expansion) => ({
        nodes: indexesOf(known, expansion.neighbors),
        examined: expansion.apSet.size,
      }))
    : suggestTo(known, users, { ranker, variety, horizon, length, threads }));
  const millisecondsPerUser = (performance.now() - started) / found.length;
  const answers = found.map(({ nodes, examined }, i) => {
    const byTime = gains[order === "commute" ? order : "hitting"][i];
    const places = new Map(isReordered ? nodes.map((node, place) => [node, place]) : []);
    const scores = byTime.map((gain, probe) => {
      const place = places.get(questions[i].probes[probe]);
      return place === undefined ? gain : horizon + nodes.length - place;
    });
    return { list: nodes.slice(0, k), scores, examined };
  });
  return { answers, millisecondsPerUser };
}
