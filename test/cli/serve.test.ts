import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { hasRedis, startRedis } from "../servers/redis.js";
import { until } from "../servers/support.js";
import { flagsOf, scratchFolder, serveOn } from "../support/places.js";
import { runGranch, startGranch } from "../support/processes.js";
import { upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

onEachStore((newStore) => {
  test("on SIGTERM a write under way is answered and kept, and the same file then loads as nothing new", async () => {
    const { place } = newStore();
    const file = join(scratchFolder(), "friends.txt");
    writeFileSync(file, "ana bo\nbo cy\n");
    // The successor can plan only if the lease was handed over.
    const serve = () => serveOn(place, ["--edges", file], { env: { GRANCH_LEASE_SECONDS: "3600" } });
    const first = await serve();
    const headers = { "content-type": "application/json", expect: "100-continue" };
    const write = request(`${first.url}/v1/edges`, { method: "POST", headers });
    await once(write, "continue");
    const stopped = first.stop();
    await until("the stop to begin", () => first.logs().includes('"stopping"'));
    const [answer] = await once(write.end(JSON.stringify({ events: [upsert("cy", "dee")] })), "response");
    answer.resume();
    await stopped;
    expect([answer.statusCode, first.child.exitCode]).toEqual([200, 0]);
    expect(await (await serve()).settled()).toMatchObject({ version: 2, nodes: 4, edges: 3 });
  });
});

test("a worker without a Redis is refused", async () => {
  expect(await runGranch(["worker"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Pass --redis"),
  });
});

describe.skipIf(!hasRedis())("with a Redis of its own", () => {
  async function start(password) {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    if (password) await redis.client.config("SET", "requirepass", password);
    const place = { redis: password ? redis.url.replace("//", `//:${password}@`) : redis.url };
    // The worker comes first, and has to wait for a server's settings.
    const worker = await startGranch(["worker", "--threads", 1, ...flagsOf(place)]);
    onTestFinished(() => worker.kill());
    const env = { GRANCH_ADMIN_TOKEN: "token-secret", GRANCH_EXPAND: "false", GRANCH_LOG_LEVEL: "debug" };
    const server = await serveOn(place, [], { env });
    await server.write([upsert("private-ana", "private-bo")]);
    await server.settled();
    return { redis, place, worker, server };
  }

  test("logs are JSON without passwords, tokens or ids, also when the password stops working", async () => {
    const { redis, place, worker, server } = await start("password-secret");
    await server.request("GET", "/v1/nodes/private-nobody/neighbors");
    await redis.client.config("SET", "requirepass", "another");
    await redis.client.client("KILL", "TYPE", "normal");
    await until("both to notice", () =>
      [server, worker].every((one) => one.logs().includes('"level":"error"')),
    );
    const refused = await runGranch(["serve", "--port", 0, ...flagsOf(place)]);
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("WRONGPASS") });
    await redis.client.config("SET", "requirepass", "password-secret");
    await until("a write", () => server.write([upsert("private-bo", "private-cy")]));
    const status = await server.settled();
    await Promise.all([server.stop(), worker.stop()]);
    expect([server.child.exitCode, worker.child.exitCode]).toEqual([0, 0]);
    const logs = server.logs() + worker.logs();
    for (const line of logs.trim().split("\n")) expect(JSON.parse(line)).toHaveProperty("msg");
    expect(logs + server.stdout() + refused.stderr + JSON.stringify(status)).not.toMatch(/-secret|private-/);
  });

  test("a stopping server leaves readiness and its lease at once, and answers for drainSeconds more", async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    const env = { GRANCH_LEASE_SECONDS: "3600", GRANCH_DRAIN_SECONDS: "15" };
    const first = await serveOn({ redis: redis.url }, [], { env });
    const second = await serveOn({ redis: redis.url }, [], { env });
    first.child.kill("SIGTERM");
    await until("the second to plan", async () => (await second.status()).processes[0].planner);
    expect((await first.request("GET", "/readyz")).status).toBe(503);
    await first.write([upsert("ana", "bo"), upsert("bo", "cy")]);
    expect(await first.suggestions("ana", "?fresh=true")).toMatchObject({ suggestions: [{ id: "cy" }] });
  });

  test("with Redis down, a server and a worker still stop cleanly", async () => {
    const { redis, worker, server } = await start();
    await redis.kill();
    await Promise.all([server.stop(), worker.stop()]);
    expect([server.child.exitCode, worker.child.exitCode]).toEqual([0, 0]);
  });
});
