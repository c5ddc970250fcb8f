/** Typed events, history and repair, through `granch serve` on a real broker. kafka-serve.test.ts runs these. */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import kafkajs from "kafkajs";
import { expect, onTestFinished, test } from "vitest";
import { seededRandom, shuffle } from "../../../src/common/random.js";
import { runningKafka } from "../../servers/kafka.js";
import { runGranch } from "../../support/processes.js";
import { observeStore } from "./kafka-crash.js";
import { factsOf, follow, sourceOf } from "./kafka-support.js";
import { cloudEvent, historyOf, inTimeOrder, stateOf, TYPED_SOURCE } from "./typed-history.js";

const SEED = Number(process.env.SEED ?? 1);

const event = (type, time, actor, other) => ({
  ...cloudEvent({ type, time: new Date(time).toISOString(), data: { actor, other } }),
  timestamp: String(time),
});
const sourceIn = async (granch) => (await granch.status()).sources.find(({ kind }) => kind === "kafka");

export function typedTests(parts) {
  const typedSource = (topics, settings = {}) => ({
    type: "kafka",
    brokers: parts().kafka.brokers,
    topics,
    groupId: topics[0],
    ...TYPED_SOURCE,
    ...settings,
  });
  async function watch(prefix) {
    const store = await observeStore(parts().redis.url, prefix);
    onTestFinished(() => store.close());
    return store;
  }

  test("a shuffled and duplicated history gives its own graph and rules, through kills, new partitions and replays", async () => {
    const { kafka, serve } = parts();
    const random = seededRandom(SEED);
    const history = historyOf({ events: 6000, people: 60, circle: 6, seed: SEED, erasures: 5 });
    const policy = { formerFriendDays: 30_000 };
    const expected = stateOf(inTimeOrder(history, policy));
    const topics = [await kafka.topic({ partitions: 2 }), await kafka.topic({ partitions: 2 })];
    const store = await watch("typed");
    let [sent, viewed] = [0, 0];
    async function send(events, partitions) {
      const messages = events.map((one) => ({
        ...cloudEvent(one, random() < 0.5),
        partition: Math.floor(random() * partitions),
      }));
      for (const [i, topic] of topics.entries())
        await kafka.send(
          topic,
          messages.filter((_, n) => n % 2 === i),
        );
      sent += events.length;
      viewed += events.filter(({ type }) => type === "ProfileViewed").length;
    }
    const arriving = shuffle([...history, ...history.filter(() => random() < 0.5)], random);
    const config = { ...policy, snapshotSeconds: 0.5, sources: [typedSource(topics)] };

    for (const partitions of [2, 3]) {
      await send(arriving.splice(0, 1500), partitions);
      const doomed = await serve("typed", config);
      await expect.poll(() => store.stored()).toBe(sent);
      for (const topic of topics) await kafka.widen(topic, partitions + 1);
      await Promise.all([send(arriving.splice(0, 1500), partitions + 1), doomed.kill()]);
    }
    const granch = await serve("typed", config);
    for (const events of [arriving, history]) {
      await send(events, 4);
      await expect.poll(() => store.stored()).toBe(sent);
      expect(stateOf(await store.network())).toEqual(expected);
    }
    await expect
      .poll(() => sourceIn(granch))
      .toMatchObject({ lag: 0, passedOver: { ProfileViewed: viewed } });
    expect((await granch.status()).deadLetters).toBe(0);
    await granch.kill();

    const again = await serve("typed", { ...config, sources: [typedSource(topics, { name: "again" })] });
    await expect
      .poll(async () => (await again.status()).sources.find(({ name }) => name === "again"))
      .toMatchObject({ lag: 0, passedOver: { ProfileViewed: viewed } });
    expect(stateOf(await store.network())).toEqual(expected);
  }, 180_000);

  test("a new export repairs a gap, asks before a large removal, and the stream goes on from its time", async () => {
    const { kafka, serve, redis, dir } = parts();
    const topic = await kafka.topic();
    const store = await watch("repair");
    const state = async () => factsOf(await store.network());
    const config = { sources: [typedSource([topic])] };
    const start = Date.now() - 60_000;
    const ring = Array.from({ length: 12 }, (_, i) => event("FriendRequestAccepted", start, "gone", `p${i}`));
    await kafka.send(topic, [
      ...ring,
      event("FriendRequestAccepted", start, "ana", "bo"),
      event("UserBlocked", start, "ana", "cy"),
      event("Dismissed", start, "ana", "ed"),
    ]);
    const first = await serve("repair", config);
    await expect.poll(() => store.stored()).toBe(15);
    await first.kill();
    await kafka.send(topic, [
      event("UserUnblocked", start + 1, "ana", "cy"),
      event("UserDeleted", start + 1, "gone"),
    ]);
    await kafka.admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: "17" }] });
    const exportedAt = start + 10;
    await kafka.send(topic, [
      event("FriendRequestAccepted", exportedAt + 1, "bo", "cy"),
      { ...event("UserBlocked", start, "ana", "cy"), timestamp: String(exportedAt + 2) },
    ]);

    const file = join(dir, "export.ndjson");
    writeFileSync(
      file,
      '{"op":"upsert","source":"ana","target":"bo"}\n{"op":"block","source":"bo","target":"di"}\n',
    );
    const flags = ["--edges", file, "--replace", "--as-of", new Date(exportedAt).toISOString()];
    const refused = await runGranch([
      "serve",
      "--redis",
      redis.url,
      "--prefix",
      "repair",
      "--port",
      0,
      ...flags,
    ]);
    expect(refused.stderr).toMatch(/remove 12 of the 13 edges.*--confirm-removal/);
    expect((await state()).edges).toHaveLength(13);

    const repaired = await serve("repair", config, [...flags, "--confirm-removal"]);
    await expect.poll(state).toEqual({ edges: ["ana-bo", "bo-cy"], blocks: ["bo-di"] });
    await expect
      .poll(() => sourceIn(repaired))
      .toMatchObject({ state: "running", passedOver: { "(before the export)": 1 } });
    expect((await repaired.request("GET", "/v1/nodes/gone/suggestions")).status).toBe(404);
    expect(repaired.logs()).toContain("pass --covers dismissals");
    await repaired.kill();

    // An export from before what the stream has applied since: that is applied again.
    await serve("repair", config, [...flags, "--covers", "dismissals"]);
    await expect.poll(state).toEqual({ edges: ["ana-bo", "bo-cy"], blocks: ["bo-di"] });
    expect((await store.network()).rules.pairs.dismiss.isEmpty).toBe(true);
  }, 180_000);

  // The manual's topic names may be in use on a broker that is not ours.
  test.skipIf(runningKafka)("the manual's configuration for typed events runs", async () => {
    const { kafka, serve } = parts();
    const manual = readFileSync(new URL("../../../docs/kafka.md", import.meta.url), "utf8");
    const [, [, config]] = manual.matchAll(/```yaml\n(.*?)```/gs);
    const message = (ce_type, second, data) => ({
      headers: { ce_type },
      value: { time: 1767225600 + second, data },
    });
    await kafka.send(await kafka.topic({ name: "social" }), [
      message("UserBlocked", 2, { blocker: "ana", blocked: "bo" }),
      ...["bo", "cy", "di"].map((accepter) =>
        message("FriendRequestAccepted", 1, { requester: "ana", accepter }),
      ),
    ]);
    await kafka.send(await kafka.topic({ name: "accounts" }), [message("UserDeleted", 3, { user: "di" })]);
    await serve("manual-typed", config);
    const store = await watch("manual-typed");
    await expect.poll(() => store.stored()).toBe(5);
    expect(factsOf(await store.network())).toEqual({ edges: ["ana-cy"], blocks: ["ana-bo"] });
  });

  test("a dead letter that is dropped for lack of room raises an incident, and other types push none out", async () => {
    const { kafka, serve } = parts();
    const topic = await kafka.topic();
    const many = (count, message) => Array.from({ length: count }, () => message);
    await kafka.send(topic, [
      ...many(1000, { value: "{" }),
      ...many(1500, event("ProfileViewed", Date.now(), "a", "b")),
    ]);
    const granch = await serve("full", { sources: [typedSource([topic])] });
    await expect.poll(() => sourceIn(granch)).toMatchObject({ passedOver: { ProfileViewed: 1500 } });
    expect(await granch.status()).toMatchObject({ deadLetters: 1000, incidents: [] });
    await kafka.send(topic, [{ value: "{" }]);
    await expect
      .poll(async () => (await granch.status()).incidents)
      .toMatchObject([{ kind: "dead-letters-dropped" }]);
  });

  test("start takes a time, doctor lists the types, and the order is forgotten after its window", async () => {
    const { kafka } = parts();
    const topic = await kafka.topic({ partitions: 2 });
    const start = Date.now() - 60_000;
    await kafka.send(topic, [
      { ...event("FriendRequestAccepted", start - 1, "a", "old"), partition: 0 },
      { ...event("FriendRequestAccepted", start - 1, "a", "older"), partition: 1 },
      { ...event("FriendRequestAccepted", start + 5, "a", "b"), partition: 0 },
      { ...event("ProfileViewed", start, "a", "b"), partition: 0 },
    ]);
    const settings = { ...TYPED_SOURCE, start: new Date(start).toISOString(), orderWindowHours: 0.0003 };
    const { sink, connector } = follow(sourceOf(kafka, topic, settings));
    await expect.poll(() => sink.events.filter((one) => "before" in one)).toHaveLength(1);
    expect([factsOf(sink.network).edges, sink.network.order.size]).toEqual([["a-b"], 0]);
    await kafka.send(topic, [event("Unfriended", start + 4, "a", "b")]);
    await expect
      .poll(() => sink.deadLetters)
      .toMatchObject([{ cause: expect.stringContaining("orderWindowHours") }]);
    const findings = await connector.check(await sink.cursors());
    expect(findings.map(({ message }) => message).join("\n")).toMatch(
      /Mapped: FriendRequestAccepted \(3\), Unfriended \(1\)\. Passed over: ProfileViewed \(1\)/,
    );
  });

  test("what waits behind another producer's open transaction counts as lag, with its time", async () => {
    const { kafka } = parts();
    const topic = await kafka.topic();
    const producer = kafka.newProducer({ transactionalId: topic, maxInFlightRequests: 1 });
    await producer.connect();
    onTestFinished(() => producer.disconnect());
    const transaction = await producer.transaction();
    await transaction.send({ topic, messages: [{ value: '{"type":"Other"}' }] });
    await kafka.send(topic, [event("UserBlocked", Date.now(), "a", "b")]);
    const { sink, connector } = follow(sourceOf(kafka, topic, TYPED_SOURCE));
    await expect.poll(() => sink.health.waiting?.seconds).toBeGreaterThan(0);
    expect(sink.health).toMatchObject({
      lag: 2,
      waiting: { messages: 2 },
      detail: expect.stringContaining("open transaction"),
    });
    expect(await connector.lag(await sink.cursors())).toBe(2);
    await transaction.abort();
    await expect.poll(() => factsOf(sink.network).blocks).toEqual(["a-b"]);
    await expect.poll(() => [sink.health.lag, sink.health.waiting]).toEqual([0, undefined]);
  });

  test("a write-back topic is created with its partitions and a bounded compaction lag", async () => {
    const { kafka, serve } = parts();
    const topic = `granch-test-lists-${Date.now()}`;
    const granch = await serve("created", {
      sources: [{ type: "kafka", brokers: kafka.brokers, writeBack: { topic, partitions: 3 } }],
    });
    await granch.write([
      { op: "upsert", source: "a", target: "b" },
      { op: "upsert", source: "b", target: "c" },
    ]);
    await expect.poll(() => kafka.admin.listTopics()).toContain(topic);
    await expect.poll(() => kafka.admin.fetchTopicOffsets(topic)).toHaveLength(3);
    const resource = {
      type: kafkajs.ConfigResourceTypes.TOPIC,
      name: topic,
      configNames: ["max.compaction.lag.ms"],
    };
    const { resources } = await kafka.admin.describeConfigs({ resources: [resource] });
    expect(resources[0].configEntries[0].configValue).toBe("86400000");
  });

  test("a deleted person is erased, and a whole table of them only after a confirmation", async () => {
    const { kafka, serve } = parts();
    const topic = await kafka.topic({ partitions: 2 });
    const ids = Array.from({ length: 30 }, (_, id) => id);
    const row = (op, id) => ({ key: { id }, value: { op, [op === "d" ? "before" : "after"]: { id } } });
    const source = {
      type: "kafka",
      brokers: kafka.brokers,
      topics: topic,
      format: "debezium",
      meaning: "person",
      fields: { source: "id" },
      eraseAfterSeconds: 0.5,
    };
    await kafka.send(topic, [...ids.map((id) => row("c", id)), row("d", 0), row("d", 1), row("c", 1)]);
    const granch = await serve("people", { sources: [source] });
    const people = async () => (await granch.status()).nodes;
    await expect.poll(people).toBe(29);
    await kafka.send(
      topic,
      ids.slice(5).map((id) => row("d", id)),
    );
    await expect
      .poll(() => sourceIn(granch))
      .toMatchObject({ asks: "removal", warnings: [expect.stringContaining("erase 26 of its 30 people")] });
    expect(await people()).toBe(29);
    await granch.request("POST", "/v1/sources/kafka/confirm");
    await expect.poll(people).toBe(4);
  });
}
