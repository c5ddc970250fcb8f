/** What a ranker knows about a candidate. */
import type { Graph } from "../graph/graph.js";
import type { Candidate } from "../proximity/types.js";

export const FEATURES: readonly string[] = ["gain", "friends", "ownFriends"];

/** One row of `FEATURES` per candidate. All nodes must be in the graph. */
export function describe(graph: Graph, source: number, candidates: readonly Candidate[]): Float32Array {
  const { count } = graph.adjacency;
  const rows = new Float32Array(candidates.length * FEATURES.length);
  candidates.forEach(({ id, gain }, i) => {
    const row = [Math.log(gain + 1e-9), Math.log1p(count[graph.indexOf(id)]), Math.log1p(count[source])];
    rows.set(row, i * FEATURES.length);
  });
  return rows;
}
