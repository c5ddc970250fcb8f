import type { Surroundings } from "./surroundings.js";

/** Writes one candidate's features from `row[at]` on. `arrival` is the node at which walks find them. */
type Describer = (arrival: number, row: Float32Array, at: number) => void;

/** Features that come from one kind of fact. A change of meaning needs a new `RANKER_VERSION`. */
export interface FeatureSet {
  /** In the order in which they are written. Most are logarithms or shares. */
  readonly names: readonly string[];
  /** Does the work that all of one person's candidates share. `timeScale` is in seconds. */
  begin(around: Surroundings, timeScale: number): Describer;
}

/** Keeps the logarithm of nothing finite. */
export const log = (value: number, least: number): number => Math.log(value + least);

export function bitCount(bits: number): number {
  const pairs = bits - ((bits >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
