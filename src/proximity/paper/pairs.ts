/** Finds the active pairs of a node: the paper's S_i, with the bounds of its equation (5). */
import type { Adjacency } from "../../graph/adjacency.js";
import type { Measure } from "../types.js";
import type { ApSet, ApSetBuilder } from "./ap-set.js";

/** Bounds on the gains between a source and one other node. */
export interface Pair {
  readonly other: number;
  /** From the source to `other`, by the AP-set of `other`. */
  outLow: number;
  outHigh: number;
  /** From `other` to the source, by the AP-set of the source. 0 for the measure `hitting`. */
  backLow: number;
  backHigh: number;
}

interface ActivePairs {
  readonly pairs: Pair[];
  /** No eligible node without a pair has a larger gain. */
  readonly beyond: number;
}

export interface PairSource {
  apSet(destination: number): ApSet;
  /** `wanted` is how many of the nearest must be among the pairs, as far as they are in range. */
  pairsOf(source: number, eligible: (other: number) => boolean, wanted: number): ActivePairs;
}

interface Scope {
  readonly horizon: number;
  readonly measure: Measure;
}

/** The bounds on a node's gain in `set`, given its place there or -1. */
export function gainBounds(set: ApSet, place: number): [low: number, high: number] {
  return place < 0 ? [0, set.outside] : [set.low[place], set.high[place]];
}

/** The paper's way: the AP-sets of all destinations, and for each source those that hold it. */
export function allDestinations(graph: Adjacency, builder: ApSetBuilder, { measure }: Scope): PairSource {
  const sets = Array.from({ length: graph.size }, (_, destination) => builder.build(destination));
  const { first, holders } = transpose(sets);
  const largestOutside = sets.reduce((largest, set) => Math.max(largest, set.outside), 0);
  const ownPlace = new Int32Array(graph.size).fill(-1);
  const roundTrip = measure === "commute";

  function pairsOf(source: number, eligible: (other: number) => boolean): ActivePairs {
    const own = sets[source];
    const pairs: Pair[] = [];
    const add = (other: number, place: number): void => {
      if (eligible(other)) {
        const [outLow, outHigh] = gainBounds(sets[other], place);
        const [backLow, backHigh] = roundTrip ? gainBounds(own, ownPlace[other]) : [0, 0];
        pairs.push({ other, outLow, outHigh, backLow, backHigh });
      }
      ownPlace[other] = -1;
    };
    own.members.forEach((member, place) => {
      ownPlace[member] = place;
    });
    for (let at = first[source]; at < first[source + 1]; at += 2) add(holders[at], holders[at + 1]);
    for (const member of own.members) if (ownPlace[member] >= 0) add(member, -1);
    return { pairs, beyond: own.exhausted ? 0 : largestOutside + (roundTrip ? own.outside : 0) };
  }
  return { apSet: (destination) => sets[destination], pairsOf };
}

/** AP(i, *): from `first[i]` on, `holders` alternates a destination and the place of i in its set. */
function transpose(sets: readonly ApSet[]): { first: Float64Array; holders: Int32Array } {
  const first = new Float64Array(sets.length + 1);
  for (const { members } of sets) for (const member of members) first[member + 1] += 2;
  for (let i = 0; i < sets.length; i++) first[i + 1] += first[i];
  const holders = new Int32Array(first[sets.length]);
  const next = first.slice();
  sets.forEach(({ members }, destination) => {
    members.forEach((member, place) => {
      holders[next[member]++] = destination;
      holders[next[member]++] = place;
    });
  });
  return { first, holders };
}

/**
 * For a few sources: builds AP-sets in the order of a ceiling on the gain, until no other
 * destination can be among the nearest or in range.
 */
export function nearbyDestinations(graph: Adjacency, builder: ApSetBuilder, scope: Scope): PairSource {
  const sets = new Map<number, ApSet>();
  const roundTrip = scope.measure === "commute";
  const edgeOfRange = (scope.horizon - builder.range) * (roundTrip ? 2 : 1);

  function apSet(destination: number): ApSet {
    const set = sets.get(destination) ?? builder.build(destination);
    sets.set(destination, set);
    return set;
  }

  function pairsOf(source: number, eligible: (other: number) => boolean, wanted: number): ActivePairs {
    const ceilings = gainCeilings(graph, source, scope);
    const own = roundTrip ? apSet(source) : undefined;
    const ownPlaces = new Map(Array.from(own?.members ?? [], (member, place) => [member, place]));
    const queue: number[] = [];
    let beyond = 0;
    ceilings.forEach((ceiling, other) => {
      if (ceiling === 0 || !eligible(other)) return;
      if (ceiling >= edgeOfRange || ownPlaces.has(other)) queue.push(other);
      else beyond = Math.max(beyond, ceiling);
    });

    const pairs: Pair[] = [];
    const bestLows: number[] = [];
    for (const other of queue.sort((a, b) => ceilings[b] - ceilings[a])) {
      if (bestLows[wanted - 1] > ceilings[other]) return { pairs, beyond: Math.max(beyond, ceilings[other]) };
      const set = apSet(other);
      const [outLow, outHigh] = gainBounds(set, set.members.indexOf(source));
      const [backLow, backHigh] = own ? gainBounds(own, ownPlaces.get(other) ?? -1) : [0, 0];
      pairs.push({ other, outLow, outHigh, backLow, backHigh });
      bestLows.push(outLow + backLow);
      bestLows.sort((a, b) => b - a).splice(wanted);
    }
    return { pairs, beyond };
  }
  return { apSet, pairsOf };
}

/**
 * `g(i, j) ≤ Σ_t (T − t) · p_t(i, j)`, which counts every visit to j as if it were the first.
 * The way back is at most `d(i) / d(j)` times that.
 */
function gainCeilings(graph: Adjacency, source: number, { horizon, measure }: Scope): Float64Array {
  const { size, start, count, target, weights, weightMask, degree } = graph;
  const ceilings = new Float64Array(size);
  let mass = new Float64Array(size);
  let next = new Float64Array(size);
  mass[source] = 1;
  for (let t = 1; t < horizon; t++) {
    for (let u = 0; u < size; u++) {
      if (mass[u] === 0) continue;
      for (let at = start[u], end = at + count[u]; at < end; at++) {
        next[target[at]] += mass[u] * (weights[at & weightMask] / degree[u]);
      }
    }
    for (let u = 0; u < size; u++) ceilings[u] += (horizon - t) * next[u];
    [mass, next] = [next, mass.fill(0)];
  }
  if (measure === "hitting") return ceilings;
  return ceilings.map((ceiling, u) => (ceiling === 0 ? 0 : ceiling * (1 + degree[source] / degree[u])));
}
