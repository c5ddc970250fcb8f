import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { hasRedis, startRedis } from "../servers/redis.js";
import { until } from "../servers/support.js";
import { shapes } from "../support/graphs.js";
import { incidentOf, serviceOn, write } from "../support/operator.js";
import { flagsOf, scratchFolder } from "../support/places.js";
import { runGranch } from "../support/processes.js";
import { onEachStore } from "../support/stores.js";

async function filled(place) {
  const service = await serviceOn(place);
  await write(service, shapes.path(8));
  await service.settled();
  return service;
}

onEachStore((newStore) => {
  test("a start on a taken port changes neither the settings nor the graph", async () => {
    const { place, dump } = newStore();
    await (await filled(place)).close();
    const taken = createServer().listen(0, "127.0.0.1");
    onTestFinished(() => taken.close());
    await once(taken, "listening");
    const edges = join(scratchFolder(), "edges.csv");
    writeFileSync(edges, "source,target\nana,bo\n");
    const before = await dump();
    const flags = ["--horizon", 2, "--edges", edges, "--port", taken.address().port, ...flagsOf(place)];
    expect(await runGranch(["serve", ...flags])).toMatchObject({ code: 1 });
    expect(await dump()).toBe(before);
  });

  test("a store of friendships refuses to become directed, and keeps its settings", async () => {
    const { place } = newStore();
    await (await filled(place)).close();
    await expect(serviceOn({ ...place, directed: true, k: 3 })).rejects.toThrow(
      /holds friendships.*without --directed/,
    );
    expect(await (await serviceOn(place)).status()).toMatchObject({ version: 1, incidents: [] });
  });

  test("a new store takes its policy without a warning, and a later change names old and new values", async () => {
    const { place } = newStore();
    const first = await serviceOn({ ...place, match: ["tenant"] });
    expect([(await first.network()).policy.match, first.logged]).toEqual([["tenant"], []]);
    await first.close();
    const second = await serviceOn({ ...place, k: 3 });
    const change = 'k from 10 to 3, match from ["tenant"] to []';
    expect(await incidentOf(second, "settings-changed")).toMatchObject({
      level: "warning",
      message: expect.stringContaining(change),
    });
    expect(second.logged).toEqual([expect.stringContaining(change)]);
  });
});

describe.skipIf(!hasRedis())("on Redis", () => {
  test("every server hears of a change, and serves the old lists as stale until they are replaced", async () => {
    const redis = await startRedis();
    onTestFinished(redis.stop);
    const place = { redis: redis.url, k: 3 };
    const idle = { ...place, expand: false };
    await (await filled(place)).close();
    const first = await serviceOn(idle);
    const { neighbors } = await first.neighbors("0");
    await serviceOn({ ...idle, horizon: 3 });
    await incidentOf(first, "settings-changed");
    expect(first.logged).toContain("the shared settings have changed: horizon from 6 to 3");
    await until("the marks", async () => (await first.status()).planned === 2);
    expect(await first.neighbors("0")).toMatchObject({ neighbors, stale: true, version: 1 });

    const working = await serviceOn({ ...place, horizon: 3 });
    await working.settled();
    expect(await first.neighbors("0")).toMatchObject({ neighbors: [{ id: "2" }], stale: false, version: 2 });
  });
});
