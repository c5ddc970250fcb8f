/** A node's finding from the float64 search. */
import type { Adjacency } from "../../graph/rows.js";
import type { PreciseSearch } from "../precise.js";
import type { Measure } from "../types.js";
import type { Finding, Request } from "./finding.js";

export interface PreciseContext {
  readonly precise: PreciseSearch;
  readonly graph: Adjacency;
  isHidden(position: number): boolean;
  idOf(position: number): string;
}

interface Entry {
  readonly position: number;
  readonly gain: number;
}

/** The `length` nearest of `eligible`, and the largest gain among the rest, if there is a rest. */
function nearest(
  { precise, idOf }: PreciseContext,
  eligible: readonly number[],
  length: number,
  measure: Measure,
): { entries: Entry[]; outside?: number } {
  const tie = 1e-12;
  const precedes = (a: Entry, b: Entry): boolean =>
    Math.abs(a.gain - b.gain) > tie * b.gain ? a.gain > b.gain : idOf(a.position) < idOf(b.position);
  const byPromise = eligible
    .map((position) => ({ position, gain: precise.optimisticGain(position, measure) }))
    .sort((a, b) => b.gain - a.gain);
  // One entry more than the list is kept, as the best of the rest.
  const entries: Entry[] = [];
  for (const { position, gain: promise } of byPromise) {
    if (entries.length > length && promise < entries[length].gain * (1 - tie)) break;
    const entry = { position, gain: precise.gain(position, measure) };
    let at = entries.length;
    while (at > 0 && precedes(entry, entries[at - 1])) at--;
    entries.splice(at, 0, entry);
    if (entries.length > length + 1) entries.pop();
  }
  const [next] = entries.splice(length);
  return { entries, outside: next && next.gain * (1 + 100 * tie) };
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

  const { entries, outside } = nearest(
    context,
    search.includeFriends ? eligible : strangers,
    search.k,
    search.measure,
  );
  const candidates: number[] = [];
  if (search.candidates) {
    for (const { position, gain } of nearest(context, strangers, search.candidates, "hitting").entries) {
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
    neighbors: entries.flatMap(({ position, gain }) => [position, ...precise.around(gain)]),
    candidates,
  };
}
