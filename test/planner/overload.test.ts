import { expect, test } from "vitest";
import { Overload } from "../../src/planner/overload.js";

/** Gives the state after each second. */
function statesAfter(seconds) {
  const overload = new Overload();
  const quiet = { events: 0, driftMs: 0, queued: 0, received: 0, waiting: 0, people: 1000 };
  overload.note(quiet, 0);
  return seconds.map((round, i) => {
    overload.note({ ...quiet, ...round }, 1000 * (i + 1));
    return Number(overload.isOn);
  });
}

test("drift that stays dear is given up, until the rate has halved", () => {
  const [dear, still, fallen] = [{ events: 1000, driftMs: 500 }, { events: 900 }, { events: 400 }];
  expect(statesAfter([dear, dear, still, still, still, fallen, fallen])).toEqual([0, 1, 1, 1, 1, 1, 0]);
});

test("one burst, or a first build under a trickle of writes, is no overload", () => {
  const building = { events: 5, driftMs: 20, queued: 10, received: 100, waiting: 900 };
  expect(statesAfter([{ events: 4000, driftMs: 900 }, {}, building, building, building])).toEqual([
    0, 0, 0, 0, 0,
  ]);
});

test("lists that are spoiled as fast as they are computed are an overload, which is tried again in time", () => {
  const swamped = { events: 100, driftMs: 20, queued: 100, received: 100, waiting: 900 };
  const states = statesAfter(Array(304).fill(swamped));
  expect([states.indexOf(1), states.indexOf(0, 1)]).toEqual([1, 303]);
});

test("a flood is an overload even if its drift is cheap", () => {
  const [under, over] = [400, 401].map((events) => ({ events, driftMs: 20, floodRate: 400 }));
  expect(statesAfter([under, under, over, over])).toEqual([0, 0, 0, 1]);
});
