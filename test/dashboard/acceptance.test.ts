import { expect, test } from "vitest";
import { acceptanceInterval } from "../../src/dashboard/acceptance.js";

test("each end of the interval is the rate from which the observed one is 1.96 standard errors away", () => {
  for (const [accepted, shown] of [
    [1, 29],
    [81, 263],
    [30, 100_000],
  ]) {
    const { lower, upper } = acceptanceInterval(accepted, shown);
    const score = (rate) => (accepted / shown - rate) / Math.sqrt((rate * (1 - rate)) / shown);
    expect(score(lower)).toBeCloseTo(1.96, 3);
    expect(score(upper)).toBeCloseTo(-1.96, 3);
  }
});

test("none, all and no showings give intervals within 0 and 1 that are not points", () => {
  expect(acceptanceInterval(0, 20)).toEqual({ lower: expect.closeTo(0), upper: expect.closeTo(0.161, 3) });
  expect(acceptanceInterval(20, 20)).toEqual({ lower: expect.closeTo(0.839, 3), upper: expect.closeTo(1) });
  expect(acceptanceInterval(0, 0)).toEqual({ lower: 0, upper: 1 });
});
