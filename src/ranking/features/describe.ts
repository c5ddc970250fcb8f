/** What a ranker of version 2 knows about a candidate. */

import type { Surroundings } from "../../proximity/short/surroundings.js";
import type { FeatureSet } from "./feature-set.js";
import { followFeatures } from "./follows.js";
import { friendFeatures } from "./friends.js";
import { groupFeatures } from "./groups.js";
import { timeFeatures } from "./times.js";

/** The kinds of fact that a model reads, besides the shape of the graph. */
export interface Facts {
  readonly directed: boolean;
  readonly groups: boolean;
  /** The age in seconds at which an edge is half as fresh as the newest. Null if times are not read. */
  readonly timeScale: number | null;
}

const setsFor = ({ directed, groups, timeScale }: Facts): FeatureSet[] => [
  friendFeatures,
  ...(directed ? [followFeatures] : []),
  ...(groups ? [groupFeatures] : []),
  ...(timeScale === null ? [] : [timeFeatures]),
];

export const featuresFor = (facts: Facts): string[] => setsFor(facts).flatMap(({ names }) => names);

/** One row of `featuresFor(facts)` for each of `arrivals`. */
export function describe(around: Surroundings, arrivals: readonly number[], facts: Facts): Float32Array {
  const sets = setsFor(facts);
  const width = sets.reduce((sum, { names }) => sum + names.length, 0);
  const rows = new Float32Array(arrivals.length * width);
  let first = 0;
  for (const set of sets) {
    const write = set.begin(around, facts.timeScale ?? 1);
    for (let i = 0; i < arrivals.length; i++) write(arrivals[i], rows, i * width + first);
    first += set.names.length;
  }
  return rows;
}
