/** Turns a finding into what callers see: ids, times and the certificate. */
import { certificate, precisionFor, timeBounds } from "../bounds.js";
import { farthest } from "../settings.js";
import type { Candidate, Expansion, Neighbor, Search } from "../types.js";
import { candidateWidth, type Finding, NEIGHBOR_WIDTH } from "./finding.js";
import type { PackedGraph } from "./packed-graph.js";

const NO_SHARES: readonly number[] = [];

/**
 * How much of (1 + ε) · floor − outside drift may use up, so that the certificate still holds. Bounds are
 * widened by it, so it is capped where a wide gap would make them vague.
 */
function roomOf(floor: number, outside: number, epsilon: number): number {
  const room = (1 + epsilon) * floor - outside;
  return Math.max(0, Math.min(room, Math.min(2 * epsilon, 0.5) * floor) * (1 - 1e-9));
}

export function toExpansion(
  node: string,
  finding: Finding,
  packed: PackedGraph,
  search: Search,
  mutuals?: ReadonlyMap<string, number>,
): Expansion {
  const { neighbors: numbers, outside } = finding;
  const length = numbers.length / NEIGHBOR_WIDTH;
  let least = length === 0 ? 0 : Number.POSITIVE_INFINITY;
  for (let i = 0; i < length; i++) least = Math.min(least, numbers[i * NEIGHBOR_WIDTH + 1]);
  const floor = length === search.k ? least : 0;
  const room = search.durable ? roomOf(floor, outside, search.epsilon) : 0;
  const precision = precisionFor(least);
  const limit = farthest(search);

  // Intervals are widened where needed, so that a list is sorted by both of its bounds.
  const lowerGains: number[] = [];
  for (let i = 0, gain = Number.POSITIVE_INFINITY; i < length; i++) {
    gain = Math.min(gain, numbers[i * NEIGHBOR_WIDTH + 1]);
    lowerGains.push(gain);
  }
  const neighbors = new Array<Neighbor>(length);
  for (let i = length - 1, upperGain = 0; i >= 0; i--) {
    upperGain = Math.max(upperGain, numbers[i * NEIGHBOR_WIDTH + 2]);
    const { lower, upper } = timeBounds(limit, lowerGains[i] - room, upperGain + room, precision);
    neighbors[i] = { id: packed.ids[numbers[i * NEIGHBOR_WIDTH]], lower, upper };
  }
  const { certified, epsilon } = certificate(floor, outside, search.epsilon);
  const beyond = outside + room === 0 ? limit : timeBounds(limit, 0, outside + room, precision).lower;
  return {
    node,
    certified,
    epsilon,
    neighbors,
    apSet: { size: finding.apSetSize, outside: beyond, threshold: finding.threshold },
    floor,
    room,
    candidates: toCandidates(finding.candidates, packed, search, room, mutuals),
    shapes: finding.shapes,
  };
}

function toCandidates(
  numbers: ArrayLike<number>,
  packed: PackedGraph,
  search: Search,
  room: number,
  mutuals?: ReadonlyMap<string, number>,
): Candidate[] {
  const width = candidateWidth(search);
  const candidates: Candidate[] = [];
  for (let at = 0, gain = Number.POSITIVE_INFINITY; at < numbers.length; at += width) {
    gain = Math.min(gain, numbers[at + 3]);
    const least = numbers[at + 1];
    const { lower, upper } = timeBounds(
      2 * search.horizon,
      least - room,
      numbers[at + 2] + room,
      precisionFor(least),
    );
    let shares = NO_SHARES;
    if (search.withShares) {
      const scores: number[] = [];
      for (let i = at + 4; i < at + width; i++) scores.push(numbers[i]);
      const sum = scores.reduce((total, score) => total + score, 0) || 1;
      shares = scores.map((score) => score / sum);
    }
    const position = numbers[at] | 0;
    const id = packed.ids[position];
    candidates.push({
      id,
      place: packed.nodeAt(position),
      row: candidates.length,
      gain,
      lower,
      upper,
      shares,
      mutuals: mutuals?.get(id),
    });
  }
  return candidates;
}
