import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { inspect } from "../../src/operations/inspect.js";
import { BackgroundThread } from "../../src/startup/background.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { until } from "../servers/support.js";
import { scratchFolder, serveOn } from "../support/places.js";
import { silentLog, upsert } from "../support/service.js";

const rolesOf = ({ processes }) => processes.map(({ role, planner, threads }) => [role, planner, threads]);
const SPLIT = [
  ["server", false, 0],
  ["worker", true, 1],
];
const suggested = async (server, id) => (await server.suggestions(id)).suggestions.map((one) => one.id);

test("on a data folder the thread plans and takes snapshots, obeys a pause, and hands over at the end", async () => {
  const env = { GRANCH_BACKGROUND_THREAD: "true", GRANCH_ERASURE_SECONDS: "0.1" };
  const place = { dataDir: join(scratchFolder(), "data") };
  const server = await serveOn(place, [], { env });
  await server.write([upsert("ana", "bo"), upsert("bo", "cy"), upsert("bo", "dee")]);
  await server.settled();
  await expect.poll(async () => rolesOf(await server.status())).toEqual(SPLIT);

  expect((await server.request("POST", "/v1/recomputing/pause")).status).toBe(200);
  const { recomputed } = await server.status();
  await server.write([upsert("bo", "eve")]);
  await until("the plan", async () => (await server.status()).pending > 0);
  await sleep(600);
  expect(await server.status()).toMatchObject({ recomputed, settled: false });
  await server.request("POST", "/v1/recomputing/resume");
  await server.write([{ op: "erase", node: "cy" }]);
  await server.settled();
  await until(
    "two snapshots",
    async () => (await inspect(configSchema.parse(place), (store) => store.control.state())).logEntries === 0,
  );
  await server.stop();
  expect(server.child.exitCode).toBe(0);

  const again = await serveOn(place, [], { env });
  expect(await again.settled()).toMatchObject({ edges: 3, recomputed: 0 });
  expect(await suggested(again, "ana")).toEqual(["dee", "eve"]);
});

describe.skipIf(!hasRedis())("the background thread", () => {
  async function start(edges, env) {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    const file = join(scratchFolder(), "friends.txt");
    writeFileSync(file, edges);
    const serve = () => serveOn({ redis: redis.url }, ["--edges", file], { env });
    return { redis, serve, server: await serve() };
  }

  test("plans and computes for its server, outlives an emptied Redis, and hands the lease over", async () => {
    const env = { GRANCH_BACKGROUND_THREAD: "true", GRANCH_LEASE_SECONDS: "3600" };
    const { redis, serve, server } = await start("ana bo\nbo cy\nbo dee\n", env);
    await server.write([{ op: "block", source: "ana", target: "cy" }]);
    await server.settled();
    await expect.poll(async () => rolesOf(await server.status())).toEqual(SPLIT);
    const metrics = () => fetch(`${server.url}/metrics`).then((answer) => answer.text());
    await expect.poll(metrics).toMatch(/^granch_expansions_total\S* [1-9]/m);

    await redis.client.flushall();
    await until("the file to be back", async () => (await server.settled()).edges === 3);
    expect(await suggested(server, "ana")).toEqual(["dee"]);
    await server.stop();
    expect(server.child.exitCode).toBe(0);
    expect(await (await serve()).settled()).toMatchObject({ edges: 3 });
  });

  test("starts again if Redis was away at its start", async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    await redis.kill();
    const config = configSchema.parse({ redis: redis.url, backgroundThread: true, logLevel: "silent" });
    const thread = new BackgroundThread(config, {}, silentLog);
    onTestFinished(() => thread.stop());
    thread.consider(0);
    await until("the start to fail", () => !thread.isOn);
    await redis.start();
    thread.consider(0);
    expect(thread.isOn).toBe(true);
  });

  test("takes over by itself once the graph is large", async () => {
    // Cliques of 100 people, who have nobody to be suggested.
    const clique = (first) =>
      Array.from({ length: 100 }, (_, u) =>
        Array.from({ length: u }, (_, v) => `${first + u} ${first + v}\n`),
      ).flat();
    const edges = Array.from({ length: 20 }, (_, i) => clique(100 * i).join("")).join("");
    const { server } = await start(edges, { GRANCH_HORIZON: "3", GRANCH_LEASE_SECONDS: "3600" });
    expect(rolesOf(await server.settled())).toEqual([["server", true, 1]]);
    await server.write(Array.from({ length: 1000 }, (_, i) => upsert(`new-${i}`, `new-${i + 1}`)));
    await expect.poll(async () => rolesOf(await server.status())).toEqual(SPLIT);
    await server.write([upsert("new-0", "last")]);
    await server.settled();
    expect(await server.suggestions("last")).toMatchObject({ stale: false, suggestions: [{ id: "new-1" }] });
  });
});
