/**
 * What each added server costs Redis, by Redis's own counters, and the round trips of a write and a read.
 *
 *   npx tsx bench/fleet.ts [--only costs|trips] [--people 10000] [--servers 4]
 */
import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { seededRandom } from "../src/common/random.js";
import { factsOf } from "../src/store/redis/conditions.js";
import { startProxy } from "../test/faults/proxy.js";
import { startRedis } from "../test/servers/redis.js";
import { follow, QUICK_SYNC } from "../test/servers/redis-groups.js";
import { runGranch, startGranch } from "../test/support/processes.js";
import { scratch } from "./support.js";

const { values } = parseArgs({
  options: {
    only: { type: "string" },
    people: { type: "string", default: "10000" },
    servers: { type: "string", default: "4" },
  },
});
const people = Number(values.people);
const [IDLE_SECONDS, READS, WRITES, WRITES_A_SECOND] = [10, 4000, 200, 20];
/** So long that all else in a request is small beside it. */
const DELAY_MS = 200;

const random = seededRandom(1);
const someone = (): string => String(Math.floor(people * random()));
const edge = (source: string, target: string) => [{ op: "upsert", source, target }];
const cleanups: (() => unknown)[] = [];

async function ownRedis() {
  const redis = await startRedis(QUICK_SYNC);
  cleanups.push(redis.stop);
  return redis;
}

async function serve(redis: string, flags: string[] = [], env = {}) {
  const server = await startGranch(
    ["serve", "--port", 0, "--redis", redis, "--ranker", "general", ...flags],
    {
      env: { GRANCH_THREADS: "1", GRANCH_BACKGROUND_THREAD: "false", ...env },
    },
  );
  cleanups.push(server.kill);
  return server;
}

async function costs(): Promise<void> {
  const { url, client } = await ownRedis();
  const file = join(scratch, "friends.txt");
  assert.equal((await runGranch(["generate", "--nodes", people, "--output", file])).code, 0);
  const rows: object[] = [];
  let idle: Record<string, number> = {};
  const servers: Awaited<ReturnType<typeof serve>>[] = [];

  async function counters() {
    const facts = factsOf(await client.info());
    const sum = (...names: string[]): number => names.reduce((all, name) => all + Number(facts[name]), 0);
    return {
      commands: sum("total_commands_processed"),
      bytes: sum("total_net_input_bytes", "total_net_output_bytes"),
      "µs of CPU": 1e6 * sum("used_cpu_user", "used_cpu_sys"),
      connections: sum("connected_clients") - 1,
    };
  }

  /** Commands include those that scripts call. What the servers do when idle is subtracted. */
  async function measure(each: string, count: number, action: () => Promise<unknown>) {
    const [before, began] = [await counters(), Date.now()];
    await action();
    const { connections, ...after } = await counters();
    const shares = Object.entries(after).map(([name, value]) => [
      name,
      +((value - before[name] - ((idle[name] ?? 0) * (Date.now() - began)) / 1000) / count).toFixed(1),
    ]);
    rows.push({ each, servers: servers.length, connections, ...Object.fromEntries(shares) });
    return Object.fromEntries(shares);
  }

  const read = (clients: number) => () =>
    Promise.all(
      Array.from({ length: clients }, async (_, first) => {
        for (let i = first; i < READS; i += clients) await servers[i % servers.length].suggestions(someone());
      }),
    );

  async function write(): Promise<void> {
    const began = Date.now();
    for (let i = 0; i < WRITES; i++) {
      await servers[i % servers.length].write(edge(someone(), `new-${i % 50}`));
      await sleep(began + (1000 * (i + 1)) / WRITES_A_SECOND - Date.now());
    }
  }

  servers.push(await serve(url, ["--edges", file]));
  const [first] = servers;
  const { nodes, edges } = await first.settled(600_000);
  for (;;) {
    idle = {};
    await sleep(2000);
    idle = await measure("idle second", IDLE_SECONDS, () => sleep(1000 * IDLE_SECONDS));
    await measure("read, one client", READS, read(1));
    await measure("read, 32 clients", READS, read(32));
    await first.request("POST", "/v1/recomputing/pause");
    await measure("write, without its lists", WRITES, write);
    await first.request("POST", "/v1/recomputing/resume");
    await first.settled(600_000);
    if (servers.length >= Number(values.servers)) break;
    await measure("start of a server", 1, async () => servers.push(await serve(url)));
  }
  console.log(`${nodes} people, ${edges} edges`);
  console.table(rows.sort((a, b) => a.each.localeCompare(b.each)));
}

/** Redis's answers to one server, and its stream to its replica, are delayed. A request's time then counts its round trips. */
async function trips(): Promise<void> {
  const [primary, replica] = [await ownRedis(), await ownRedis()];
  const proxy = await startProxy(primary.port);
  cleanups.push(proxy.close);
  await follow(replica, { ...primary, port: proxy.port });
  const env = { GRANCH_LEASE_SECONDS: "60" };
  const near = await serve(primary.url, [], env);
  const far = await serve(proxy.url, [], { ...env, GRANCH_EXPAND: "false" });
  const waiting = await serve(proxy.url, [], { ...env, GRANCH_EXPAND: "false", GRANCH_MIN_REPLICAS: "1" });
  const change = edge("0", "1");
  await waiting.write([...change, ...edge("1", "2")]);
  await near.settled();
  proxy.delay(DELAY_MS);
  const counts: Record<string, string> = {};

  async function count(
    name: string,
    request: () => Promise<unknown>,
    before = async () => {},
  ): Promise<void> {
    const all: number[] = [];
    for (let i = 0; i < 15; i++) {
      await before();
      const began = performance.now();
      await request();
      all.push(Math.floor((performance.now() - began) / DELAY_MS + 0.1));
    }
    counts[name] = all.join(" ");
  }
  await count("a read", () => far.suggestions("0"));
  await count(
    "a read, each after a write",
    () => far.suggestions("0"),
    () => near.write(change),
  );
  await count(
    "a fresh read, each after a write",
    () => far.suggestions("0", "?fresh=true"),
    () => near.write(change),
  );
  await count("a write", () => far.write(change));
  await count("a write with minReplicas", () => waiting.write(change));
  await count("/readyz", () => far.request("GET", "/readyz"));
  console.table(counts);
}

for (const part of [trips, costs].filter(({ name }) => name === (values.only ?? name))) {
  try {
    await part();
  } finally {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  }
}
