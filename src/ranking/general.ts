/** The ranker `general`: four models that bench/train-general.ts trains on many public graphs at once. */
import { GROUP, type Graph } from "../graph/graph.js";
import type { Facts } from "./features/describe.js";
import { timeScaleOf } from "./features/time-scale.js";
import shipped from "./general.json" with { type: "json" };
import type { Model, Ranker } from "./ranker.js";

export type GeneralModels = NonNullable<Extract<Ranker, { version: 3 }>["models"]>;

/** How many of the nearest people it chooses from. */
export const GENERAL_CANDIDATES = 50;

const PLAIN: Facts = { directed: false, groups: false, timeScale: null };

/** The model that suits one person, and the facts that it reads. */
export function generalModelFor(
  graph: Graph,
  person: number,
  models = shipped as GeneralModels,
): Facts & { model: Model } {
  if (graph.directed) return { ...PLAIN, directed: true, model: models.follows };
  const friends = graph.friends(person);
  const hasFriends = friends.some((u) => graph.kindOf(u) !== GROUP);
  const timeScale = hasFriends ? timeScaleOf(graph) : null;
  if (timeScale !== null) return { ...PLAIN, timeScale, model: models.times };
  if (friends.some((u) => graph.kindOf(u) === GROUP)) return { ...PLAIN, groups: true, model: models.groups };
  return { ...PLAIN, model: models.friends };
}
