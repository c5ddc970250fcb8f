import fc from "fast-check";
import { expect, test } from "vitest";
import { formatCursor } from "../../../connectors/kafka/cursor.js";
import { Partition, takeInOrder } from "../../../connectors/kafka/partition.js";

const placements = fc.array(fc.record({ partition: fc.nat(3), gap: fc.nat(2) }), { maxLength: 60 });
const steps = fc.array(
  fc.record({
    fetch: fc.integer({ min: 1, max: 9 }),
    limit: fc.integer({ min: 1, max: 9 }),
    crash: fc.boolean(),
  }),
  { minLength: 1 },
);

test("a backlog is taken once and in the order of time, whatever the fetch sizes, gaps and crashes", () => {
  const property = fc.property(placements, steps, (placed, plan) => {
    const logs = [[], [], [], []];
    placed.forEach(({ partition, gap }, time) => {
      logs[partition].push({ time, offset: (logs[partition].at(-1)?.offset ?? -1) + 1 + gap });
    });
    let partitions = logs.map((_, n) => new Partition("t", n, formatCursor({ topicId: "", offset: 0 })));
    const times = [];
    for (let step = 0; step <= placed.length; step++) {
      const { fetch, limit, crash } = plan[step % plan.length];
      for (const partition of partitions.filter(({ head }) => head === undefined)) {
        const log = logs[partition.partition];
        const messages = log.filter(({ offset }) => offset >= partition.offset).slice(0, fetch);
        // Each log ends in a transaction's marker.
        const end = (log.at(-1)?.offset ?? -1) + 2;
        partition.fill({
          written: end,
          messages,
          end,
          next: messages.at(-1) === log.at(-1) || !messages[0] ? end : messages.at(-1).offset + 1,
        });
      }
      times.push(...takeInOrder(partitions, limit).map(({ time }) => time));
      if (crash) partitions = partitions.map((old) => new Partition("t", old.partition, formatCursor(old)));
    }
    expect(times).toEqual(placed.map((_, time) => time));
    expect(partitions.map(({ lag }) => lag)).toEqual([0, 0, 0, 0]);
  });
  fc.assert(property, { seed: 3, numRuns: 300 });
});
