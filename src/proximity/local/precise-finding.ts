/** A node's finding from the float64 search. */
import type { Adjacency } from "../../graph/adjacency.js";
import { nearest } from "../nearest.js";
import type { PreciseSearch } from "../precise.js";
import type { Measure } from "../types.js";
import { meets } from "./attribute-columns.js";
import type { Finding } from "./finding.js";
import type { Request } from "./request.js";

export interface PreciseContext {
  readonly precise: PreciseSearch;
  readonly graph: Adjacency;
  /** By position; 0 for a node that no list may hold. */
  readonly segments: Int32Array;
  idOf(position: number): string;
}

export function preciseFinding(
  context: PreciseContext,
  { positions, segments, barred, followers, filter, search }: Request,
  index: number,
): Finding {
  const { precise, graph } = context;
  const source = positions[index];
  const reached = precise.walkFrom(source);
  const excluded = new Set(barred.get(source)).add(source);
  const isEligible = (position: number): boolean =>
    context.segments[position] === segments[index] && !excluded.has(position) && meets(filter, position);
  const eligible = reached.filter(isEligible);
  const friends = new Set(
    graph.target.subarray(graph.start[source], graph.start[source] + graph.count[source]),
  );
  const strangers = eligible.filter((position) => !friends.has(position));

  const best = (among: number[], length: number, measure: Measure): ReturnType<typeof nearest> =>
    nearest(among, length, precise.gainsIn(measure, context.idOf));

  const { entries, outside } = best(search.includeFriends ? eligible : strangers, search.k, search.measure);
  const candidates: number[] = [];
  if (search.candidates) {
    const found = best(strangers, search.candidates, "hitting").entries;
    const listed = new Set(found.map(({ node }) => node));
    const others = followers
      .get(source)
      ?.filter((at) => isEligible(at) && !friends.has(at) && !listed.has(at));
    if (others) found.push(...best(others, search.followers ?? 0, "hitting").entries);
    for (const { node: position, gain } of found) {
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
