/** Turns a search's candidates into suggestions. This runs for every list that the service computes. */
import type { Graph } from "../graph/graph.js";
import { DEFAULT_SETTINGS } from "../proximity/settings.js";
import type { Candidate, Expansion, Search } from "../proximity/types.js";
import { describe, nearOnes } from "./features/describe.js";
import { Surroundings } from "./features/surroundings.js";
import { describeVersion1 } from "./features/version-1.js";
import { followFactors } from "./follow-order.js";
import { GENERAL_CANDIDATES, generalModelFor } from "./general.js";
import { builtInOf, hasModel, type Ranker } from "./ranker.js";
import { scoresOf } from "./score.js";

/** `lower` and `upper` bound the commute time. Scores compare within one list only. */
export interface Ranked extends Pick<Candidate, "id" | "place" | "lower" | "upper"> {
  readonly score: number;
}

/** How many candidates a ranker of version 1 chooses from. */
const VERSION_1_CANDIDATES = 50;
/** How many candidates the default order of a directed graph chooses from, besides the followers. */
const FOLLOW_CANDIDATES = 30;
/** How many candidates `variety` chooses from, without a model. */
const VARIED_CANDIDATES = 50;
/** How much the default order counts beside the model of `general`, among follows. */
const DEFAULT_ORDER_WEIGHT = 0.5;
/** The most followers that are candidates beyond the nearest. */
const FOLLOWERS = 50;

/** Among follows, walks of five steps mostly find the popular, and cost far more than those of three. */
export const defaultHorizon = (directed: boolean): number => (directed ? 4 : DEFAULT_SETTINGS.horizon);

/** What decides the order of a list. */
export interface Order {
  readonly ranker?: Ranker;
  /** From 0 to 1: how far to favor people with fewer friends. */
  readonly variety?: number;
}

/** What to ask of a list's first search: the candidates that the order chooses from, or else `length` of them. */
export function candidateSearch(
  { ranker, variety }: Order,
  length: number,
  directed = false,
): Pick<Search, "candidates" | "forRanker" | "withShares" | "withShapes" | "followers" | "byMutuals"> {
  if (builtInOf(ranker) === "mutual-friends")
    return { candidates: 1, followers: Math.max(length, VARIED_CANDIDATES), byMutuals: true };
  if (ranker?.version === 3) return modelSearch(GENERAL_CANDIDATES, directed);
  if (!ranker?.model) {
    const candidates = Math.max(length, variety ? VARIED_CANDIDATES : directed ? FOLLOW_CANDIDATES : 0);
    return { candidates, forRanker: false, ...(directed && { followers: FOLLOWERS }) };
  }
  return ranker.version === 1
    ? { candidates: VERSION_1_CANDIDATES, forRanker: true, withShares: true }
    : modelSearch(ranker.candidates, ranker.directed);
}

/** The search for a model of version 2. */
export function modelSearch(candidates: number, directed: boolean): ReturnType<typeof candidateSearch> {
  return { candidates, forRanker: true, withShapes: true, ...(directed && { followers: FOLLOWERS }) };
}

/** The candidates that are still in the graph, each with the place that they have now. */
export function present<T extends Pick<Candidate, "id" | "place">>(
  graph: Graph,
  candidates: readonly T[],
): readonly T[] {
  if (candidates.every(({ id, place }) => graph.ids[place] === id && graph.isArrival(place)))
    return candidates;
  return candidates
    .map((one) => ({ ...one, place: graph.arrivalOf(one.id) }))
    .filter(({ place }) => place >= 0);
}

const scored = (candidates: readonly Candidate[], scores: readonly number[]): Ranked[] =>
  candidates.map(({ id, place, lower, upper }, i) => ({ id, place, score: scores[i], lower, upper }));

/** Equal scores go by id, so that the order in which a search found people does not matter. */
const bestFirst = (a: Ranked, b: Ranked): number => b.score - a.score || (a.id < b.id ? -1 : 1);

/** The candidates that are still in the graph, in the search's order. */
export function byGain(graph: Graph, expansion: Expansion): Ranked[] {
  return present(graph, expansion.candidates).map(({ id, place, gain, lower, upper }) => ({
    id,
    place,
    score: gain,
    lower,
    upper,
  }));
}

/** Every candidate that is still in the graph, best first. */
export function rank(graph: Graph, expansion: Expansion, { ranker, variety }: Order = {}): Ranked[] {
  const source = graph.indexOf(expansion.node);
  const isReordered = hasModel(ranker) || graph.directed || variety || ranker?.version === 3;
  if (source < 0 || !isReordered) return byGain(graph, expansion);
  const candidates = present(graph, expansion.candidates);
  if (candidates.length === 0) return [];
  const list = scoredBy(ranker, graph, source, expansion, candidates);
  // Version 1 leaves equal scores in the search's order.
  const order =
    ranker?.model && ranker.version === 1 ? (a: Ranked, b: Ranked) => b.score - a.score : bestFirst;
  const ranked = (variety ? varied(graph, list, variety, hasModel(ranker)) : list).sort(order);
  // A model sees three steps. Whoever is farther comes last, in the search's order.
  if (hasModel(ranker) && list.length < candidates.length) append(ranked, byGain(graph, expansion), true);
  return ranked;
}

/** The candidates that the ranker has a score for. */
function scoredBy(
  ranker: Ranker | undefined,
  graph: Graph,
  source: number,
  expansion: Expansion,
  candidates: readonly Candidate[],
): Ranked[] {
  if (builtInOf(ranker) === "mutual-friends")
    return candidates.flatMap((one) => (one.mutuals ? scored([one], [one.mutuals]) : []));
  if (ranker?.model && ranker.version === 1)
    return scored(candidates, scoresOf(ranker.model, describeVersion1(graph, source, candidates)));
  const tuned =
    ranker?.version === 3
      ? generalModelFor(graph, source, ranker.models)
      : ranker?.version === 2
        ? ranker
        : undefined;
  const byDefault = (some: readonly Candidate[]): number[] => {
    const places = some.map(({ place }) => place);
    const factors = graph.directed ? followFactors(Surroundings.of(graph, source), places) : undefined;
    return some.map(({ gain }, i) => gain * (factors?.[i] ?? 1));
  };
  if (!tuned?.model) return scored(candidates, byDefault(candidates));
  const near = nearOnes(graph, source, expansion, candidates);
  const scores = scoresOf(tuned.model, describe(graph, source, expansion, near, tuned));
  if (ranker?.version !== 3 || !graph.directed) return scored(near, scores);
  // Graphs of follows differ so much that a model of others alone can lose to the default order.
  const blended = byDefault(near).map(
    (score, i) => scores[i] + DEFAULT_ORDER_WEIGHT * Math.log(score + Number.MIN_VALUE),
  );
  return scored(near, blended);
}

/** A model's scores are logarithms of odds, and the others are like odds themselves. */
function varied(graph: Graph, list: readonly Ranked[], variety: number, isByModel: boolean): Ranked[] {
  return list.map((entry) => {
    const divisor = Math.max(1, graph.adjacency.count[entry.place]) ** variety;
    return { ...entry, score: isByModel ? entry.score - Math.log(divisor) : entry.score / divisor };
  });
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
