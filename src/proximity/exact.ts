/** The oracle: the paper's equation (2) in float64, one destination at a time. */
import type { Adjacency } from "../graph/adjacency.js";
import type { Measure } from "./types.js";

/**
 * `T − h(i, destination)` for every node `i`. Equation (2) is run on the gain, where every term is
 * positive, so that a tiny gain keeps its digits and 0 means out of reach.
 */
export function gainsTo(graph: Adjacency, destination: number, horizon: number): Float64Array {
  const { size, start, count, target, weights, weightMask, degree } = graph;
  let last = new Float64Array(size);
  let next = new Float64Array(size);
  last[destination] = 1;
  for (let t = 2; t <= horizon; t++) {
    for (let i = 0; i < size; i++) {
      let sum = 0;
      for (let at = start[i], end = at + count[i]; at < end; at++)
        sum += weights[at & weightMask] * last[target[at]];
      next[i] = sum === 0 ? 0 : sum / degree[i];
    }
    next[destination] = t;
    [last, next] = [next, last];
  }
  return last;
}

/**
 * The gain from each of `sources` to every node, in the given measure. A row of hitting times needs
 * every column, so this costs `nodes × edges × horizon` however few the sources are.
 */
export function exactGains(
  graph: Adjacency,
  sources: readonly number[],
  horizon: number,
  measure: Measure,
): Float64Array[] {
  const rows = sources.map((source) =>
    measure === "commute" ? gainsTo(graph, source, horizon) : new Float64Array(graph.size),
  );
  for (let destination = 0; destination < graph.size; destination++) {
    const column = gainsTo(graph, destination, horizon);
    sources.forEach((source, row) => {
      rows[row][destination] += column[source];
    });
  }
  return rows;
}
