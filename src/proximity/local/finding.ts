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
  readonly shapes?: Float32Array;
}

export const NEIGHBOR_WIDTH = 3;

export const candidateWidth = (search: Search): number =>
  4 + (search.forRanker && !isShort(search) ? search.horizon - 1 : 0);

/** Two float32 take the place of one float64. */
const placesOf = (floats: number): number => Math.ceil(floats / 2);

export function flatten(findings: readonly Finding[]): Float64Array {
  let length = 0;
  for (const { neighbors, candidates, shapes } of findings)
    length += 7 + neighbors.length + candidates.length + placesOf(shapes?.length ?? 0);
  const flat = new Float64Array(length);
  const floats = new Float32Array(flat.buffer);
  let at = 0;
  for (const { index, apSetSize, threshold, outside, neighbors, candidates, shapes } of findings) {
    flat[at++] = index;
    flat[at++] = apSetSize;
    flat[at++] = threshold;
    flat[at++] = outside;
    for (const numbers of [neighbors, candidates]) {
      flat[at++] = numbers.length;
      flat.set(numbers, at);
      at += numbers.length;
    }
    flat[at++] = shapes?.length ?? 0;
    if (shapes) floats.set(shapes, 2 * at);
    at += placesOf(shapes?.length ?? 0);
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
  const floats = (): Float32Array | undefined => {
    const first = at + 1;
    const length = flat[at];
    at = first + placesOf(length);
    return length === 0 ? undefined : new Float32Array(flat.buffer, 8 * first, length);
  };
  while (at < flat.length) {
    findings.push({
      index: flat[at++],
      apSetSize: flat[at++],
      threshold: flat[at++],
      outside: flat[at++],
      neighbors: numbers(),
      candidates: numbers(),
      shapes: floats(),
    });
  }
  return findings;
}
