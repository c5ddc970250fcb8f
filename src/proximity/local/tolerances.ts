/** How far a search may err, and how that allowance is spent. Only `rounding` and `underflow` bear on truth. */
import type { Search } from "../types.js";
import type { GraphImage } from "./graph-image.js";

/** A durable search goes to this share of ε; the rest becomes room for drift. */
const DURABLE_SHARE = 0.25;
/** The share of the slack that the bounds on return times may take. */
const RETURN_SHARE = 0.2;
/** The kernel's LONGEST_SUM. */
const LONGEST_SUM = 1024;
/** Its LONGEST_PUSHED, for the one-lane walk. */
const LONGEST_PUSHED = 8192;
/** Scaled weights within this factor of 1 leave float32 enough range. */
const WEIGHT_RANGE = 2 ** 40;

/** The ε that the search aims for. */
export const slackOf = (search: Search): number => search.epsilon * (search.durable ? DURABLE_SHARE : 1);

export const fitsFloat32 = ({ lightest, heaviest, scale }: GraphImage): boolean =>
  lightest * scale >= 1 / WEIGHT_RANGE && heaviest * scale <= WEIGHT_RANGE;

/** The relative error of a gain. All terms are positive, so each rounding on a term's way adds 2^−24. */
export function rounding({ longestRow }: GraphImage, horizon: number, isOneLane: boolean): number {
  const perLevel =
    Math.min(longestRow, isOneLane ? LONGEST_PUSHED : LONGEST_SUM) + longestRow / LONGEST_SUM + 12;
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

/** Whether every walk leaves a trace in float32, so that a node without one is out of reach. */
export const losesNoWalk = (
  { lightest, heaviest, scale, longestRow }: GraphImage,
  horizon: number,
): boolean =>
  (lightest / heaviest / longestRow) ** horizon * Math.min(1, lightest * scale, 1 / (lightest * scale)) >
  2 ** -120;
