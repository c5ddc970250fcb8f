import type { Bounds } from "../proximity/types.js";

/** The normal quantile of a two-sided 95% interval. */
const Z = 1.959964;

/** Wilson's score interval for the rate of acceptance, which holds up at small counts and rates near 0. */
export function acceptanceInterval(accepted: number, shown: number): Bounds {
  if (shown === 0) return { lower: 0, upper: 1 };
  const hits = Math.min(accepted, shown);
  const middle = (hits + Z ** 2 / 2) / (shown + Z ** 2);
  const half = (Z * Math.sqrt((hits * (shown - hits)) / shown + Z ** 2 / 4)) / (shown + Z ** 2);
  return { lower: Math.max(middle - half, 0), upper: Math.min(middle + half, 1) };
}
