/** What matters once Redis is on another host: its clock, the round trips to it, and cuts. */
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { RedisClock } from "../../src/store/redis/clock.js";
import { startProxy } from "../faults/proxy.js";
import { hasRedis } from "../servers/redis.js";
import { promote, startPair, startSentinel, whileFrozen } from "../servers/redis-groups.js";
import { until } from "../servers/support.js";
import { shapes } from "../support/graphs.js";
import { send, serviceOn, suggestedTo, write } from "../support/operator.js";
import { upsert } from "../support/service.js";

const PATH = shapes.path(8);
const HOUR = 3_600_000;

test.each([HOUR, -HOUR])(
  "the clock follows a Redis that is %i ms ahead, and a late answer does not move it",
  async (ahead) => {
    const clock = new RedisClock();
    const facts = () => ({ server_time_usec: String(1000 * (Date.now() + ahead)) });
    await clock.adjust(async () => facts());
    await clock.adjust(() => sleep(200, facts()));
    expect(Math.abs(clock.now() - Date.now() - ahead)).toBeLessThan(100);
  },
);

describe.skipIf(!hasRedis())("Redis on another host", () => {
  test.each([HOUR, -HOUR])(
    "with a clock that is %i ms ahead, ages are true and snoozes last",
    async (ahead) => {
      const { primary } = await startPair(onTestFinished);
      const service = await serviceOn({ redis: primary.url });
      await write(service, PATH);
      await service.settled();
      await service.setRecomputingPaused(true);
      const trueNow = Date.now;
      const wrongClock = vi.spyOn(Date, "now").mockImplementation(() => trueNow() + ahead);
      onTestFinished(() => wrongClock.mockRestore());
      const sentAt = trueNow();
      const inAMinute = new Date(sentAt + 60_000).toISOString();
      await send(service, [upsert("0", "5"), { op: "dismiss", source: "0", target: "2", until: inAMinute }]);
      await sleep(100);
      const { staleMs } = await service.neighbors("0");
      expect(staleMs).toBeGreaterThan(50);
      expect(staleMs).toBeLessThan(trueNow() - sentAt + 50);
      expect((await service.neighbors("0", { maxStaleMs: 50 })).stale).toBe(false);
      expect(await suggestedTo(service, "0")).not.toContain("2");
    },
  );

  test("a write under minReplicas, and a read among writes, each take one round trip to the primary", async () => {
    const DELAY_MS = 120;
    const { primary } = await startPair(onTestFinished);
    const proxy = await startProxy(primary.port);
    onTestFinished(proxy.close);
    const near = await serviceOn({ redis: primary.url, leaseSeconds: 30 });
    const far = await serviceOn({ redis: proxy.url, leaseSeconds: 30, minReplicas: 1, expand: false });
    await write(far, PATH);
    await near.settled();
    proxy.delay(DELAY_MS);
    // A busy machine only adds time, so one quick attempt is proof.
    const isQuick = async (action) => {
      const began = performance.now();
      await action();
      return performance.now() - began < 1.9 * DELAY_MS;
    };
    await until("a quick write", () => isQuick(() => write(far, PATH)), 10_000);
    let inARow = 0;
    await until(
      "quick reads",
      async () => {
        await write(near, PATH);
        inARow = (await isQuick(() => far.neighbors("0"))) ? inARow + 1 : 0;
        return inARow === 3;
      },
      10_000,
    );
  });

  test("without its sentinels, a primary is used only while it hears from all its replicas", async () => {
    const { primary, replica } = await startPair(onTestFinished);
    const sentinel = await startSentinel(onTestFinished, primary, { downAfterMs: 2500 });
    const service = await serviceOn({ redis: `redis+sentinel://127.0.0.1:${sentinel.port}/main` });
    await write(service, PATH);
    await service.settled();
    await whileFrozen(sentinel, async () => {
      await sleep(2500);
      expect((await service.neighbors("0")).stale).toBe(false);
      await promote(replica);
      await until("the server to leave readiness", async () => !(await service.ready()), 10_000);
      await expect(service.neighbors("0")).rejects.toMatchObject({ code: "unavailable" });
    });
    await until("the server to be ready", service.ready);
  });
});
