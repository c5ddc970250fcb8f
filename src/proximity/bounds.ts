import type { Bounds } from "./types.js";

/** Covers the float64 arithmetic on times of at most 32. */
const TIME_ROUNDING = 2e-14;

/** The power of ten that keeps five digits of `gain` when a time is rounded. */
export function precisionFor(gain: number): number {
  let precision = 1e5;
  while (gain * precision < 1e4 && precision < 1e13) precision *= 10;
  return precision;
}

/** The time interval of a gain interval, rounded outward to a multiple of 1 ÷ `precision`. */
export function timeBounds(
  farthest: number,
  lowerGain: number,
  upperGain: number,
  precision: number,
): Bounds {
  return {
    lower: Math.max(0, Math.floor((farthest - upperGain - TIME_ROUNDING) * precision) / precision),
    upper: Math.min(farthest, Math.ceil((farthest - lowerGain + TIME_ROUNDING) * precision) / precision),
  };
}

/** What a list proves, from its smallest lower gain and the largest upper gain outside it. */
export function certificate(
  floor: number,
  outside: number,
  epsilon: number,
): { certified: boolean; epsilon: number | null } {
  if ((1 + epsilon) * floor >= outside) return { certified: true, epsilon };
  return {
    certified: false,
    epsilon: floor > 0 ? (outside / floor - 1) * (1 + 1e-12) + Number.EPSILON : null,
  };
}
