/**
 * Two loads on a real server and worker over Redis:
 *
 *     npx tsx bench/churn.ts churn [--seconds 600] [--nodes 20000] [--rate 200]   does memory level off?
 *     npx tsx bench/churn.ts hub [--edges 100000]   is adding edges to one node linear, and do reads go on?
 */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { seededRandom } from "../dist/src/common/random.js";
import { startRedis } from "../test/servers/redis.js";
import { runGranch, startGranch } from "../test/support/processes.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: "string", default: "600" },
    nodes: { type: "string", default: "20000" },
    rate: { type: "string", default: "200" },
    edges: { type: "string", default: "100000" },
  },
});
const [seconds, nodes, rate, edges] = [values.seconds, values.nodes, values.rate, values.edges].map(Number);
const SAMPLES = 20;
const PARTS = 10;
const BATCH = 1000;
const SETTLE_MS = 3_600_000;
const random = seededRandom(1);
const mebibytes = (bytes) => Number((bytes / 2 ** 20).toFixed(1));
const upsert = (source, target) => ({ op: "upsert", source: String(source), target: String(target) });

/** A ring in which everyone knows the next three, and has one more friend nearby, who changes. */
async function plantRing(server, size) {
  const extras = Array.from({ length: size }, (_, u) => nearbyOf(u, size));
  const events = extras.flatMap((extra, u) => [
    extra,
    ...[1, 2, 3].map((step) => upsert(u, (u + step) % size)),
  ]);
  for (let first = 0; first < events.length; first += BATCH)
    await server.write(events.slice(first, first + BATCH));
  await server.settled(SETTLE_MS);
  return extras;
}

const nearbyOf = (u, size) => upsert(u, (u + 4 + Math.floor(100 * random())) % size);

/** Replaces edges at a steady rate, so that the graph keeps its size. Snapshots come 20 times in the run. */
async function churn(server) {
  const extras = await plantRing(server, nodes);
  const began = performance.now();
  const samples = [];
  for (let tick = 1; samples.length < SAMPLES; tick++) {
    const events = Array.from({ length: Math.ceil(rate / 20) }, () => Math.floor(nodes * random())).flatMap(
      (u) => {
        const gone = { ...extras[u], op: "delete" };
        extras[u] = nearbyOf(u, nodes);
        return [gone, extras[u]];
      },
    );
    await server.write(events);
    await server.suggestions(events[0].source);
    await sleep(Math.max(0, began + 100 * tick - performance.now()));
    const elapsed = (performance.now() - began) / 1000;
    if (elapsed < (seconds * (samples.length + 1)) / SAMPLES) continue;
    const { store, processes, pending } = await server.status();
    const memoryOf = (role) => mebibytes(processes.find((process) => process.role === role)?.memoryBytes);
    const memory = { redis: mebibytes(store.bytes), server: memoryOf("server"), worker: memoryOf("worker") };
    samples.push({ seconds: Math.round(elapsed), events: tick * events.length, pending, ...memory });
  }
  console.log("Memory in MiB: Redis's used_memory, and the processes' resident sets.");
  console.table(samples);
  for (const part of ["redis", "server", "worker"]) {
    const peak = (from, to) =>
      Math.max(...samples.slice(from * SAMPLES, to * SAMPLES).map((sample) => sample[part]));
    console.log(
      `${part}: peak ${peak(0.5, 0.75)} MiB in the third quarter, ${peak(0.75, 1)} MiB in the last`,
    );
  }
  return 4 * nodes;
}

/** Each batch is timed until the server has applied it, while one client reads a bystander's list without pause. */
async function hub(server) {
  const bystanders = 1000;
  await plantRing(server, bystanders);
  let latencies = [];
  let reading = true;
  const reader = (async () => {
    while (reading) {
      const began = performance.now();
      await server.suggestions(String(Math.floor(bystanders * random())));
      latencies.push(performance.now() - began);
    }
  })();
  const rows = [];
  async function measure(phase, work) {
    const began = performance.now();
    await work();
    const sorted = latencies.sort((a, b) => a - b);
    latencies = [];
    const at = (share) => Number(sorted[Math.ceil(share * sorted.length) - 1]?.toFixed(1));
    const ms = Math.round(performance.now() - began);
    rows.push({
      phase,
      ms,
      reads: sorted.length,
      "median ms": at(0.5),
      "p99 ms": at(0.99),
      "worst ms": at(1),
    });
  }
  await measure("idle", () => sleep(1000));
  for (let part = 1, added = 0; part <= PARTS; part++) {
    const goal = Math.round((edges * part) / PARTS);
    await measure(`up to ${goal} edges`, async () => {
      while (added < goal) {
        await server.write(
          Array.from({ length: Math.min(BATCH, goal - added) }, () => upsert("hub", `fan${added++}`)),
        );
        await server.status();
      }
    });
  }
  console.table(rows.splice(0));
  await measure("until settled", () => server.settled(SETTLE_MS));
  reading = false;
  await reader;
  console.table(rows);
  return 4 * bystanders + edges;
}

const load = { churn, hub }[positionals[0]];
if (!load) throw new Error("Name a load: churn or hub.");
const redis = await startRedis();
const running = [];
try {
  const env = { GRANCH_THREADS: "1", GRANCH_SNAPSHOT_SECONDS: String(seconds / SAMPLES) };
  for (const command of [["serve", "--port", 0], ["worker"]])
    running.push(await startGranch([...command, "--redis", redis.url], { env }));
  const expected = await load(running[0]);
  assert.equal((await running[0].settled(SETTLE_MS)).edges, expected);
  const { code, stdout, stderr } = await runGranch(["verify", "--redis", redis.url, "--sample", 50]);
  assert.equal(code, 0, stdout + stderr);
  console.log(stdout.trim());
} finally {
  await Promise.all(running.map((process) => process.kill()));
  await redis.stop();
}
