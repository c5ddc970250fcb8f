/**
 * Streams a graph with some deletes through a real Kafka broker into `granch serve` on an append-only Redis.
 * `rate` times the way into the log, while the service computes lists as usual. `rows` does the same with
 * Debezium's messages, and `schemas` with the schema in each of them. `typed` sends an application's
 * CloudEvents, keyed by the acting user and out of order. `crash` kills the service twice while
 * messages remain, and checks sampled lists against exact values. All check every edge.
 * The graph is `NAME.txt.gz` in DIR, or without `--data` a generated one.
 *
 *   npx tsx bench/kafka.ts [--part rate,typed,rows,schemas,crash] [--data DIR [--graph NAME] | --edges 600000] [--samples 200]
 */

import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { gunzipSync } from "node:zlib";
import { seededRandom, shuffle } from "../dist/src/common/random.js";
import { smallWorld } from "../dist/src/evaluation/small-world.js";
import { observeStore, streamOf } from "../test/connectors/kafka/kafka-crash.js";
import { cloudEvent, TYPED_SOURCE } from "../test/connectors/kafka/typed-history.js";
import { startKafka } from "../test/servers/kafka.js";
import { startRedis } from "../test/servers/redis.js";
import { until } from "../test/servers/support.js";
import { networkOf } from "../test/support/graphs.js";
import { startGranch } from "../test/support/processes.js";
import { asDebezium, DEBEZIUM_SOURCE } from "./debezium-stream.js";
import { checkLists, graphPath, sampleOf } from "./support.js";

const PARTITIONS = 6;
const PATIENCE_MS = 3_600_000;

type Granch = Awaited<ReturnType<typeof startGranch>>;
type Store = Awaited<ReturnType<typeof observeStore>>;

const { values: flags } = parseArgs({
  options: {
    part: { type: "string", default: "rate,typed,rows,schemas,crash" },
    data: { type: "string" },
    graph: { type: "string", default: "facebook-wosn-links" },
    edges: { type: "string", default: "600000" },
    samples: { type: "string", default: "200" },
  },
});

function readEdges(): string[][] {
  if (flags.data !== undefined) {
    const text = gunzipSync(readFileSync(graphPath(flags.data, flags.graph))).toString();
    return text
      .trim()
      .split("\n")
      .map((line) => line.split(/\s+/, 2));
  }
  const count = Number(flags.edges);
  const graph = smallWorld({ nodes: Math.ceil(count / 10), edges: count, dimension: 2, seed: 1 });
  const edges: string[][] = [];
  graph.forEachEdge((u, v) => edges.push([graph.ids[u], graph.ids[v]]));
  return edges;
}

const { messages, expected } = streamOf(readEdges());
const secondsSince = (start: number): number => (performance.now() - start) / 1000;

/** Waits until the log holds at least `count` messages. */
const reaches = (store: Store, count: number) =>
  until(`${count} stored messages`, async () => ((await store.stored()) ?? -1) >= count, PATIENCE_MS);

async function rate(serve: () => Promise<Granch>, store: Store, count: number): Promise<void> {
  async function timed(): Promise<{ before: number; seconds: number }> {
    // The source stores its first cursors before its first fetch.
    await reaches(store, 0);
    const started = performance.now();
    const before = await store.stored();
    await reaches(store, count);
    return { before, seconds: secondsSince(started) };
  }
  const [granch, { before, seconds }] = await Promise.all([serve(), timed()]);
  await granch.kill();
  await store.assertEdges(expected);
  // A tombstone is a message, but no event.
  const perSecond = Math.round((messages.length * (1 - before / count)) / seconds);
  console.log(`  ${perSecond} events a second into the log (${seconds.toFixed(2)} s); the edges are exact`);
}

