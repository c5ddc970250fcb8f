import { createHook } from "node:async_hooks";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { kafkaConnector } from "../../../connectors/kafka/connector.js";
import { hasKafka, runningKafka, startKafka } from "../../servers/kafka.js";
import { until } from "../../servers/support.js";
import { memorySink } from "../memory-sink.js";
import { edgesOf, follow, keyed, remove, sourceOf, upsert } from "./kafka-support.js";

const chain = (from, to) =>
  Array.from({ length: to - from }, (_, i) => upsert(`${from + i}`, `${from + i + 1}`));

/** Routes the sink's appends that hold events through `wrapper(store, nth)`. */
function intercept(sink, wrapper) {
  const { append } = sink;
  let calls = 0;
  sink.append = (batch) =>
    batch.events.length === 0 ? append(batch) : wrapper(() => append(batch), ++calls);
  return sink;
}

describe.skipIf(!hasKafka())("a Kafka source", () => {
  let kafka: Awaited<ReturnType<typeof startKafka>>;
  beforeAll(async () => {
    kafka = await startKafka();
  });
  afterAll(() => kafka?.stop());

  /** Reads the topic to its end, and returns the sink. */
  async function readAndStop(topic, count) {
    const { sink, stop } = follow(sourceOf(kafka, topic));
    await expect.poll(() => sink.events.length).toBe(count);
    await stop();
    return sink;
  }

  test("stores each event once, whether an append fails before or after it took effect", async () => {
    const topic = await kafka.topic();
    const events = chain(0, 12_000);
    for (let at = 0; at < events.length; at += 4000)
      await kafka.send(topic, keyed(events.slice(at, at + 4000)));
    const sink = intercept(memorySink("kafka"), async (store, nth) => {
      if (nth === 1) throw new Error("down");
      if ((await store()) && nth === 3) throw new Error("the reply was lost");
      return true;
    });
    follow(sourceOf(kafka, topic), sink);
    await expect.poll(() => kafka.lag(topic, topic)).toBe(0);
    expect(sink.events).toEqual(events);
    expect(sink.logs.at(-1).message).toContain("The store takes no events (the reply was lost)");
  });

  test("that stalled and was replaced cannot bring a deleted edge back", async () => {
    const topic = await kafka.topic();
    await kafka.send(topic, keyed([upsert("a", "b")]));
    let release: (() => void) | undefined;
    const sink = intercept(memorySink("kafka"), async (store, nth) => {
      if (nth === 1) await new Promise((resolve) => (release = resolve));
      return store();
    });
    follow(sourceOf(kafka, topic), sink);
    await until("the first reader to stall", () => release);
    expect(await kafka.lag(topic, topic)).toBe(1);
    await kafka.send(topic, keyed([remove("a", "b")]));
    const successor = follow(sourceOf(kafka, topic), sink);
    await expect.poll(() => sink.events.length).toBe(2);
    await successor.stop();
    release();
    await kafka.send(topic, keyed([upsert("c", "d")]));
    await expect.poll(() => sink.events).toEqual([upsert("a", "b"), remove("a", "b"), upsert("c", "d")]);
  });

  test("stops promptly while the sink holds it back", async () => {
    const topic = await kafka.topic();
    await kafka.send(topic, keyed([upsert("a", "b")]));
    let held = 0;
    const { stop } = follow(
      sourceOf(kafka, topic),
      intercept(memorySink("kafka"), () => new Promise(() => held++)),
    );
    await until("the append", () => held);
    expect(await stop()).toBeUndefined();
    expect(held).toBe(1);
  });

  test("loses no partition when a stranger rebalances its group, and says that lag tools are behind", async () => {
    const topic = await kafka.topic({ partitions: 4 });
    const { sink } = follow(sourceOf(kafka, topic));
    const stranger = kafka.client.consumer({ groupId: topic, maxWaitTimeInMs: 100 });
    onTestFinished(() => stranger.disconnect());
    await stranger.subscribe({ topics: [topic] });
    await stranger.run({ autoCommit: false, eachMessage: async () => {} });
    await kafka.send(topic, keyed(chain(0, 100)));
    await expect.poll(() => sink.health.detail).toContain("Set groupId");
    await expect.poll(() => sink.events.length).toBe(100);
    await stranger.disconnect();
    await expect.poll(() => kafka.lag(topic, topic)).toBe(0);
    await expect.poll(() => sink.health).toEqual({ state: "running", lag: 0 });
  });

  test("reads committed transactions only, even among interleaved aborts, and passes their markers", async () => {
    const topic = await kafka.topic();
    const producers = ["a", "b"].map((id) =>
      kafka.newProducer({ transactionalId: topic + id, idempotent: true }),
    );
    onTestFinished(() => Promise.all(producers.map((producer) => producer.disconnect())));
    await Promise.all(producers.map((producer) => producer.connect()));
    const begin = async (producer, event) => {
      const transaction = await producer.transaction();
      await transaction.send({ topic, messages: [{ value: JSON.stringify(event) }] });
      return transaction;
    };
    const outer = await begin(producers[0], upsert("aborted", "outer"));
    await (await begin(producers[1], upsert("aborted", "inner"))).abort();
    await outer.abort();
    await (await begin(producers[0], upsert("a", "b"))).commit();
    const open = await begin(producers[1], upsert("c", "d"));
    const { sink } = follow(sourceOf(kafka, topic));
    await expect.poll(() => edgesOf(sink)).toEqual(["a-b"]);
    await open.commit();
    await expect.poll(() => edgesOf(sink)).toEqual(["a-b", "c-d"]);
    await expect.poll(async () => (await sink.cursors())[`${topic}:0`]).toMatch(/:8$/);
    await expect.poll(() => kafka.lag(topic, topic)).toBe(0);
  });

  test("takes a compacted topic's gaps for no loss, and its tombstones for deletes", async () => {
    const settings = { "cleanup.policy": "compact", "segment.ms": 1, "min.cleanable.dirty.ratio": 0 };
    const topic = await kafka.topic({ settings });
    const message = (event) => ({ key: { source: event.source, target: event.target }, value: event });
    await kafka.send(topic, [upsert("a", "b"), upsert("c", "d")].map(message));
    const sink = await readAndStop(topic, 2);
    // Compaction keeps an idempotent producer's last batch, without its messages.
    const producer = kafka.newProducer({ idempotent: true });
    onTestFinished(() => producer.disconnect());
    await producer.connect();
    const { key, value } = message(upsert("a", "b"));
    await producer.send({ topic, messages: [{ key: JSON.stringify(key), value: JSON.stringify(value) }] });
    await kafka.send(topic, [{ ...message(upsert("a", "b")), value: null }]);
    await until("compaction", async () => {
      await kafka.send(topic, [message(upsert("c", "d"))]);
      const probe = follow(sourceOf(kafka, topic));
      await until("the probe", () => probe.sink.events.length);
      await probe.stop();
      return probe.sink.events[0].op === "delete";
    });
    follow(sourceOf(kafka, topic), sink);
    await expect.poll(() => edgesOf(sink)).toEqual(["c-d"]);
    expect(sink.events[2]).toEqual(remove("a", "b"));
    expect(sink.deadLetters).toEqual([]);
  });

  test("stops at offsets that fell out of retention, and passes them only when told to", async () => {
    const topic = await kafka.topic();
    await kafka.send(topic, keyed(chain(0, 2)));
    const sink = await readAndStop(topic, 2);
    await kafka.send(topic, keyed(chain(2, 6)));
    await kafka.admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: "5" }] });
    const { message } = await follow(sourceOf(kafka, topic), sink).ended;
    expect(message).toMatch(/partition 0: offsets 2 to 4 fell out of retention.*onLoss: continue/);
    expect(sink.events).toHaveLength(2);
    const findings = await kafkaConnector(sourceOf(kafka, topic)).check(await sink.cursors());
    expect(findings).toContainEqual({ level: "error", message });
    const { connector } = follow(sourceOf(kafka, topic, { onLoss: "continue" }), sink);
    await expect.poll(() => edgesOf(sink)).toEqual(["0-1", "1-2", "5-6"]);
    expect(sink.deadLetters).toMatchObject([{ place: { topic, partition: 0, offset: 2, resumedAt: 5 } }]);
    await expect(connector.decode(sink.deadLetters[0])).rejects.toThrow("nothing to replay");
  });

  test("notices a recreated topic even when it has grown past the stored offset", async () => {
    const topic = await kafka.topic();
    await kafka.send(topic, keyed(chain(0, 2)));
    const sink = await readAndStop(topic, 2);
    await kafka.admin.deleteTopics({ topics: [topic] });
    await kafka.topic({ name: topic });
    await kafka.send(topic, keyed(chain(10, 13)));
    expect((await follow(sourceOf(kafka, topic), sink).ended).message).toContain("deleted and created again");
    follow(sourceOf(kafka, topic, { onLoss: "continue" }), sink);
    await expect.poll(() => sink.events).toEqual([...chain(0, 2), ...chain(10, 13)]);
    expect(sink.deadLetters).toHaveLength(1);
  });

  test("reads a partition that is added while it runs from its first message", async () => {
    const topic = await kafka.topic();
    const { sink } = follow(sourceOf(kafka, topic, { start: "latest" }));
    await expect.poll(() => sink.health.state).toBe("running");
    await kafka.admin.createPartitions({ topicPartitions: [{ topic, count: 2 }] });
    const producer = kafka.newProducer({ metadataMaxAge: 0 });
    onTestFinished(() => producer.disconnect());
    await producer.connect();
    const messages = [{ partition: 1, value: JSON.stringify(upsert("a", "b")) }];
    await until("the new partition", async () => (await producer.send({ topic, messages })).length);
    await expect.poll(() => edgesOf(sink)).toEqual(["a-b"]);
  });

  test("applies a backlog by time, so deletes in another partition do not overtake large batches", async () => {
    const topic = await kafka.topic({ partitions: 8 });
    const events = chain(0, 16_000);
    const timestamp = Date.now() - 1000;
    for (let at = 0; at < events.length; at += 8000) {
      await kafka.send(
        topic,
        events.slice(at, at + 8000).map((value) => ({ partition: 7, timestamp, value })),
      );
    }
    await kafka.send(topic, [{ partition: 0, value: remove("15999", "16000") }]);
    const sink = await readAndStop(topic, 16_001);
    expect(sink.events.at(-1).op).toBe("delete");
  });

  test("refuses offsets that a newer version stored", async () => {
    const topic = await kafka.topic();
    const sink = memorySink("kafka");
    await sink.append({ events: [], cursors: [{ key: `${topic}:0`, from: undefined, to: "2:x" }] });
    expect((await follow(sourceOf(kafka, topic), sink).ended).message).toContain("format version 2");
  });

  test("neither spins a timer nor writes to the store while idle", async () => {
    const sink = memorySink("kafka");
    const idle = { steps: 0, timers: 0, appends: 0 };
    const { append } = sink;
    follow(sourceOf(kafka, await kafka.topic()), sink);
    await expect.poll(() => sink.health.state).toBe("running");
    sink.append = (batch) => ++idle.appends && append(batch);
    const hook = createHook({ init: (_, type) => void (type === "Timeout" && idle.timers++) }).enable();
    await new Promise((resolve) => {
      sink.report = () => ++idle.steps === 5 && resolve();
    });
    hook.disable();
    // Left alone, kafkajs sets some 250 timers for each connection in each of these steps.
    expect(idle.timers).toBeLessThan(100);
    expect(idle.appends).toBe(0);
  });

  test.skipIf(runningKafka)(
    "rides out a killed broker, and follows a partition to a new leader",
    async () => {
      const topic = await kafka.topic({ partitions: 2 });
      await kafka.send(topic, keyed(chain(0, 20)));
      const { sink } = follow(sourceOf(kafka, topic));
      await expect.poll(() => sink.events.length).toBe(20);
      await kafka.kill();
      await expect
        .poll(() => sink.health)
        .toEqual({ state: "retrying", detail: expect.stringContaining("does not answer") });
      const [, second] = await Promise.all([kafka.start(), kafka.addBroker()]);
      await kafka.send(topic, keyed(chain(20, 40)));
      await expect.poll(() => edgesOf(sink).length).toBe(40);

      const partitionAssignment = [{ partition: 1, replicas: [second] }];
      await until("the move to begin", () =>
        kafka.admin
          .alterPartitionReassignments({ topics: [{ topic, partitionAssignment }] })
          .then(() => true),
      );
      await until("the new leader", async () => {
        const { topics } = await kafka.admin.fetchTopicMetadata({ topics: [topic] });
        return topics[0].partitions.some(({ leader }) => leader === second);
      });
      await kafka.send(topic, keyed(chain(40, 60)));
      await expect.poll(() => kafka.lag(topic, topic)).toBe(0);
      // The test's producer repeats messages when it retries, so the topic says how many there are.
      const ends = await kafka.admin.fetchTopicOffsets(topic);
      expect(sink.events).toHaveLength(Number(ends[0].offset) + Number(ends[1].offset));
      expect(edgesOf(sink)).toHaveLength(60);
    },
    180_000,
  );
});
