/** Turns a search's candidates into suggestions. This runs for every list that the service computes. */
import type { Graph } from "../graph/graph.js";
import { DEFAULT_SETTINGS } from "../proximity/settings.js";
import type { Bounds, Candidate, Expansion, Search } from "../proximity/types.js";
import { describe } from "./features/describe.js";
import { Surroundings } from "./features/surroundings.js";
import { describeVersion1 } from "./features/version-1.js";
import { followFactors } from "./follow-order.js";
import type { Ranker } from "./ranker.js";
import { scoresOf } from "./score.js";

/** `lower` and `upper` bound the commute time. Scores compare within one list only. */
export interface Ranked extends Bounds {
  readonly id: string;
  readonly score: number;
}

/** How many candidates a ranker of version 1 chooses from. */
const VERSION_1_CANDIDATES = 50;
/** How many candidates the default order of a directed graph chooses from, besides the followers. */
const FOLLOW_CANDIDATES = 30;
/** The most followers that are candidates beyond the nearest. */
const FOLLOWERS = 50;

/** Among follows, walks of five steps mostly find the popular, and cost far more than those of three. */
export const defaultHorizon = (directed: boolean): number => (directed ? 4 : DEFAULT_SETTINGS.horizon);

/** What to ask of a list's first search: a model's own candidates, or else `length` of them. */
export function candidateSearch(
  ranker: Ranker | undefined,
  length: number,
  directed = false,
): Pick<Search, "candidates" | "forRanker" | "withShares" | "followers"> {
  if (!ranker?.model) {
    if (!directed) return { candidates: length, forRanker: false };
    return { candidates: Math.max(length, FOLLOW_CANDIDATES), forRanker: false, followers: FOLLOWERS };
  }
  return ranker.version === 1
    ? { candidates: VERSION_1_CANDIDATES, forRanker: true, withShares: true }
    : modelSearch(ranker.candidates, ranker.directed);
}

/** The search for a model of version 2. */
export function modelSearch(candidates: number, directed: boolean): ReturnType<typeof candidateSearch> {
  return { candidates, forRanker: true, ...(directed && { followers: FOLLOWERS }) };
}

const present = (graph: Graph, { candidates }: Expansion): Candidate[] =>
  candidates.filter(({ id }) => graph.indexOf(id) >= 0);

const scored = (candidates: readonly Candidate[], scores: readonly number[]): Ranked[] =>
  candidates.map(({ id, lower, upper }, i) => ({ id, score: scores[i], lower, upper }));

/** Equal scores go by id, so that the order in which a search found people does not matter. */
const bestFirst = (a: Ranked, b: Ranked): number => b.score - a.score || (a.id < b.id ? -1 : 1);

/** The candidates that are still in the graph, in the search's order. */
export function byGain(graph: Graph, expansion: Expansion): Ranked[] {
  return present(graph, expansion).map(({ id, gain, lower, upper }) => ({ id, score: gain, lower, upper }));
}

/** Every candidate that is still in the graph, best first. */
export function rank(graph: Graph, expansion: Expansion, ranker?: Ranker): Ranked[] {
  const source = graph.indexOf(expansion.node);
  if (source < 0 || !(ranker?.model || graph.directed)) return byGain(graph, expansion);
  const candidates = present(graph, expansion);
  if (candidates.length === 0) return [];
  if (ranker?.model && ranker.version === 1) {
    const scores = scoresOf(ranker.model, describeVersion1(graph, source, candidates));
    return scored(candidates, scores).sort((a, b) => b.score - a.score);
  }
  const around = Surroundings.of(graph, source);
  const arrivalOf = ({ id }: { id: string }): number => graph.arrivalOf(id);
  if (!ranker?.model || ranker.version === 1) {
    const factors = followFactors(around, candidates.map(arrivalOf));
    const scores = candidates.map(({ gain }, i) => gain * factors[i]);
    return scored(candidates, scores).sort(bestFirst);
  }
  // A model sees three steps. Whoever is farther comes last, in the search's order.
  const near = candidates.filter((candidate) => around.isNear(arrivalOf(candidate)));
  const scores = scoresOf(ranker.model, describe(around, near.map(arrivalOf), ranker));
  const list = scored(near, scores).sort(bestFirst);
  if (near.length < candidates.length) append(list, byGain(graph, expansion), true);
  return list;
}

/**
 * Adds the people that the list lacks, with scores that go on falling. `more` is scored by gain, and a
 * model's scores are like logarithms.
 */
export function append(list: Ranked[], more: readonly Ranked[], isByModel: boolean): void {
  const listed = new Set(list.map(({ id }) => id));
  const added = more.filter(({ id }) => !listed.has(id));
  const logOf = ({ score }: Ranked): number => Math.log(score + Number.MIN_VALUE);
  const last = list.at(-1)?.score;
  for (const entry of added) {
    const score = isByModel ? (last ?? 0) + logOf(entry) - logOf(added[0]) : entry.score;
    list.push({ ...entry, score: Math.min(score, list.at(-1)?.score ?? score) });
  }
}
