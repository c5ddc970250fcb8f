/** A search's result for one node, in gains and positions, and its flat form for crossing threads. */
import { isShort } from "../settings.js";
import type { Search } from "../types.js";

export interface Finding {
  /** The node's place in the request. */
  readonly index: number;
  readonly apSetSize: number;
  readonly threshold: number;
  /** The largest upper gain outside the list; 0 if nothing else is in reach. */
  readonly outside: number;
  /** Position, lower gain and upper gain of each neighbor, best first. */
  readonly neighbors: ArrayLike<number>;
  /** Position, lower and upper commute gain, hitting gain and, for a ranker, shares of each candidate. */
  readonly candidates: ArrayLike<number>;
}

export const NEIGHBOR_WIDTH = 3;

export const candidateWidth = (search: Search): number =>
  4 + (search.forRanker && !isShort(search) ? search.horizon - 1 : 0);

export function flatten(findings: readonly Finding[]): Float64Array {
  const length = findings.reduce((sum, one) => sum + 6 + one.neighbors.length + one.candidates.length, 0);
  const flat = new Float64Array(length);
  let at = 0;
  for (const { index, apSetSize, threshold, outside, neighbors, candidates } of findings) {
    flat[at++] = index;
    flat[at++] = apSetSize;
    flat[at++] = threshold;
    flat[at++] = outside;
    for (const numbers of [neighbors, candidates]) {
      flat[at++] = numbers.length;
      for (let i = 0; i < numbers.length; i++) flat[at++] = numbers[i];
    }
  }
  return flat;
}

export function unflatten(flat: Float64Array): Finding[] {
  const findings: Finding[] = [];
  let at = 0;
  const numbers = (): Float64Array => {
    const first = at + 1;
    at = first + flat[at];
    return flat.subarray(first, at);
  };
  while (at < flat.length) {
    findings.push({
      index: flat[at++],
      apSetSize: flat[at++],
      threshold: flat[at++],
      outside: flat[at++],
      neighbors: numbers(),
      candidates: numbers(),
    });
  }
  return findings;
}
