import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { bullSchedule } from "../../jobs/tune/bull-schedule.js";
import { checkRedis } from "../../src/operations/redis-checks.js";
import { RedisServer } from "../../src/store/redis/server.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { until } from "../servers/support.js";
import { networkOf } from "../support/graphs.js";
import { expectSettledOn, serviceOn, write } from "../support/operator.js";

const RING = Array.from({ length: 60 }, (_, i) => [i, (i + 1) % 60]);
const seed = { digest: "ring", read: async () => networkOf(RING) };

async function ownRedis(...flags) {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  if (flags.length === 0) return redis;
  await redis.kill();
  await redis.start(...flags);
  return redis;
}

describe.skipIf(!hasRedis())("on a Redis that lacks something", () => {
  test("without COPY, a graph file is loaded, and the store starts again", async () => {
    const { url } = await ownRedis("--rename-command", "COPY", "");
    await (await serviceOn({ redis: url }, { seed })).close();
    await expectSettledOn(await serviceOn({ redis: url }), RING);
  });

  test("a command that a script needs is named by doctor, and by a start that writes nothing", async () => {
    const { url, client } = await ownRedis("--rename-command", "RENAME", "");
    await expect(serviceOn({ redis: url }, { seed })).rejects.toThrow("lacks the commands RENAME");
    expect(await checkRedis({ redis: url, prefix: "granch" })).toContainEqual(
      expect.objectContaining({ level: "error", message: "it lacks the commands RENAME" }),
    );
    const other = await ownRedis();
    await other.client.acl("SETUSER", "u", "on", ">p", "~*", "&*", "+@all", "-unlink");
    await expect(serviceOn({ redis: `redis://u:p@127.0.0.1:${other.port}` }, { seed })).rejects.toThrow(
      "+unlink",
    );
    expect([await client.dbsize(), await other.client.dbsize()]).toEqual([0, 0]);
  });

  test("deleted lists end `settled` at once, and come back", async () => {
    const { url, client } = await ownRedis();
    const service = await serviceOn({ redis: url }, { seed });
    await service.settled();
    await client.del("granch:v1:lists");
    const { settled, lists } = await service.status();
    expect(settled).toBe(lists === RING.length);
    await expectSettledOn(service, RING);
    expect(await client.hlen("granch:v1:lists")).toBe(RING.length);
    expect(service.logged.join()).toContain("evicted or deleted");
  });

  test.each([["dirty"], ["queue:0", "queue:1", "queue:2"]])(
    "with %s deleted, every list is still brought up to date",
    async (...keys) => {
      const { url, client } = await ownRedis();
      const first = await serviceOn({ redis: url }, { seed });
      await first.settled();
      await first.close();
      const idle = await serviceOn({ redis: url, expand: false });
      await write(idle, [[0, 30]]);
      await until("marks", () => idle.status().then((now) => now.planned === now.version && now.pending > 0));
      await client.del(...keys.map((key) => `granch:v1:${key}`));
      await until("the planner to notice", () => idle.logged.join().includes("evicted or deleted"));
      await serviceOn({ redis: url });
      await expectSettledOn(idle, [...RING, [0, 30]]);
    },
  );

  test("a repeated impression does not wait for a replica", async () => {
    const { url } = await ownRedis();
    const service = await serviceOn({ redis: url, minReplicas: 1, replicaWaitMs: 50 }, { seed });
    const record = () =>
      service.recordImpressions([{ node: "0", shown: ["2"] }], { idempotency: { key: "k", digest: "d" } });
    expect(await record()).toBe(await record());
    expect(await service.rankers()).toMatchObject([{ shown: 1 }]);
  });

  test("the schedule of autoTune keeps its connections while it waits for the next run", async () => {
    const { url, client } = await ownRedis();
    const { server, redis } = await RedisServer.find({ redis: url, prefix: "granch" }, true);
    const stop = new AbortController();
    const running = bullSchedule(server)(3_600_000, async () => {}, stop.signal);
    await until("the next run to be scheduled", () => client.zcard("granch:v1:bull:tune:delayed"));
    await until("the worker to wait", async () => /blocked_clients:1/.test(await client.info("clients")));
    const connections = async () => /total_connections_received:(\d+)/.exec(await client.info("stats"))[1];
    const before = await connections();
    // Longer than the 3 seconds after which other connections count as silent.
    await sleep(4000);
    expect(await connections()).toBe(before);
    stop.abort();
    await running;
    redis.disconnect();
  });
});
