/** What a ranker of version 2 knows about a candidate. */

import type { Graph } from "../../graph/graph.js";
import { SHAPE_WIDTH } from "../../proximity/settings.js";
import type { Candidate, Expansion } from "../../proximity/types.js";
import type { FeatureSet } from "./feature-set.js";
import { followFeatures, isFollower } from "./follows.js";
import { SHAPE_FEATURES } from "./friends.js";
import { groupFeatures } from "./groups.js";
import { Surroundings } from "./surroundings.js";
import { timeFeatures } from "./times.js";

/** The kinds of fact that a model reads, besides the shape of the graph. */
export interface Facts {
  readonly directed: boolean;
  readonly groups: boolean;
  /** The age in seconds at which an edge is half as fresh as the newest. Null if times are not read. */
  readonly timeScale: number | null;
}

const setsFor = ({ directed, groups, timeScale }: Facts): FeatureSet[] => [
  ...(directed ? [followFeatures] : []),
  ...(groups ? [groupFeatures] : []),
  ...(timeScale === null ? [] : [timeFeatures]),
];

export const featuresFor = (facts: Facts): string[] => [
  ...SHAPE_FEATURES,
  ...setsFor(facts).flatMap(({ names }) => names),
];

type Placed = Pick<Candidate, "place" | "row">;

function shapesIn({ shapes }: Expansion): Float32Array {
  if (!shapes) throw new Error("a model needs a search with shapes");
  return shapes;
}

/** The candidates that a model can judge: those within three steps, and followers. */
export function nearOnes<T extends Placed>(
  graph: Graph,
  person: number,
  expansion: Expansion,
  candidates: readonly T[],
): T[] {
  const shapes = shapesIn(expansion);
  return candidates.filter(
    ({ place, row }) =>
      shapes[SHAPE_WIDTH * expansion.candidates.length + row] === 1 ||
      (graph.directed && isFollower(graph, person, place)),
  );
}

/** One row of `featuresFor(facts)` for each of these candidates of the expansion. */
export function describe(
  graph: Graph,
  person: number,
  expansion: Expansion,
  candidates: readonly Placed[],
  facts: Facts,
): Float32Array {
  const shapes = shapesIn(expansion);
  const sets = setsFor(facts);
  if (sets.length === 0 && candidates.every(({ row }, i) => row === i))
    return shapes.subarray(0, SHAPE_WIDTH * candidates.length);
  let first = SHAPE_FEATURES.length;
  const width = sets.reduce((sum, { names }) => sum + names.length, first);
  const rows = new Float32Array(candidates.length * width);
  for (let i = 0; i < candidates.length; i++) {
    const from = SHAPE_WIDTH * candidates[i].row;
    rows.set(shapes.subarray(from, from + first), i * width);
  }
  if (sets.length === 0) return rows;
  const around = Surroundings.of(graph, person);
  for (const set of sets) {
    const write = set.begin(around, facts.timeScale ?? 1);
    for (let i = 0; i < candidates.length; i++) write(candidates[i].place, rows, i * width + first);
    first += set.names.length;
  }
  return rows;
}
