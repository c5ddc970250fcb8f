import fc from "fast-check";
import { expect, test } from "vitest";
import { Ledger } from "../../src/planner/ledger.js";

const emptyAccount = () => ({ since: Float64Array.of(0), drift: Float64Array.of(0) });

test("a new planner keeps a list whose room outlasts the drift since the snapshot", () => {
  for (const [room, holds] of [
    [4, true],
    [2, false],
  ]) {
    const ledger = new Ledger({ since: Float64Array.of(3), drift: Float64Array.of(1) }, 5);
    ledger.charge(0, 2, 0.5, 9);
    expect(ledger.accept(0, 3, room)).toBe(holds);
  }
});

test("a list that comes back late is charged only the plans that it missed", () => {
  const ledger = new Ledger(emptyAccount(), 0);
  for (let version = 1; version <= 9; version++) ledger.charge(0, 1, 1, version);
  expect(ledger.accept(0, 6, 2.5)).toBe(false);
  expect(ledger.accept(0, 6, 3)).toBe(true);
});

test("a list never counts as holding once the drift since its version exceeds its room", () => {
  const step = fc.oneof(
    fc.record({ coarse: fc.nat(4), less: fc.nat(4) }),
    fc.record({ age: fc.nat(6), room: fc.nat(12) }),
    fc.constant({ restart: true }),
  );
  const property = fc.property(fc.array(step, { maxLength: 40, size: "max" }), (steps) => {
    /** By version, the coarse drift of the plan that ended there. */
    const drifts = [0];
    let ledger = new Ledger(emptyAccount(), 0);
    /** The stored list, with the most that it can have met: the coarse drift until it was stored, then the fine. */
    let list = { version: -1, room: 0, met: 0 };
    for (const { coarse, less, age, room, restart } of steps) {
      const now = drifts.length - 1;
      if (coarse !== undefined) {
        drifts.push(coarse);
        list.met += Math.max(0, coarse - less);
        const isOut = coarse > 0 && ledger.charge(0, coarse, Math.max(0, coarse - less), now + 1);
        if (isOut && ledger.urgencyOf(0) === undefined) ledger.void(0, now + 1, 2);
      } else {
        const version = Math.max(list.version, now - age, 0);
        if (restart) ledger = new Ledger(ledger.account(now), now);
        else list = { version, room, met: drifts.slice(version + 1).reduce((sum, value) => sum + value, 0) };
        if (!ledger.accept(0, list.version, list.room)) ledger.void(0, now, 2);
      }
      if (ledger.urgencyOf(0) === undefined) expect(list.met).toBeLessThanOrEqual(list.room);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
