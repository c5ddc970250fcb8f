import avro from "avsc";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { CONFIRMED_CURSOR } from "../../../connectors/connector.js";
import { kafkaConnector } from "../../../connectors/kafka/connector.js";
import { kafkaWriter } from "../../../connectors/kafka/write-back.js";
import { hasKafka, startKafka } from "../../servers/kafka.js";
import {
  derived,
  edgesOf,
  follow,
  framed,
  keyed,
  messagesIn,
  mockRegistry,
  remove,
  sourceOf,
  upsert,
} from "./kafka-support.js";

describe.skipIf(!hasKafka())("on a real Kafka broker", () => {
  let kafka: Awaited<ReturnType<typeof startKafka>>;
  beforeAll(async () => {
    kafka = await startKafka();
  });
  afterAll(() => kafka?.stop());

  test("events of several topics and partitions arrive, and the group shows no lag", async () => {
    const topics = [await kafka.topic({ partitions: 3 }), await kafka.topic()];
    await kafka.send(topics[0], keyed([upsert("a", "b"), upsert("b", "c"), upsert("c", "d")]));
    const { sink } = follow(sourceOf(kafka, topics[0], { topics }));
    await expect.poll(() => edgesOf(sink)).toEqual(["a-b", "b-c", "c-d"]);
    await kafka.send(topics[0], keyed([remove("c", "b")]));
    await kafka.send(topics[1], keyed([{ op: "block", source: "a", target: "d" }]));
    await expect.poll(() => sink.events.length).toBe(5);
    expect(edgesOf(sink)).toEqual(["a-b", "c-d"]);
    expect(sink.network.rules.mayList("d", "a")).toBe(false);
    for (const topic of topics) await expect.poll(() => kafka.lag(topics[0], topic)).toBe(0);
    expect(sink.health).toEqual({ state: "running", lag: 0 });
  });

  test("batches of Kafka's Java producer are read in gzip, snappy, lz4 and zstd", async () => {
    const events = Array.from({ length: 6000 }, (_, i) => upsert(`é${i}`, `${(i * 2654435761) % 1e9}`));
    const compressions = {};
    for (const codec of ["gzip", "snappy", "lz4", "zstd"]) compressions[await kafka.topic()] = codec;
    await kafka.sendFromJava(
      compressions,
      events.map((event, key) => ({ key, value: JSON.stringify(event) })),
    );
    for (const topic of Object.keys(compressions)) {
      const { sink } = follow(sourceOf(kafka, topic));
      await expect.poll(() => sink.events.length).toBe(events.length);
      expect(sink.events).toEqual(events);
    }
  });

  test("a bad message becomes a dead letter, the stream goes on, and a new mapping replays it", async () => {
    const topic = await kafka.topic();
    const row = { from: "x", to: "y" };
    const values = [upsert("a", "b"), "{oops", Buffer.of(0xff, 0xfe), row, upsert("b", "c")];
    await kafka.send(
      topic,
      values.map((value) => ({ value })),
    );
    const { sink } = follow(sourceOf(kafka, topic));
    await expect.poll(() => edgesOf(sink)).toEqual(["a-b", "b-c"]);
    expect(sink.deadLetters).toMatchObject([
      {
        place: { topic, partition: 0, offset: 1 },
        cause: expect.stringContaining("not JSON"),
        payload: "{oops",
      },
      {
        place: { offset: 2 },
        cause: expect.stringContaining("not UTF-8"),
        payload: "//4=",
        encoding: "base64",
      },
      { place: { offset: 3 }, cause: expect.stringContaining("set format to rows") },
    ]);
    const mended = sourceOf(kafka, topic, { format: "rows", fields: { source: "from", target: "to" } });
    expect(derived(await kafkaConnector(mended).decode(sink.deadLetters[2], sink))).toEqual([
      upsert("x", "y"),
    ]);
  });

  test("Debezium's key-only delete and its tombstone remove one edge and leave no dead letter", async () => {
    const topic = await kafka.topic();
    const [gone, kept] = [
      { source: 1, target: 2 },
      { source: 1, target: 3 },
    ];
    await kafka.send(topic, [
      { key: gone, value: { op: "r", after: gone } },
      { key: kept, value: { op: "c", after: kept } },
      { key: gone, value: { op: "d", before: null } },
      { key: gone, value: null },
    ]);
    const { sink } = follow(sourceOf(kafka, topic, { format: "debezium" }));
    await expect.poll(() => edgesOf(sink)).toEqual(["1-3"]);
    expect(sink.deadLetters).toEqual([]);
  });

  test("rows of a topic that is no longer read do not hold a pair", async () => {
    const [old, fresh] = [await kafka.topic(), await kafka.topic()];
    const row = { key: { id: 1 }, value: { source: 1, target: 2 } };
    await kafka.send(old, [row]);
    const { sink, stop } = follow(sourceOf(kafka, old, { format: "rows" }));
    await expect.poll(() => edgesOf(sink)).toEqual(["1-2"]);
    await stop();
    await kafka.send(fresh, [row, { ...row, value: null }]);
    follow(sourceOf(kafka, fresh, { format: "rows" }), sink);
    await expect.poll(() => edgesOf(sink)).toEqual([]);
  });

  test("messages that expired before the first run are a warning, through a restart and until it is confirmed", async () => {
    const topic = await kafka.topic();
    const config = sourceOf(kafka, topic);
    await kafka.send(topic, keyed([upsert("a", "b"), upsert("b", "c"), upsert("c", "d")]));
    await kafka.admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: "2" }] });
    const gap = expect.stringContaining("its oldest 2 messages expired");
    expect(await kafkaConnector(config).check()).toContainEqual({ level: "warning", message: gap });
    const { sink, stop } = follow(config);
    await expect.poll(() => edgesOf(sink)).toEqual(["c-d"]);
    await stop();
    const second = follow(config, sink);
    await expect.poll(() => sink.health).toMatchObject({ state: "running", warnings: [gap] });
    await second.stop();
    await sink.append({
      events: [],
      cursors: [{ key: CONFIRMED_CURSOR, from: undefined, to: `${Date.now()}` }],
    });
    follow(config, sink);
    await expect.poll(() => sink.health).toEqual({ state: "running", lag: 0 });
  });

  test("a source that is not reading knows its lag", async () => {
    const topic = await kafka.topic({ partitions: 2 });
    const config = sourceOf(kafka, topic);
    await kafka.send(topic, keyed([upsert("a", "b")]));
    expect(await kafkaConnector(config).lag({})).toBe(1);
    const { sink, stop, connector } = follow(config);
    await expect.poll(() => sink.events.length).toBe(1);
    await stop();
    await kafka.send(topic, keyed([upsert("b", "c"), upsert("c", "d")]));
    expect(await connector.lag(await sink.cursors())).toBe(2);
  });

  test("a write-back creates a compacted topic and sends only what changed, whichever process wrote before", async () => {
    const topic = `granch-test-lists-${process.pid}`;
    const config = sourceOf(kafka, undefined, { writeBack: topic });
    const [first, second] = [kafkaWriter(config), kafkaWriter(config)];
    onTestFinished(() => Promise.all([first.close(), second.close()]));
    let version = 0;
    const list = (node, ...ids) => ({
      node,
      version: ++version,
      entries: ids.map((id) => ({ id, score: version })),
    });
    await first.write([list("a", "x", "y"), list("b", "x")]);
    await first.write([list("a", "x", "y")]);
    await second.write([list("a", "y", "x"), list("b", "x")]);
    await first.write([list("a", "x", "y"), { ...list("b"), erased: true }, { ...list("c"), erased: true }]);
    const seen = (await messagesIn(kafka, topic)).map(({ key, value }) => [
      key,
      value?.suggestions.map(({ id }) => id).join(""),
    ]);
    expect(seen).toEqual([
      ["a", "xy"],
      ["b", "x"],
      ["a", "yx"],
      ["a", "xy"],
      ["b", undefined],
    ]);
    expect(await kafkaConnector(config).check()).toMatchObject([{ level: "ok" }]);
    const expiring = sourceOf(kafka, undefined, { writeBack: await kafka.topic() });
    expect(await kafkaConnector(expiring).check()).toMatchObject([{ level: "warning" }]);
  });

  test("Avro messages wait for a registry that is down, and none becomes a dead letter", async () => {
    const fields = ["source", "target"].map((name) => ({ name, type: "string" }));
    const schema = { type: "record", name: "Friendship", fields };
    const registry = await mockRegistry({ "/schemas/ids/7": { schema: JSON.stringify(schema) } });
    registry.fault = 503;
    const topic = await kafka.topic();
    await kafka.send(topic, [
      { value: framed(7, avro.Type.forSchema(schema).toBuffer({ source: "a", target: "b" })) },
    ]);
    const { sink } = follow(sourceOf(kafka, topic, { format: "rows", registry: { url: registry.url } }));
    await expect
      .poll(() => sink.health)
      .toEqual({ state: "retrying", detail: expect.stringContaining("schema registry") });
    registry.fault = undefined;
    await expect.poll(() => edgesOf(sink)).toEqual(["a-b"]);
    expect(sink.deadLetters).toEqual([]);
  });

  test("start: latest skips the past once, and not what arrives during a stop", async () => {
    const topic = await kafka.topic();
    const config = sourceOf(kafka, topic, { start: "latest" });
    await kafka.send(topic, keyed([upsert("old", "edge")]));
    const { sink, stop } = follow(config);
    await expect.poll(() => sink.health.state).toBe("running");
    await stop();
    await kafka.send(topic, keyed([upsert("a", "b")]));
    follow(config, sink);
    await expect.poll(() => edgesOf(sink)).toEqual(["a-b"]);
  });

  test("a missing topic is named, is not created, and is read once it exists", async () => {
    const name = `granch-test-missing-${process.pid}`;
    const { sink } = follow(sourceOf(kafka, name));
    await expect.poll(() => sink.health.detail).toContain(`The topic ${name} does not exist`);
    expect(await kafka.admin.listTopics()).not.toContain(name);
    await kafka.send(await kafka.topic({ name }), keyed([upsert("a", "b")]));
    await expect.poll(() => edgesOf(sink)).toEqual(["a-b"]);
  });

  test("the check tries the mapping on the newest messages and commits nothing", async () => {
    const topic = await kafka.topic({ partitions: 2 });
    const check = (settings) => kafkaConnector(sourceOf(kafka, topic, settings)).check();
    expect(await check()).toMatchObject([{ level: "ok" }]);
    await kafka.send(topic, [{ value: { from: "a", to: "b" } }]);
    expect(await check({ format: "rows" })).toMatchObject([
      { level: "ok" },
      { level: "error", fix: expect.stringContaining("Set fields.source") },
      { level: "warning", message: expect.stringContaining('fields.source names "source"') },
      { level: "warning", message: expect.stringContaining('fields.target names "target"') },
      { level: "warning", message: expect.stringContaining("without a key") },
    ]);
    expect(await kafka.lag(topic, topic)).toBe(1);
  });
});
