import { describe, expect, onTestFinished, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { until } from "../servers/support.js";
import { networkOf, shapes } from "../support/graphs.js";
import { expectSettledOn, serviceOn, write } from "../support/operator.js";
import { scratchFolder } from "../support/places.js";
import { upsert } from "../support/service.js";

test.skipIf(!hasRedis())(
  "the server's maxStaleMs holds for reads that give none, and gives way under overload",
  async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    const edges = shapes.ring(60);
    const first = await serviceOn(
      { redis: redis.url, k: 2 },
      { seed: { digest: "ring", read: async () => networkOf(edges) } },
    );
    await first.settled();
    await first.close();
    let overdue = 0;
    const telemetry = { expanded() {}, freshened() {}, overdue: () => overdue++ };
    const service = await serviceOn(
      { redis: redis.url, k: 2, expand: false, maxStaleMs: 0, maxFreshReads: 2 },
      { telemetry },
    );
    await write(service, [[0, 30]]);
    expect(await service.suggestions("0")).toMatchObject({ stale: false });
    expect(await service.suggestions("0", { maxStaleMs: 3_600_000 })).toMatchObject({ stale: true });
    expect(overdue).toBe(0);
    const lists = await Promise.all(Array.from({ length: 30 }, () => service.suggestions("0")));
    expect([lists.some(({ stale }) => !stale), overdue > 0]).toEqual([true, true]);
    expect(lists.filter(({ stale }) => stale)).toHaveLength(overdue);
  },
);

describe("under more writes than it can keep up with", () => {
  test("the planner says that it is overloaded, fresh reads stay right, and all settles afterwards", async () => {
    const random = seededRandom(1);
    const edges = shapes.local(1500, random).filter(([a, b]) => a !== b);
    const service = await serviceOn(
      { dataDir: scratchFolder() },
      { seed: { digest: "local", read: async () => networkOf(edges) } },
    );
    await service.settled();
    const pairs = Array.from({ length: 40 }, (_, i) => upsert(`${37 * i}`, `${(37 * i + 700) % 1500}`));
    const network = networkOf(edges);
    const extra = pairs.filter(({ source, target }) => network.graph.link(source, target) === 0);
    await until("an overload", async () => {
      await service.write(extra);
      await service.write(extra.map((event) => ({ ...event, op: "delete" })));
      return (await service.status()).overloaded;
    });
    const version = await service.write(extra);
    expect(await service.neighbors("0", { fresh: true })).toMatchObject({ version, certified: true });
    await until("the overload to end", async () => !(await service.status()).overloaded);
    const all = networkOf([...edges, ...extra.map(({ source, target }) => [source, target])]);
    const links = Array.from(all.links.all(), ({ source, target }) => [source, target]);
    await expectSettledOn(service, links);
  });
});
