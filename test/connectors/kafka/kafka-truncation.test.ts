import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { storedWarnings } from "../../../connectors/notices.js";
import { hasKafka, startKafka } from "../../servers/kafka.js";
import { edgesOf, follow, sourceOf } from "./kafka-support.js";

describe.skipIf(!hasKafka())("truncations on a real Kafka broker", () => {
  let kafka: Awaited<ReturnType<typeof startKafka>>;
  beforeAll(async () => {
    kafka = await startKafka();
  });
  afterAll(() => kafka?.stop());

  test("a truncation takes its place among the rows that other partitions got at about the same time", async () => {
    const topic = await kafka.topic({ partitions: 3 });
    const timestamp = Date.now();
    const insert = (lsn, target) => ({
      key: { id: lsn },
      value: { op: "c", after: { source: 1, target }, source: { lsn } },
    });
    await kafka.send(topic, [
      { partition: 2, timestamp: timestamp + 1, ...insert(10, 2) },
      { partition: 1, timestamp, value: { op: "t", source: { lsn: 20 } } },
      { partition: 0, timestamp, ...insert(30, 3) },
    ]);
    const { sink } = follow(sourceOf(kafka, topic, { format: "debezium" }));
    await expect.poll(() => sink.events.length).toBe(3);
    expect(edgesOf(sink)).toEqual(["1-3"]);
  });

  test.each([
    ["one run", false],
    ["restarts", true],
  ])("a truncation that arrives out of turn removes only the rows before it, in %s", async (_, restarts) => {
    const topic = await kafka.topic({ partitions: 3 });
    const config = sourceOf(kafka, topic, { format: "debezium" });
    const insert = (partition, lsn) => ({
      partition,
      key: { id: lsn },
      value: { op: "c", after: { source: 1, target: lsn }, source: { lsn } },
    });
    const truncate = (partition, lsn) => ({ partition, value: { source: { lsn }, op: "t" } });
    let run = follow(config);
    const { sink } = run;
    for (const [messages, edges] of [
      [
        [insert(0, 10), insert(0, 30), insert(1, 11)],
        ["1-10", "1-11", "1-30"],
      ],
      [
        [truncate(1, 20), insert(1, 31)],
        ["1-30", "1-31"],
      ],
      [
        [insert(2, 12), truncate(2, 15), insert(2, 32)],
        ["1-30", "1-31", "1-32"],
      ],
    ]) {
      await kafka.send(topic, messages);
      await expect.poll(() => edgesOf(sink)).toEqual(edges);
      if (!restarts) continue;
      await run.stop();
      run = follow(config, sink);
    }
    expect(sink.deadLetters).toEqual([]);
    expect(storedWarnings(await sink.cursors())).toEqual([]);
  });

  test("a truncation without a log position is a warning where there are several partitions", async () => {
    const topics = [await kafka.topic(), await kafka.topic({ partitions: 2 })];
    for (const topic of topics) await kafka.send(topic, [{ value: { op: "t" } }]);
    const { sink } = follow(sourceOf(kafka, topics[0], { format: "debezium", topics }));
    await expect.poll(() => sink.events.length).toBe(2);
    expect(storedWarnings(await sink.cursors())).toEqual([
      expect.stringContaining(`${topics[1]} was truncated`),
    ]);
  });
});
