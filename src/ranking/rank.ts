/** Turns a search's candidates into suggestions. This runs for every list that the service computes. */
import type { Graph } from "../graph/graph.js";
import type { Bounds, Expansion, Search } from "../proximity/types.js";
import { describe, FEATURES } from "./features.js";
import type { Model, Ranker } from "./ranker.js";

/** `lower` and `upper` bound the commute time. Scores compare within one list only. */
export interface Ranked extends Bounds {
  readonly id: string;
  readonly score: number;
}

/** How many candidates a ranker chooses from. */
export const RANKER_CANDIDATES = 50;

/** What to ask of the search for lists of `k` suggestions. */
export function candidateSearch(
  ranker: Ranker | undefined,
  k: number,
): Pick<Search, "candidates" | "forRanker"> {
  return ranker?.model
    ? { candidates: Math.max(k, RANKER_CANDIDATES), forRanker: true }
    : { candidates: k, forRanker: false };
}

/** Every candidate that is still in the graph, best first. */
export function rank(graph: Graph, expansion: Expansion, ranker?: Ranker): Ranked[] {
  const candidates = expansion.candidates.filter(({ id }) => graph.indexOf(id) >= 0);
  const source = graph.indexOf(expansion.node);
  const model = ranker?.model;
  if (!model || source < 0) {
    return candidates.map(({ id, gain, lower, upper }) => ({ id, score: gain, lower, upper }));
  }
  const rows = describe(graph, source, candidates);
  return candidates
    .map(({ id, lower, upper }, i) => ({ id, score: score(model, rows, i * FEATURES.length), lower, upper }))
    .sort((a, b) => b.score - a.score);
}

function score({ linear, units }: Model, rows: Float32Array, first: number): number {
  let sum = dot(linear, rows, first);
  for (const { weights, bias, output } of units)
    sum += output * Math.max(0, bias + dot(weights, rows, first));
  return sum;
}

function dot(weights: readonly number[], rows: Float32Array, first: number): number {
  let sum = 0;
  for (let f = 0; f < weights.length; f++) sum += weights[f] * rows[first + f];
  return sum;
}
