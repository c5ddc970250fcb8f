/**
 * The whole way from a table to the graph: PostgreSQL with its default replica identity, Debezium, Kafka
 * and `granch serve` on Redis. It starts two JVMs, so it runs by itself:
 *
 *   [SEED=2] npm run test:debezium
 */
import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { seededRandom } from "../../../dist/src/common/random.js";
import { hasKafka, startKafka } from "../../servers/kafka.js";
import { hasDebezium, hasPostgres, startDebezium, startPostgres } from "../../servers/postgres.js";
import { hasRedis, startRedis } from "../../servers/redis.js";
import { until } from "../../servers/support.js";
import { startGranch } from "../../support/processes.js";
import { observeStore } from "./kafka-crash.js";

const TOPIC = "app.public.friendships";
const PEOPLE = 40;
const CHANGES_PER_ROUND = 1500;
const PATIENCE_MS = 240_000;

/** Few people, so that pairs have several rows. The ids are NUMERIC, and pass 2^53. */
const TABLE = `CREATE TABLE friendships (
  id bigserial PRIMARY KEY, user_id numeric(20) NOT NULL, friend_id numeric(20) NOT NULL,
  status text NOT NULL DEFAULT 'pending', created_at timestamp NOT NULL DEFAULT now(), deleted_at timestamptz);`;

const SOURCE = {
  type: "kafka",
  topics: TOPIC,
  format: "debezium",
  fields: { source: "user_id", target: "friend_id", op: "status", time: "created_at", deleted: "deleted_at" },
  ops: { accepted: "upsert", blocked: "block", pending: "request", declined: "ignore" },
};

const random = seededRandom(Number(process.env.SEED ?? 1));
const pick = (items) => items[Math.floor(random() * items.length)];
const people = Array.from({ length: PEOPLE }, (_, i) => 2n ** 53n + BigInt(i));
const status = () => `'${pick(["accepted", "accepted", "accepted", "blocked", "pending", "declined"])}'`;
const someRow = () =>
  `id = (SELECT id FROM friendships ORDER BY id LIMIT 1 OFFSET (SELECT floor(count(*) * ${random()}) FROM friendships))`;

const insert = () =>
  `INSERT INTO friendships (user_id, friend_id, status) VALUES (${pick(people)}, ${pick(people)}, ${status()});`;
const CHANGES = [
  ...Array(4).fill(insert),
  () => `UPDATE friendships SET status = ${status()} WHERE ${someRow()};`,
  () => `UPDATE friendships SET friend_id = ${pick(people)} WHERE ${someRow()};`,
  () => `UPDATE friendships SET deleted_at = ${pick(["now()", "NULL"])} WHERE ${someRow()};`,
  () => `UPDATE friendships SET id = nextval('friendships_id_seq') WHERE ${someRow()};`,
  ...Array(2).fill(() => `DELETE FROM friendships WHERE ${someRow()};`),
];
const changes = (count = CHANGES_PER_ROUND) =>
  Array.from({ length: count }, () => pick(CHANGES)()).join("\n");

const isAvailable = hasPostgres() && hasDebezium() && hasKafka() && hasRedis();

test("the graph equals the table after random changes, truncations and two kills", {
  skip: !isAvailable,
}, async (t) => {
  const stops = [];
  t.after(async () => {
    for (const stop of stops.reverse()) await stop();
  });
  const started = async (starting, stop = "stop") => {
    const server = await starting;
    stops.push(() => server[stop]());
    return server;
  };
  const dir = mkdtempSync(join(tmpdir(), "granch-debezium-test-"));
  stops.push(() => rmSync(dir, { recursive: true, force: true }));
  const postgres = await started(startPostgres());
  const kafka = await started(startKafka());
  const redis = await started(startRedis());
  const store = await started(observeStore(redis.url, "app"), "close");
  await kafka.topic({ name: TOPIC, partitions: 3 });
  await postgres.sql(TABLE + changes());
  await started(startDebezium(postgres, kafka, { "skipped.operations": "none" }));

  const config = join(dir, "granch.json");
  writeFileSync(config, JSON.stringify({ sources: [{ ...SOURCE, brokers: kafka.brokers }] }));
  const flags = ["--config", config, "--redis", redis.url, "--prefix", "app", "--port", 0, "--threads", 1];
  const serve = () =>
    started(startGranch(["serve", ...flags], { env: { GRANCH_LEASE_SECONDS: "2" } }), "kill");
  const sent = async () =>
    (await kafka.admin.fetchTopicOffsets(TOPIC)).reduce((sum, { offset }) => sum + Number(offset), 0);

  /** Waits for a last row to arrive, and compares. */
  async function assertEqualToTable(marker) {
    await postgres.sql(
      `INSERT INTO friendships (user_id, friend_id, status) VALUES (0, ${marker}, 'accepted');`,
    );
    const hasArrived = async () => (await store.network()).graph.link("0", `${marker}`) > 0;
    await until(
      "the last row",
      async () => (await hasArrived()) && (await store.stored()) === (await sent()),
      PATIENCE_MS,
    );
    const pairs = (status) =>
      postgres.sql(
        `SELECT DISTINCT user_id, friend_id FROM friendships WHERE status = '${status}' AND deleted_at IS NULL`,
      );
    const friends = (await pairs("accepted")).filter(([a, b]) => a !== b).map((pair) => pair.sort().join());
    await store.assertEdges([...new Set(friends)].map((pair) => pair.split(",")));
    const { rules, rows, graph } = await store.network();
    const blocks = (await pairs("blocked")).filter(([a, b]) => a !== b);
    const texts = (held) =>
      [...held]
        .filter(([a, b]) => a !== b)
        .map(([a, b]) => `${a},${b}`)
        .sort();
    assert.deepEqual(texts(rules.pairs.block), texts(blocks));
    const open = ([a, b]) => graph.link(a, b) === 0;
    assert.deepEqual(
      texts([...rules.pairs.request].filter(open)),
      texts((await pairs("pending")).filter(open)),
    );
    assert.equal(rows.size, Number((await postgres.sql("SELECT count(*) FROM friendships"))[0][0]));
    t.diagnostic(
      `${await sent()} messages, ${rows.size} rows, ${graph.edgeCount} edges, ${blocks.length} blocks`,
    );
  }

  let granch = await serve();
  await assertEqualToTable(1);
  for (const [round, between] of ["", "TRUNCATE friendships;"].entries()) {
    const before = await store.stored();
    const writing = postgres.sql(`${changes()} BEGIN; ${changes(50)} ${between} ${changes(50)} COMMIT;`);
    await until("granch to read on", async () => (await store.stored()) > before, PATIENCE_MS);
    await granch.kill();
    await writing;
    await postgres.sql(changes());
    granch = await serve();
    await assertEqualToTable(2 + round);
  }
  // Only now and then does a truncation reach the broker out of turn.
  for (let round = 0; round < 30; round++) {
    await postgres.sql(`BEGIN; ${changes(200)} TRUNCATE friendships; ${changes(400)} COMMIT;`);
    await assertEqualToTable(4 + round);
  }

  assert.deepEqual((await granch.request("GET", "/v1/dead-letters")).body.deadLetters, []);
  const source = (await granch.status()).sources.find(({ name }) => name === "kafka");
  assert.deepEqual([source.state, source.warnings ?? [], source.unresolved ?? 0], ["running", [], 0]);
});
