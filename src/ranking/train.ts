/** Fits a ranker's model: a linear score plus one layer of rectified units, by Adam on a softmax loss. */
import { type Random, shuffle } from "../graph/random.js";
import { FEATURES } from "./features.js";
import type { Model } from "./ranker.js";
import { STRIDE, score, UNIT_GROUP, WIDTH } from "./score.js";

/** One person's candidates, of which at least one is a hidden friend. */
export interface Example {
  /** From `describe`. Training rescales them in place. */
  readonly rows: Float32Array;
  /** The positions of the hidden friends. */
  readonly hits: readonly number[];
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

const SIZE = WIDTH + UNITS * STRIDE;

/** `edges` is the number of different hidden edges behind the examples: what there is to learn from. */
export function train(examples: Example[], edges: number, random: Random): Model {
  const { mean, spread } = standardize(examples);
  const learner = new Learner(random, PRIOR / edges);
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
  const raw = (first: number) => FEATURES.map((_, f) => short(learner.weights[first + f] / spread[f]));
  const units = Array.from({ length: UNITS }, (_, unit) => {
    const weights = raw(WIDTH + unit * STRIDE);
    const [bias, output] = learner.weights.subarray(2 * WIDTH + unit * STRIDE);
    const shift = weights.reduce((sum, weight, f) => sum + weight * mean[f], 0);
    return { weights, bias: short(bias - shift), output: short(output) };
  });
  return { features: FEATURES, linear: raw(0), units };
}

function standardize(examples: readonly Example[]): { mean: Float64Array; spread: Float64Array } {
  const sums = new Float64Array(WIDTH);
  const squares = new Float64Array(WIDTH);
  let count = 0;
  for (const { rows } of examples) {
    count += rows.length / WIDTH;
    for (let at = 0; at < rows.length; at++) {
      sums[at % WIDTH] += rows[at];
      squares[at % WIDTH] += rows[at] * rows[at];
    }
  }
  const mean = sums.map((sum) => sum / count);
  // The floor keeps a feature that hardly varied in training from ruling the score when it does.
  const spread = squares.map((sum, f) => Math.sqrt(Math.max(0.0025, sum / count - mean[f] * mean[f])));
  for (const { rows } of examples) {
    for (let at = 0; at < rows.length; at++) rows[at] = (rows[at] - mean[at % WIDTH]) / spread[at % WIDTH];
  }
  return { mean, spread };
}

class Learner {
  readonly weights = new Float64Array(SIZE);
  readonly #gradient = new Float64Array(SIZE);
  readonly #momentum = new Float64Array(SIZE);
  readonly #variance = new Float64Array(SIZE);
  #activations = new Float64Array(0);
  #scores = new Float64Array(0);
  #steps = 0;

  constructor(
    private readonly random: Random,
    private readonly decay: number,
  ) {
    for (let at = WIDTH; at < SIZE; at++) this.weights[at] = (2 * random() - 1) / Math.sqrt(WIDTH);
  }

  /** Adds the gradient of `−Σ_hits log softmax(score)`, damped so that busy people do not drown the rest. */
  learn({ rows, hits }: Example): void {
    const length = rows.length / WIDTH;
    if (length > this.#scores.length) {
      this.#scores = new Float64Array(length);
      this.#activations = new Float64Array(length * UNITS);
    }
    const scores = this.#scores;
    let best = Number.NEGATIVE_INFINITY;
    for (let i = 0; i < length; i++) {
      scores[i] = score(this.weights, rows, i * WIDTH, this.#activations, i * UNITS);
      best = Math.max(best, scores[i]);
    }
    let total = 0;
    for (let i = 0; i < length; i++) {
      scores[i] = Math.exp(scores[i] - best);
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
    const row = i * WIDTH;
    for (let f = 0; f < WIDTH; f++) gradient[f] += slope * rows[row + f];
    for (let unit = 0, first = WIDTH; unit < UNITS; unit++, first += STRIDE) {
      const activation = this.#activations[i * UNITS + unit];
      if (activation === 0) continue;
      const inner = slope * this.weights[first + WIDTH + 1];
      for (let f = 0; f < WIDTH; f++) gradient[first + f] += inner * rows[row + f];
      gradient[first + WIDTH] += inner;
      gradient[first + WIDTH + 1] += slope * activation;
    }
  }
}
