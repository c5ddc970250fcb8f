import fc from "fast-check";
import { expect, test } from "vitest";
import { Ledger } from "../../jobs/planner/ledger.js";

const emptyAccount = () => ({ since: Float64Array.of(0), drift: Float64Array.of(0) });

test("a new planner keeps a list whose room outlasts the drift since the snapshot", () => {
  for (const [room, holds] of [
    [4, true],
    [2, false],
  ]) {
    const ledger = new Ledger({ since: Float64Array.of(3), drift: Float64Array.of(1) }, 5);
    ledger.charge(0, 2, 9);
    expect(ledger.accept(0, 3, room, 10)).toBe(holds);
  }
});

test("a list never counts as holding once the drift since its version exceeds its room", () => {
  const step = fc.oneof(
    fc.record({ drift: fc.nat(4) }),
    fc.record({ age: fc.nat(3), room: fc.nat(8) }),
    fc.constant({ restart: true }),
  );
  const property = fc.property(fc.array(step, { maxLength: 40, size: "max" }), (steps) => {
    /** By version, the drift of the plan that ended there. */
    const drifts = [0];
    let ledger = new Ledger(emptyAccount(), 0);
    let list = { version: -1, room: 0 };
    for (const { drift, age, room, restart } of steps) {
      const now = drifts.length - 1;
      if (restart) ledger = new Ledger(ledger.account(), now);
      else if (drift === undefined) list = { version: Math.max(list.version, now - age, 0), room };
      else if (drifts.push(drift) && drift > 0) ledger.charge(0, drift, now + 1);
      if (drift === undefined && !ledger.accept(0, list.version, list.room, 10)) ledger.void(0, now, 2);
      const met = drifts.slice(list.version + 1).reduce((sum, value) => sum + value, 0);
      if (ledger.urgencyOf(0) === undefined) expect(met).toBeLessThanOrEqual(list.room);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
