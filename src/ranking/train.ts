/** Fits a ranker's model: a linear score plus one layer of rectified units, by Adam on a softmax loss. */
import { type Random, shuffle } from "../common/random.js";
import type { Model } from "./ranker.js";
import { type FlatModel, score, UNIT_GROUP } from "./score.js";

/** One person's candidates, of which at least one is a hidden friend. */
export interface Example {
  /** From `describe`. Training rescales them in place. */
  readonly rows: Float32Array;
  /** The positions of the hidden friends. */
  readonly hits: readonly number[];
  /** Where candidates were sampled: from this position on, each stands for `weight` of them. */
  readonly sampled?: { readonly from: number; readonly weight: number };
}

const UNITS = 4 * UNIT_GROUP;
const BATCH = 16;
const EPOCHS = 10;
const FEWEST_STEPS = 1000;
const LEARNING_RATE = 0.005;
/** The precision of the weights' prior. The fewer the edges, the closer the model stays to a linear one. */
const PRIOR = 25;
/** Smaller slopes are rounded at random to this or to 0: as good on average, for far fewer backward passes. */
const SMALL_SLOPE = 0.05;

/** `edges` is the number of different hidden edges behind the examples: what there is to learn from. */
export function train(
  features: readonly string[],
  examples: Example[],
  edges: number,
  random: Random,
): Model {
  const width = features.length;
  const stride = width + 2;
  const { mean, spread } = standardize(examples, width);
  const learner = new Learner(width, random, PRIOR / edges);
  const steps = Math.max(FEWEST_STEPS, Math.ceil((EPOCHS * examples.length) / BATCH));
  for (let step = 0, next = 0; step < steps; step++) {
    for (let i = 0; i < BATCH; i++, next = (next + 1) % examples.length) {
      if (next === 0) shuffle(examples, random);
      learner.learn(examples[next]);
    }
    learner.step(LEARNING_RATE * (1 - step / steps));
  }

  // The scaling moves into the weights, so that ranking reads raw features.
  const short = (value: number): number => Number(value.toPrecision(7));
  const raw = (first: number) => features.map((_, f) => short(learner.weights[first + f] / spread[f]));
  const units = Array.from({ length: UNITS }, (_, unit) => {
    const weights = raw(width + unit * stride);
    const [bias, output] = learner.weights.subarray(2 * width + unit * stride);
    const shift = weights.reduce((sum, weight, f) => sum + weight * mean[f], 0);
    return { weights, bias: short(bias - shift), output: short(output) };
  });
  return { features, linear: raw(0), units };
}

function standardize(
  examples: readonly Example[],
  width: number,
): { mean: Float64Array; spread: Float64Array } {
  const sums = new Float64Array(width);
  const squares = new Float64Array(width);
  let count = 0;
  for (const { rows } of examples) {
    count += rows.length / width;
    for (let at = 0; at < rows.length; at++) {
      sums[at % width] += rows[at];
      squares[at % width] += rows[at] * rows[at];
    }
  }
  const mean = sums.map((sum) => sum / count);
  // The floor keeps a feature that hardly varied in training from ruling the score when it does.
  const spread = squares.map((sum, f) => Math.sqrt(Math.max(0.0025, sum / count - mean[f] * mean[f])));
  for (const { rows } of examples) {
    for (let at = 0; at < rows.length; at++) rows[at] = (rows[at] - mean[at % width]) / spread[at % width];
  }
  return { mean, spread };
}

class Learner implements FlatModel {
  readonly weights: Float64Array;
  readonly #gradient: Float64Array;
  readonly #momentum: Float64Array;
  readonly #variance: Float64Array;
  #activations = new Float64Array(0);
  #scores = new Float64Array(0);
  #steps = 0;

  constructor(
    readonly width: number,
    private readonly random: Random,
    private readonly decay: number,
  ) {
    const size = width + UNITS * (width + 2);
    this.weights = new Float64Array(size);
    this.#gradient = new Float64Array(size);
    this.#momentum = new Float64Array(size);
    this.#variance = new Float64Array(size);
    for (let at = width; at < size; at++) this.weights[at] = (2 * random() - 1) / Math.sqrt(width);
  }

  /** Adds the gradient of `−Σ_hits log softmax(score)`, damped so that busy people do not drown the rest. */
  learn({ rows, hits, sampled }: Example): void {
    const { width } = this;
    const length = rows.length / width;
    if (length > this.#scores.length) {
      this.#scores = new Float64Array(length);
      this.#activations = new Float64Array(length * UNITS);
    }
    const scores = this.#scores;
    let best = Number.NEGATIVE_INFINITY;
    for (let i = 0; i < length; i++) {
      scores[i] = score(this, rows, i * width, this.#activations, i * UNITS);
      best = Math.max(best, scores[i]);
    }
    let total = 0;
    for (let i = 0; i < length; i++) {
      scores[i] = Math.exp(scores[i] - best) * (sampled && i >= sampled.from ? sampled.weight : 1);
      total += scores[i];
    }
    for (let i = 0; i < length; i++) scores[i] /= total;
    for (const hit of hits) scores[hit] -= 1 / hits.length;
    const importance = Math.sqrt(hits.length);
    for (let i = 0; i < length; i++) {
      const size = Math.abs(scores[i]);
      if (size < SMALL_SLOPE * this.random()) continue;
      this.#backward(rows, i, Math.sign(scores[i]) * Math.max(size, SMALL_SLOPE) * importance);
    }
  }

  step(rate: number): void {
    const { weights } = this;
    const momentum = this.#momentum;
    const variance = this.#variance;
    this.#steps++;
    const size = (rate * Math.sqrt(1 - 0.99 ** this.#steps)) / (1 - 0.9 ** this.#steps);
    for (let at = 0; at < weights.length; at++) {
      const gradient = this.#gradient[at] / BATCH + this.decay * weights[at];
      momentum[at] = 0.9 * momentum[at] + 0.1 * gradient;
      variance[at] = 0.99 * variance[at] + 0.01 * gradient * gradient;
      weights[at] -= (size * momentum[at]) / (Math.sqrt(variance[at]) + 1e-8);
    }
    this.#gradient.fill(0);
  }

  #backward(rows: Float32Array, i: number, slope: number): void {
    const gradient = this.#gradient;
    const { width } = this;
    const row = i * width;
    for (let f = 0; f < width; f++) gradient[f] += slope * rows[row + f];
    for (let unit = 0, first = width; unit < UNITS; unit++, first += width + 2) {
      const activation = this.#activations[i * UNITS + unit];
      if (activation === 0) continue;
      const inner = slope * this.weights[first + width + 1];
      for (let f = 0; f < width; f++) gradient[first + f] += inner * rows[row + f];
      gradient[first + width] += inner;
      gradient[first + width + 1] += slope * activation;
    }
  }
}
