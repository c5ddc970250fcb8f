/** The model's forward pass: in the kernel for ranking, and here for training, which needs the activations. */
import { kernelOn } from "../proximity/local/kernel.js";
import type { Model } from "./ranker.js";

/** Units are summed this many at a time, which is what makes the pass fast. Their number is a multiple. */
export const UNIT_GROUP = 4;

export interface FlatModel {
  /** The number of features. */
  readonly width: number;
  /** The linear ones, then for each unit its weights, its bias and its output weight. */
  readonly weights: Float64Array;
}

const flattened = new WeakMap<Model, Float64Array>();

function weightsOf(model: Model): Float64Array {
  const weights =
    flattened.get(model) ??
    Float64Array.from([
      ...model.linear,
      ...model.units.flatMap((unit) => [...unit.weights, unit.bias, unit.output]),
    ]);
  flattened.set(model, weights);
  return weights;
}

const PAGE = 65_536;
/** Where the kernel finds its arguments. Each has room for the largest model, and for `ROWS_AT_ONCE`. */
const AT = { scratch: PAGE, scores: 2 * PAGE, rows: 3 * PAGE, weights: 4 * PAGE, end: 8 * PAGE };
const ROWS_AT_ONCE = 64;

function startScorer() {
  const memory = new WebAssembly.Memory({ initial: AT.end / PAGE, maximum: AT.end / PAGE, shared: true });
  return {
    call: kernelOn(memory).scoreRows,
    weights: new Float64Array(memory.buffer, AT.weights),
    rows: new Float32Array(memory.buffer, AT.rows, PAGE / 4),
    scores: new Float64Array(memory.buffer, AT.scores, ROWS_AT_ONCE),
  };
}

let scorer: ReturnType<typeof startScorer> | undefined;

/** One score for each row of features. The kernel gives the same bits as `score`, and is faster. */
export function scoresOf(model: Model, rows: Float32Array): number[] {
  scorer ??= startScorer();
  const width = model.linear.length;
  const scores: number[] = [];
  scorer.weights.set(weightsOf(model));
  for (let first = 0; first < rows.length; first += ROWS_AT_ONCE * width) {
    const some = rows.subarray(first, first + ROWS_AT_ONCE * width);
    const count = some.length / width;
    scorer.rows.set(some);
    scorer.call(AT.weights, model.units.length, width, AT.rows, count, AT.scores, AT.scratch);
    for (let i = 0; i < count; i++) scores.push(scorer.scores[i]);
  }
  return scores;
}

/** The score of the row at `row`. Writes the units' activations from `activations[at]` on. */
export function score(
  { width, weights }: FlatModel,
  rows: Float32Array,
  row: number,
  activations: Float64Array,
  at: number,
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
