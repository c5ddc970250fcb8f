/** A node's finding from the float64 search. */
import type { Adjacency } from "../../graph/rows.js";
import { nearest } from "../nearest.js";
import type { PreciseSearch } from "../precise.js";
import type { Measure } from "../types.js";
import type { Finding, Request } from "./finding.js";

export interface PreciseContext {
  readonly precise: PreciseSearch;
  readonly graph: Adjacency;
  isHidden(position: number): boolean;
  idOf(position: number): string;
}

export function preciseFinding(
  context: PreciseContext,
  { positions, barred, search }: Request,
  index: number,
): Finding {
  const { precise, graph } = context;
  const source = positions[index];
  const reached = precise.walkFrom(source);
  const excluded = new Set(barred.get(source)).add(source);
  const eligible = reached.filter((position) => !excluded.has(position) && !context.isHidden(position));
  const friends = new Set(
    graph.target.subarray(graph.start[source], graph.start[source] + graph.count[source]),
  );
  const strangers = eligible.filter((position) => !friends.has(position));

  const best = (among: number[], length: number, measure: Measure): ReturnType<typeof nearest> =>
    nearest(among, length, precise.gainsIn(measure, context.idOf));

  const { entries, outside } = best(search.includeFriends ? eligible : strangers, search.k, search.measure);
  const candidates: number[] = [];
  if (search.candidates) {
    for (const { node: position, gain } of best(strangers, search.candidates, "hitting").entries) {
      candidates.push(position, ...precise.around(precise.gain(position, "commute")), gain);
      if (search.forRanker)
        for (let t = 1; t < search.horizon; t++) candidates.push(precise.stepScore(position, t));
    }
  }
  return {
    index,
    apSetSize: reached.length,
    threshold: 0,
    outside: outside === undefined ? 0 : precise.around(outside)[1],
    neighbors: entries.flatMap(({ node, gain }) => [node, ...precise.around(gain)]),
    candidates,
  };
}