async function crash(serve: () => Promise<Granch>, store: Store): Promise<void> {
  const started = performance.now();
  let stored = 0;
  for (const share of [0.25, 0.55]) {
    const goal = Math.max(Math.ceil(share * messages.length), stored + 1);
    const [killed] = await Promise.all([serve(), reaches(store, goal)]);
    await killed.kill();
    stored = await store.stored();
    assert(stored < messages.length, "the stream ended before the kill: use a larger graph");
    console.log(`crash: killed with ${messages.length - stored} messages unread`);
  }
  const granch = await serve();
  await reaches(store, messages.length);
  const { edges, sources } = await granch.settled(PATIENCE_MS);
  console.log(`crash: settled ${secondsSince(started).toFixed(1)} s after the first start`);
  assert.equal(sources.find(({ name }: { name: string }) => name === "kafka").events, messages.length);
  assert.equal(edges, expected.length);
  await store.assertEdges(expected);
  console.log(`crash: each message was stored once, and the ${edges} edges are exact`);
  const network = networkOf(expected);
  const lists = [];
  for (const id of sampleOf(network.graph.ids, Number(flags.samples))) lists.push(await granch.neighbors(id));
  assert.ok(lists.every((list) => !list.stale));
  checkLists(network, lists);
  console.log(`crash: ${flags.samples} sampled lists hold against exact values`);
}

/** The same history with a time on each event, shuffled within every 10,000 messages. Every other delete is a block too. */
function* asTypedEvents(): Generator<{ key: string; value: string }> {
  const random = seededRandom(1);
  for (let first = 0; first < messages.length; first += 10_000) {
    const part = messages.slice(first, first + 10_000).map(({ value }, i) => {
      const { op, source: actor, target: other } = JSON.parse(value);
      const type = op === "upsert" ? "FriendRequestAccepted" : i % 2 === 0 ? "Unfriended" : "UserBlocked";
      const time = new Date(Date.UTC(2025, 0, 1) + first + i).toISOString();
      return { key: actor, value: JSON.stringify(cloudEvent({ type, time, data: { actor, other } }).value) };
    });
    yield* shuffle(part, random);
  }
}

const PARTS = {
  rate: { run: rate, source: {}, stream: () => messages },
  typed: { run: rate, source: TYPED_SOURCE, stream: asTypedEvents },
  rows: { run: rate, source: DEBEZIUM_SOURCE, stream: () => asDebezium(messages, false) },
  schemas: { run: rate, source: DEBEZIUM_SOURCE, stream: () => asDebezium(messages, true) },
  crash: { run: crash, source: {}, stream: () => messages },
};

const names = flags.part.split(",") as (keyof typeof PARTS)[];
assert(
  names.every((name) => Object.hasOwn(PARTS, name)),
  `--part must be among ${Object.keys(PARTS)}`,
);
const dir = mkdtempSync(join(tmpdir(), "granch-bench-"));
const kafka = await startKafka();
const redis = await startRedis({ appendonly: "yes", appendfsync: "always" });
try {
  for (const name of names) {
    const { run, source, stream } = PARTS[name];
    const topic = await kafka.topic({ partitions: PARTITIONS });
    const count = await kafka.sendFromJava({ [topic]: "none" }, stream());
    console.log(`${name}: ${messages.length} events in ${count} JSON messages, on ${PARTITIONS} partitions`);
    const config = join(dir, "granch.json");
    const sources = [{ type: "kafka", brokers: kafka.brokers, topics: topic, groupId: topic, ...source }];
    writeFileSync(config, JSON.stringify({ sources }));
    const store = await observeStore(redis.url, name);
    let last: Promise<Granch> | undefined;
    const serve = (): Promise<Granch> => {
      last = startGranch(["serve", "--config", config, "--redis", redis.url, "--prefix", name, "--port", 0]);
      return last;
    };
    try {
      await run(serve, store, count);
    } finally {
      await Promise.allSettled([store.close(), last?.then((granch) => granch.kill())]);
    }
  }
} finally {
  await Promise.all([kafka.stop(), redis.stop()]);
  rmSync(dir, { recursive: true, force: true });
}
