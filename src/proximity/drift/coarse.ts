/**
 * The coarse drift, which needs to know nothing of a list. With Q the transition matrix after the batch
 * and Δ its change, for every other node j:
 *
 *     |change of g(i,j)|  ≤  [ Σ_s (T−1−s) · Q^s δ ]_i      δ_u = the mass that row u moved
 *     rise of g(j,i)      ≤  [ Σ_s c_s · a Q^s ]_i          a_k = Σ_u max(Δ_uk, 0); a fall likewise
 *
 * c_s = (T−1−s) + (T−3−s) + …, because a walk can be at u on every second step at most. The bounds
 * hold from every moment inside the batch to its end, so a list may be of any version in between.
 */
import type { Adjacency } from "../../graph/adjacency.js";
import type { Changes, WeightRange } from "./changes.js";
import { COARSE_FALL_IN, COARSE_OUT, COARSE_RISE_IN, type Field, RISE_IN, RISE_OUT } from "./field.js";

export interface DriftSettings {
  readonly horizon: number;
  readonly epsilon: number;
  /** 1 if the way back counts, as it does for commute times, else 0. */
  readonly inbound: number;
}

export function seedCoarse(field: Field, graph: Adjacency, changes: Changes, settings: DriftSettings): void {
  const { start, count, target, weights, weightMask, degree } = graph;
  const { horizon, inbound } = settings;
  // A node without edges passes nothing on.
  const seedOut = (node: number, part: number, moved: number): void => {
    if (degree[node] > 0)
      for (let s = 0; s < horizon - 1; s++) field.seed(s, node, part, (horizon - 1 - s) * moved);
  };
  // a Q^s = d ∘ Q^s (a ÷ d)
  const seedIn = (node: number, part: number, mass: number): void => {
    if (inbound === 0 || degree[node] === 0 || mass === 0) return;
    for (let s = 0; s < horizon - 1; s++)
      field.seed(s, node, part, (Math.floor((horizon - s) ** 2 / 4) * mass) / degree[node]);
  };

  for (const [u, ranges] of changes.ranges) {
    const moved = forEachMove(graph, u, ranges, (k, rise, fall) => {
      seedIn(k, COARSE_RISE_IN, rise);
      seedIn(k, COARSE_FALL_IN, fall);
    });
    seedOut(u, COARSE_OUT, moved);
  }
  // A node that enters or leaves all lists counts as one whose gains came from nothing, in the fine drift too.
  for (const u of changes.toggled) {
    for (let at = start[u], end = at + count[u]; at < end; at++) {
      const weight = weights[at & weightMask];
      for (const part of [COARSE_OUT, RISE_OUT]) seedOut(target[at], part, weight / degree[target[at]]);
      for (const part of [COARSE_RISE_IN, RISE_IN]) seedIn(target[at], part, weight / degree[u]);
    }
  }
}

/**
 * Reports how far each entry of row u can have risen and fallen, and returns δ_u. At any moment of the
 * batch, P_uk was between least ÷ mostDegree and most ÷ leastDegree.
 */
function forEachMove(
  { start, count, target, weights, weightMask, degree }: Adjacency,
  u: number,
  ranges: ReadonlyMap<number, WeightRange>,
  report: (k: number, rise: number, fall: number) => void,
): number {
  const end = start[u] + count[u];
  const present = new Map<number, number>();
  let steady = 0;
  for (let at = start[u]; at < end; at++) {
    if (ranges.has(target[at])) present.set(target[at], weights[at & weightMask]);
    else steady += weights[at & weightMask];
  }
  let [lost, gained, leastDegree, mostDegree] = [0, 0, steady, steady];
  for (const [k, { least, most }] of ranges) {
    leastDegree += least;
    mostDegree += most;
    lost += most - (present.get(k) ?? 0);
    gained += (present.get(k) ?? 0) - least;
  }
  // These differences are formed from the changes alone, so a tiny change keeps its digits.
  let [rises, falls] = [0, 0];
  const move = (k: number, now: number, least: number, most: number): void => {
    const share = now === 0 ? 0 : now / degree[u];
    const rise = (share * lost + (now - least)) / mostDegree;
    const fall = leastDegree === 0 ? 1 - share : Math.min(1, (share * gained + (most - now)) / leastDegree);
    rises += rise;
    falls += fall;
    report(k, rise, fall);
  };
  for (let at = start[u]; at < end; at++) {
    const weight = weights[at & weightMask];
    if (!ranges.has(target[at])) move(target[at], weight, weight, weight);
  }
  for (const [k, { least, most }] of ranges) move(k, present.get(k) ?? 0, least, most);
  // A row that is never empty gains what it loses.
  return leastDegree === 0 ? 1 : Math.min(1, rises, falls);
}
