import type { Where } from "../network/attributes.js";
import type { Network } from "../network/network.js";

/** Gains closer than this, relatively, differ by float64 rounding alone. */
export const TIE = 1e-12;

interface Gain {
  readonly node: number;
  readonly gain: number;
}

export interface Gains {
  /** A cheap upper bound on `exact`. */
  optimistic(node: number): number;
  exact(node: number): number;
  idOf(node: number): string;
}

/**
 * The `length` nodes of largest gain, ties by id, and the largest gain among the rest if there is a rest.
 * Exact gains are computed only for the nodes whose optimistic one could place them.
 */
export function nearest(
  nodes: readonly number[],
  length: number,
  { optimistic, exact, idOf }: Gains,
): { entries: Gain[]; outside?: number } {
  const precedes = (a: Gain, b: Gain): boolean =>
    Math.abs(a.gain - b.gain) > TIE * b.gain ? a.gain > b.gain : idOf(a.node) < idOf(b.node);
  const promising = nodes.map((node) => ({ node, gain: optimistic(node) })).sort((a, b) => b.gain - a.gain);
  // One entry more than the list is kept, as the best of the rest.
  const entries: Gain[] = [];
  for (const { node, gain: promise } of promising) {
    if (entries.length > length && promise < entries[length].gain * (1 - TIE)) break;
    const entry = { node, gain: exact(node) };
    let at = entries.length;
    while (at > 0 && precedes(entry, entries[at - 1])) at--;
    entries.splice(at, 0, entry);
    if (entries.length > length + 1) entries.pop();
  }
  const [next] = entries.splice(length);
  return { entries, outside: next && next.gain * (1 + 100 * TIE) };
}

/** What decides who is eligible, beside the network. */
export interface Eligibility {
  readonly includeFriends: boolean;
  /** Attribute values that every listed person must have. */
  readonly where?: Where;
}

/** Tells which nodes may stand in the list of `source`. */
export function eligibility(
  { graph, rules, attributes }: Network,
  source: number,
  { includeFriends, where = [] }: Eligibility,
): (node: number) => boolean {
  const { ids } = graph;
  const barred = new Set(includeFriends ? [] : graph.friends(source)).add(graph.arrivalAt(source));
  return (node) =>
    graph.isArrival(node) &&
    !barred.has(node) &&
    rules.mayList(ids[source], ids[node]) &&
    attributes.matches(ids[source], ids[node]) &&
    attributes.has(ids[node], where);
}
