/** The model's forward pass, which ranking and training share. */
import type { Model } from "./ranker.js";

/** Units are summed this many at a time, which is what makes the pass fast. Their number is a multiple. */
export const UNIT_GROUP = 4;

export interface FlatModel {
  /** The number of features. */
  readonly width: number;
  /** The linear ones, then for each unit its weights, its bias and its output weight. */
  readonly weights: Float64Array;
}

const flattened = new WeakMap<Model, FlatModel & { activations: Float64Array }>();

function flatten(model: Model) {
  const width = model.linear.length;
  const units = UNIT_GROUP * Math.ceil(model.units.length / UNIT_GROUP);
  const weights = new Float64Array(width + units * (width + 2));
  weights.set([...model.linear, ...model.units.flatMap((unit) => [...unit.weights, unit.bias, unit.output])]);
  const flat = { width, weights, activations: new Float64Array(units) };
  flattened.set(model, flat);
  return flat;
}

/** One score for each row of features. */
export function scoresOf(model: Model, rows: Float32Array): number[] {
  const flat = flattened.get(model) ?? flatten(model);
  const scores: number[] = [];
  for (let row = 0; row < rows.length; row += flat.width)
    scores.push(score(flat, rows, row, flat.activations));
  return scores;
}

/** The score of the row at `row`. Writes the units' activations from `activations[at]` on. */
export function score(
  { width, weights }: FlatModel,
  rows: Float32Array,
  row: number,
  activations: Float64Array,
  at = 0,
): number {
  const stride = width + 2;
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
