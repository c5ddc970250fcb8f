import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { hasRedis, startRedis } from "../servers/redis.js";
import { until } from "../servers/support.js";
import { networkOf, shapes } from "../support/graphs.js";
import { expectSettledOn, serviceOn, write } from "../support/operator.js";
import { withStore } from "../support/places.js";
import { letter } from "../support/service.js";

async function start(overrides = {}, parts = {}) {
  const redis = await startRedis({ rdbcompression: "no" });
  onTestFinished(redis.stop);
  const service = await serviceOn({ redis: redis.url, ...overrides }, parts);
  return { redis, service, errors: service.logged };
}

describe.skipIf(!hasRedis())("on Redis", () => {
  test("when Redis comes back from an older save, the server says so and drops what it had applied since", async () => {
    const { redis, service, errors } = await start();
    await write(service, shapes.path(8));
    await redis.client.save();
    await write(service, [[0, 5]]);
    await service.settled();
    await redis.kill();
    await expect(service.status()).rejects.toMatchObject({ code: "unavailable" });
    await redis.start();
    await until("the report", () => errors.join().includes("came back without its newest writes"));
    expect(await write(service, [[1, 7]])).toBe(2);
    await expectSettledOn(service, [...shapes.path(8), [1, 7]]);
  });

  test("a process that stalls for longer than Redis may be silent keeps its connection", async () => {
    const redis = await startRedis();
    onTestFinished(redis.stop);
    await withStore({ redis: redis.url }, async ({ log }) => {
      await log.read(0, 0);
      await setImmediate();
      const answer = log.read(0, 0);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3100);
      expect(await answer).toEqual({ head: 0, entries: [] });
    });
  });

  test("when Redis is flushed, the server starts again from its graph file", async () => {
    const seed = { digest: "path", read: async () => networkOf(shapes.path(8)) };
    const { redis, service } = await start({}, { seed });
    await write(service, [[0, 5]]);
    await service.settled();
    await redis.client.flushall();
    await expectSettledOn(service, shapes.path(8));
  });

  test("a list from beyond the log's end is replaced, not kept as the newest", async () => {
    const { redis, service } = await start();
    await write(service, shapes.path(8));
    await service.settled();
    const record = JSON.parse(await redis.client.hget("granch:v1:lists", "0"));
    await redis.client.hset(
      "granch:v1:lists",
      "0",
      JSON.stringify({ ...record, version: 99, neighbors: [] }),
    );
    await redis.client.hset("granch:v1:meta", "planner", "another");
    await redis.client.del("granch:v1:lease");
    await expect.poll(() => redis.client.hget("granch:v1:lists", "0")).toMatch(/^{"version":1,/);
    await expectSettledOn(service, shapes.path(8));
  });

  test("an erased id is not in the next RDB file, though later entries and dead letters stay", async () => {
    const connector = {
      name: "topic",
      kind: "test",
      run: (sink) =>
        sink.append({ events: [], deadLetters: [letter("about forget-me"), letter("about others")] }),
    };
    const { redis, service } = await start({ erasureSeconds: 0.1 }, { connectors: [connector] });
    const [, folder] = await redis.client.config("GET", "dir");
    const saved = () => redis.client.save().then(() => readFileSync(join(folder, "dump.rdb"), "latin1"));
    await write(service, [...shapes.path(4), [0, "forget-me"]]);
    await service.settled();
    expect(await saved()).toContain("about forget-me");
    await service.write([{ op: "erase", node: "forget-me" }]);
    await until("the id to go", async () => {
      await write(service, [[0, "later"]]);
      return !(await saved()).includes("forget-me");
    });
    expect(await saved()).toContain("about others");
  });
});
