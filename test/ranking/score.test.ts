import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { score, scoresOf } from "../../src/ranking/score.js";

test.each([
  [1, 0, 1],
  [36, 16, 50],
  [83, 256, 200],
])(
  "with %i features and %i units, the kernel gives %i rows the scores of training",
  (width, units, count) => {
    const random = seededRandom(width);
    const numbers = (length) => Array.from({ length }, () => random() - 0.5);
    const weights = numbers(width + units * (width + 2));
    const unitAt = (at) => ({
      weights: weights.slice(at, at + width),
      bias: weights[at + width],
      output: weights[at + width + 1],
    });
    const model = {
      linear: weights.slice(0, width),
      units: Array.from({ length: units }, (_, unit) => unitAt(width + unit * (width + 2))),
    };
    const rows = Float32Array.from(numbers(count * width));
    const flat = { width, weights: Float64Array.from(weights) };
    expect(scoresOf(model, rows)).toEqual(
      Array.from({ length: count }, (_, row) => score(flat, rows, row * width, new Float64Array(units), 0)),
    );
  },
);
