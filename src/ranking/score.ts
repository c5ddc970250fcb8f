/** The model's forward pass, which ranking and training share. */
import { FEATURES } from "./features.js";

export const WIDTH = FEATURES.length;
/** Flat weights: the linear ones, then for each unit its weights, its bias and its output weight. */
export const STRIDE = WIDTH + 2;
/** Units are summed this many at a time, which is what makes the pass fast. Their number is a multiple. */
export const UNIT_GROUP = 4;

/** The score of the row at `row`. Writes the units' activations from `activations[at]` on. */
export function score(
  weights: Float64Array,
  rows: Float32Array,
  row: number,
  activations: Float64Array,
  at = 0,
): number {
  const width = WIDTH;
  const stride = STRIDE;
  let sum = 0;
  for (let f = 0; f < width; f++) sum += weights[f] * rows[row + f];
  for (let first = width; first < weights.length; first += UNIT_GROUP * stride, at += UNIT_GROUP) {
    let a = 0;
    let b = 0;
    let c = 0;
    let d = 0;
    for (let f = 0, w = first; f < width; f++, w++) {
      const feature = rows[row + f];
      a += weights[w] * feature;
      b += weights[w + stride] * feature;
      c += weights[w + 2 * stride] * feature;
      d += weights[w + 3 * stride] * feature;
    }
    activations[at] = a;
    activations[at + 1] = b;
    activations[at + 2] = c;
    activations[at + 3] = d;
    for (let unit = 0, bias = first + width; unit < UNIT_GROUP; unit++, bias += stride) {
      const input = activations[at + unit] + weights[bias];
      // max(0, input) without a branch, which would be mispredicted half of the time.
      const activation = (input + Math.abs(input)) / 2;
      activations[at + unit] = activation;
      sum += weights[bias + 1] * activation;
    }
  }
  return sum;
}
