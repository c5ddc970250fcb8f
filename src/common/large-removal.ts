/** Fewer removals than this are too few for their share to mean anything. */
export const LEAST_QUESTIONED = 10;

/** Whether so many removals are more than `share` of the `base`. A share of 1 allows any number. */
export const isLargeRemoval = (removals: number, base: number, share: number): boolean =>
  share < 1 && removals >= LEAST_QUESTIONED && removals > share * base;
