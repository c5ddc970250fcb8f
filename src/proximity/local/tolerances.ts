/** How far a search may err, and how that allowance is spent. Only `rounding` and `underflow` bear on truth. */
import type { Search } from "../types.js";
import type { GraphImage } from "./packed-graph.js";

const env = (name: string, value: number): number => Number(process.env[name] ?? value);
/** A durable search goes to this share of ε; the rest becomes room for drift. */
const DURABLE_SHARE = env("DUR", 0.25);
/** The share of a list's floor that the boundary may add to a node that is no hub. */
const SCREEN_SHARE = env("SCR", 0.6);
/** The share of the slack that the boundary may add to a candidate of depth 2. */
const DEEP_SHARE = env("DEEP", 1);
/** What a lane's push really costs, over the most that its threshold allows, in pulled edges. */
const PUSH_COST = env("PUSH", 0.3);
const RETURN_SHARE = env("RET", 0.1);
/** The kernel's LONGEST_SUM. */
const LONGEST_SUM = 1024;
/** Scaled weights within this factor of 1 leave float32 enough range. */
const WEIGHT_RANGE = 2 ** 40;

/** The ε that the search aims for. */
export const slackOf = (search: Search): number => search.epsilon * (search.durable ? DURABLE_SHARE : 1);

export const fitsFloat32 = ({ lightest, heaviest, scale }: GraphImage): boolean =>
  lightest * scale >= 1 / WEIGHT_RANGE && heaviest * scale <= WEIGHT_RANGE;

/** The relative error of a gain. All terms are positive, so each rounding on a term's way adds 2^−24. */
export function rounding({ longestRow }: GraphImage, horizon: number): number {
  const perLevel = Math.min(longestRow, LONGEST_SUM) + longestRow / LONGEST_SUM + 12;
  return 1.02 * horizon * perLevel * 2 ** -24;
}

/** The absolute error of a gain from float32 underflow, at 2^−149 an operation, generously. */
export function underflow({ lightest, heaviest, scale, longestRow }: GraphImage, horizon: number): number {
  const largestDegree = Math.max(1, heaviest * scale * longestRow);
  return (2 ** -146 * horizon ** 3 * largestDegree) / Math.min(1, lightest * scale);
}

/** How many steps of first returns matter, and the threshold that keeps R(L) within its share of the slack. */
export function returnPlan(search: Search): { steps: number; threshold: number } {
  const length = search.horizon - (search.includeFriends ? 1 : 2);
  let doubt = 0;
  for (let u = 3; u < length; u++) doubt += (u - 2) * (length - u);
  return { steps: length - 1, threshold: (RETURN_SHARE * slackOf(search) * length) / Math.max(1, doubt) };
}

/** What ρ at a level adds to a score, if the last `depth` steps are exact. */
const levelWeight = (horizon: number, level: number, depth: number): number => {
  const steps = Math.max(0, horizon - 1 - level - depth);
  return (steps * (steps + 1)) / 2;
};

/**
 * Each level's threshold, in units of floor ÷ degree. A level costs about 1 ÷ its threshold, so an
 * allowance is best split by the square roots of the levels' weights.
 */
export function levelShares(horizon: number, slack: number): number[] {
  const split = (allowance: number, depth: number): number[] => {
    const roots = Array.from({ length: horizon - 1 }, (_, level) =>
      Math.sqrt(levelWeight(horizon, level, depth)),
    );
    const sum = roots.slice(2).reduce((total, root) => total + root, 0);
    return roots.map((root) => (root === 0 ? Number.POSITIVE_INFINITY : allowance / (root * sum)));
  };
  const deep = split(DEEP_SHARE * slack, 2);
  return split(SCREEN_SHARE, 0).map((share, level) => Math.min(share, deep[level]));
}

/**
 * The degree above which nodes are pulled one by one instead of being covered by the thresholds.
 * `pushesPerDegree` is how many more edges the block may push for each unit of that degree.
 */
export function hubDegree({ hubEdges, meanWeight }: GraphImage, pushesPerDegree: number): number {
  let best = hubEdges[0];
  const cost = ([degree, edges]: typeof best): number =>
    (PUSH_COST * pushesPerDegree * degree) / meanWeight + 3 * edges;
  for (const pair of hubEdges) if (cost(pair) < cost(best)) best = pair;
  return best[0];
}
