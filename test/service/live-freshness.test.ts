import { expect, onTestFinished, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { networkOf, shapes } from "../support/graphs.js";
import { brokenPromises } from "../support/oracle.js";
import { startTestService, upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const edges = shapes
  .local(80, seededRandom(1))
  .map(([a, b]) => [`p${a}`, `p${b}`])
  .filter(([a, b]) => a !== b);

async function start(config) {
  const service = await startTestService(config);
  onTestFinished(() => service.close());
  await service.write(edges.map(([a, b]) => upsert(a, b)));
  await service.settled();
  return service;
}

onEachStore((newStore) => {
  test("with keepFresh active, only the lists that are read are kept, and the others are right when read", async () => {
    const service = await start({ ...newStore().place, keepFresh: "active" });
    expect(await service.status()).toMatchObject({ lists: 0, recomputed: 0, pending: 0 });
    await service.neighbors("p1");
    await expect.poll(() => service.status()).toMatchObject({ lists: 1, settled: true });

    const version = await service.write([upsert("p1", "p40")]);
    await service.settled();
    expect(await service.status()).toMatchObject({ lists: 1, recomputed: 2 });
    const lists = [await service.neighbors("p1"), await service.neighbors("p40")];
    expect(lists).toMatchObject([0, 1].map(() => ({ version, stale: false })));
    expect(brokenPromises(networkOf([...edges, ["p1", "p40"]]), lists)).toEqual([]);
  });

  test("a person who is no longer read falls dormant, and their old list is not served", async () => {
    const service = await start({ ...newStore().place, keepFresh: "active", activeSeconds: 1 });
    await expect.poll(() => service.neighbors("p1").then(service.status)).toMatchObject({ lists: 1 });
    let [weight, version] = [1, 0];
    async function searchesForAnEdge() {
      const { recomputed } = await service.status();
      version = await service.write([upsert("p1", "p40", ++weight)]);
      await service.settled();
      return (await service.status()).recomputed - recomputed;
    }
    await expect.poll(searchesForAnEdge).toBe(0);
    expect(await service.neighbors("p1")).toMatchObject({ version, stale: false });
  });

  test("an erasure removes the note of a person's read", async () => {
    const { place, dump } = newStore();
    const service = await start({ ...place, keepFresh: "active", erasureSeconds: 0.1 });
    await service.write([upsert("forget-me", "p1")]);
    await service.neighbors("forget-me");
    await expect.poll(() => service.status()).toMatchObject({ lists: 1 });
    await service.write([{ op: "erase", node: "forget-me" }]);
    await expect.poll(async () => (await dump()).includes("forget-me")).toBe(false);
  });

  test("a snooze ends without any read or write", async () => {
    const service = await start(newStore().place);
    const until = new Date(Date.now() + 1000).toISOString();
    const version = await service.write([{ op: "dismiss", source: "p1", target: "p9", until }]);
    await expect.poll(() => service.status()).toMatchObject({ version: version + 1, settled: true });
  });
});
