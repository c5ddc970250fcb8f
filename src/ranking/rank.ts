/** Turns a search's candidates into suggestions. This runs for every list that the service computes. */
import type { Graph } from "../graph/graph.js";
import type { Bounds, Expansion, Search } from "../proximity/types.js";
import { describe } from "./features.js";
import type { Model, Ranker } from "./ranker.js";
import { STRIDE, score, UNIT_GROUP, WIDTH } from "./score.js";

/** `lower` and `upper` bound the commute time. Scores compare within one list only. */
export interface Ranked extends Bounds {
  readonly id: string;
  readonly score: number;
}

/** How many candidates a ranker chooses from. */
export const RANKER_CANDIDATES = 50;

/** What to ask of a list's first search: a model's own candidates, or else `length` of them. */
export function candidateSearch(
  ranker: Ranker | undefined,
  length: number,
): Pick<Search, "candidates" | "forRanker"> {
  return ranker?.model
    ? { candidates: RANKER_CANDIDATES, forRanker: true }
    : { candidates: length, forRanker: false };
}

/** The candidates that are still in the graph, in the search's order. */
export function byGain(graph: Graph, { candidates }: Expansion): Ranked[] {
  return candidates
    .filter(({ id }) => graph.indexOf(id) >= 0)
    .map(({ id, gain, lower, upper }) => ({ id, score: gain, lower, upper }));
}

/** Every candidate that is still in the graph, best first. */
export function rank(graph: Graph, expansion: Expansion, ranker?: Ranker): Ranked[] {
  const source = graph.indexOf(expansion.node);
  const model = ranker?.model;
  if (!model || source < 0) return byGain(graph, expansion);
  const candidates = expansion.candidates.filter(({ id }) => graph.indexOf(id) >= 0);
  const rows = describe(graph, source, candidates);
  const { weights, activations } = flattened.get(model) ?? flatten(model);
  return candidates
    .map(({ id, lower, upper }, i) => ({
      id,
      score: score(weights, rows, i * WIDTH, activations),
      lower,
      upper,
    }))
    .sort((a, b) => b.score - a.score);
}

const flattened = new WeakMap<Model, { weights: Float64Array; activations: Float64Array }>();

function flatten(model: Model) {
  const units = UNIT_GROUP * Math.ceil(model.units.length / UNIT_GROUP);
  const flat = { weights: new Float64Array(WIDTH + units * STRIDE), activations: new Float64Array(units) };
  flat.weights.set([
    ...model.linear,
    ...model.units.flatMap((unit) => [...unit.weights, unit.bias, unit.output]),
  ]);
  flattened.set(model, flat);
  return flat;
}
