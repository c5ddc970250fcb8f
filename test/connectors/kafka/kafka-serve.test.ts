import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { dashboardTests } from "../../dashboard/with-kafka.js";
import { hasChromium } from "../../servers/chromium.js";
import { hasKafka, runningKafka, startKafka } from "../../servers/kafka.js";
import { hasRedis, startRedis } from "../../servers/redis.js";
import { startGranch } from "../../support/processes.js";
import { assertLists, observeStore, streamOf } from "./kafka-crash.js";
import { keyed, messagesIn, upsert } from "./kafka-support.js";
import { typedTests } from "./typed-serving.js";

describe.skipIf(!hasKafka() || !hasRedis())("granch serve, with Kafka and Redis", () => {
  let kafka: Awaited<ReturnType<typeof startKafka>>;
  let redis: Awaited<ReturnType<typeof startRedis>>;
  let dir: string;
  beforeAll(async () => {
    dir = mkdtempSync(join(tmpdir(), "granch-kafka-serve-"));
    [kafka, redis] = await Promise.all([startKafka(), startRedis()]);
  });
  afterAll(async () => {
    await Promise.all([kafka?.stop(), redis?.stop()]);
    rmSync(dir, { recursive: true, force: true });
  });

  async function serve(prefix, config, more = []) {
    const file = join(dir, `${prefix}.yaml`);
    writeFileSync(file, typeof config === "string" ? config : JSON.stringify(config));
    const flags = ["--config", file, "--redis", redis.url, "--prefix", prefix, "--port", 0, "--threads", 1];
    const env = { KAFKA_BROKERS: kafka.brokers.join(), GRANCH_LEASE_SECONDS: "2" };
    const granch = await startGranch(["serve", ...flags, ...more], { env });
    onTestFinished(() => granch.kill());
    return granch;
  }

  describe("typed events, history and repair", () => typedTests(() => ({ kafka, redis, dir, serve })));

  describe.skipIf(!hasChromium())("the dashboard", () => dashboardTests(() => ({ kafka, serve })));

  const sourceIn = async (granch, name) =>
    (await granch.status()).sources.find((source) => source.name === name);

  test("killed twice while messages remain, it ends with the exact edges and true lists", async () => {
    const nodes = 1500;
    const edges = [1, 2, 3, 5, 8, 13, 40, 170].flatMap((step) =>
      Array.from({ length: nodes }, (_, i) => [`${i}`, `${(i + step) % nodes}`]),
    );
    const { messages, expected } = streamOf(edges);
    const topic = await kafka.topic({ partitions: 4 });
    const config = { sources: [{ type: "kafka", brokers: kafka.brokers, topics: topic, groupId: topic }] };
    const store = await observeStore(redis.url, "crash");
    onTestFinished(() => store.close());
    const third = Math.ceil(messages.length / 3);

    await kafka.send(topic, messages.slice(0, third));
    for (const sent of [third, 2 * third]) {
      const doomed = await serve("crash", config);
      await expect.poll(async () => (await store.stored()) ?? 0).toBeGreaterThan(sent - third);
      // Frozen wherever it is, it cannot finish the next third before the kill.
      doomed.child.kill("SIGSTOP");
      await kafka.send(topic, messages.slice(sent, sent + third));
      await doomed.kill();
      expect(await store.stored()).toBeLessThanOrEqual(sent);
    }

    const granch = await serve("crash", config);
    await expect.poll(() => kafka.lag(topic, topic)).toBe(0);
    expect((await granch.settled()).edges).toBe(expected.length);
    expect(await sourceIn(granch, "kafka")).toMatchObject({ state: "running", events: messages.length });
    await store.assertEdges(expected);
    await assertLists(granch, expected, 50);
  }, 180_000);

  test("it writes lists back through blocks and an erasure, and shows the lag of a paused source", async () => {
    const [topic, lists] = [
      await kafka.topic(),
      await kafka.topic({ settings: { "cleanup.policy": "compact" } }),
    ];
    const source = {
      type: "kafka",
      brokers: kafka.brokers,
      topics: topic,
      groupId: topic,
      format: "debezium",
      writeBack: lists,
    };
    const insert = (id, source, target) => ({ key: { id }, value: { op: "c", after: { source, target } } });
    await kafka.send(topic, [insert(1, "ana", "bo"), insert(2, "bo", "cy"), insert(3, "bo", "di")]);
    const granch = await serve("lists", { sources: [source] });
    const compacted = async () =>
      Object.fromEntries(
        (await messagesIn(kafka, lists)).map(({ key, value }) => [
          key,
          value?.suggestions
            .map(({ id }) => id)
            .sort()
            .join(),
        ]),
      );
    await expect.poll(compacted).toEqual({ ana: "cy,di", bo: "", cy: "ana,di", di: "ana,cy" });
    await granch.write([{ op: "block", source: "ana", target: "cy" }]);
    await expect.poll(compacted).toEqual({ ana: "di", bo: "", cy: "di", di: "ana,cy" });
    await granch.write([{ op: "erase", node: "di" }]);
    await expect.poll(compacted).toStrictEqual({ ana: "", bo: "", cy: "", di: undefined });
    expect((await messagesIn(kafka, lists)).filter(({ key }) => key === "bo")).toHaveLength(1);

    await granch.request("POST", "/v1/sources/kafka/pause");
    await expect.poll(() => sourceIn(granch, "kafka")).toMatchObject({ state: "paused", lag: 0 });
    await kafka.send(topic, [insert(4, "cy", "ed"), insert(5, "cy", "flo")]);
    await expect.poll(() => sourceIn(granch, "kafka")).toMatchObject({ state: "paused", lag: 2 });
  });

  // The manual's topic names may be in use on a broker that is not ours.
  test.skipIf(runningKafka)(
    "the manual's configuration runs, and serves reads while one source is misconfigured",
    async () => {
      const manual = readFileSync(new URL("../../../docs/kafka.md", import.meta.url), "utf8");
      const [, config] = /```yaml\n(.*?)```/s.exec(manual);
      const friendships = await kafka.topic({ name: "friendships" });
      await kafka.send(friendships, [
        ...keyed([upsert("ana", "bo"), upsert("bo", "cy")]),
        { value: "{oops" },
      ]);
      const granch = await serve("manual", config);
      const suggested = async () =>
        (await granch.suggestions("ana", "?fresh=true")).suggestions.map(({ id }) => id);

      await expect.poll(suggested).toEqual(["cy"]);
      await expect
        .poll(() => sourceIn(granch, "blocks"))
        .toMatchObject({
          state: "retrying",
          detail: expect.stringContaining("app.public.blocks does not exist"),
        });
      expect((await granch.request("GET", "/v1/dead-letters")).body.deadLetters).toMatchObject([
        { source: "kafka", place: { topic: friendships, partition: 0, offset: 2 }, payload: "{oops" },
      ]);

      const blocks = await kafka.topic({ name: "app.public.blocks" });
      const row = { blocker_id: "cy", blocked_id: "ana" };
      await kafka.send(blocks, [{ key: row, value: { op: "c", before: null, after: row } }]);
      await expect.poll(suggested).toEqual([]);
      await kafka.send(blocks, [{ key: row, value: { op: "d", before: row, after: null } }]);
      await expect.poll(suggested).toEqual(["cy"]);

      await granch.stop();
      expect(granch.child.exitCode).toBe(0);
    },
  );
});
