import { describe, expect, onTestFinished, test } from "vitest";
import { hasRedis, startRedis } from "../servers/redis.js";
import { FRIENDSHIPS, PEOPLE, startCommunity, startOwnService } from "../support/community.js";
import { upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const RANKER = { format: "granch-ranker", version: 1, horizon: 3, model: null };
const counts = async (service) =>
  (await service.rankers()).map(({ name, shown, accepted }) => [name, shown, accepted]);

onEachStore((newStore) => {
  test("pages are one long list, and repeat nobody when it changes in between", async () => {
    const service = await startCommunity(newStore().place);
    async function allPages(between) {
      const seen = [];
      for (let cursor: string | null | undefined; cursor !== null; ) {
        const page = await service.suggestions("p7", { cursor });
        seen.push(...page.suggestions.map(({ id }) => id));
        cursor = page.next;
        await between(seen);
      }
      return seen;
    }
    const still = await allPages(() => {});
    expect(still.length).toBeGreaterThan(60);
    for (const k of [3, 12, 60]) expect(await service.suggested("p7", { k })).toEqual(still.slice(0, k));
    const moving = await allPages((seen) => service.write([upsert("p7", PEOPLE[149 - seen.length] ?? "p8")]));
    expect(moving.length).toBeGreaterThan(60);
    expect(new Set(moving).size).toBe(moving.length);
    const { next } = await service.suggestions("p7");
    for (const cursor of [next, "junk", ""]) {
      await expect(service.suggestions("p8", { cursor })).rejects.toMatchObject({ code: "invalid" });
    }
  });

  test("ignored people sink, leave the top ten at the third showing, and start no recomputing", async () => {
    const service = await startCommunity(newStore().place);
    const before = await service.status();
    const top = await service.suggested("p7");
    await service.recordImpressions([{ node: "p7", shown: [top[0]] }]);
    expect((await service.suggested("p7")).indexOf(top[0])).toBe(2);
    for (let i = 0; i < 3; i++) await service.recordImpressions([{ node: "p7", shown: top }]);
    const { suggestions } = await service.suggestions("p7");
    const after = suggestions.map(({ id }) => id);
    expect(after).toHaveLength(10);
    expect(after.filter((id) => top.includes(id))).toEqual([]);
    const longer = await service.suggested("p7", { k: 60 });
    expect([longer.slice(0, 10), longer.slice(30, 40)]).toEqual([after, top]);
    expect(await service.status()).toMatchObject({ version: before.version, recomputed: before.recomputed });
  });

  test("ignored people recover with time", async () => {
    const service = await startCommunity({
      ...newStore().place,
      impressionLimit: 1,
      impressionDays: 3 / 86_400,
    });
    const [first] = await service.suggested("p7");
    await service.recordImpressions([{ node: "p7", shown: [first] }]);
    expect(await service.suggested("p7")).not.toContain(first);
    await expect.poll(async () => (await service.suggested("p7"))[0]).toBe(first);
  });

  test("a request and its upsert count as one acceptance, and only after a showing", async () => {
    const service = await startCommunity(newStore().place);
    const [a, b, c, d] = await service.suggested("p7");
    await service.write([upsert("p7", d)]);
    const impressions = [
      { node: "p7", shown: [a, b, c, d, "unknown"] },
      { node: a, shown: ["p7"] },
    ];
    const idempotency = { key: "once", digest: "same" };
    for (let i = 0; i < 2; i++) await service.recordImpressions(impressions, { idempotency });
    await service.write([{ op: "request", source: "p7", target: a }]);
    await service.write([upsert(a, "p7"), upsert(b, "p7"), upsert("p7", d, 2), upsert("p7", "p100")]);
    expect(await counts(service)).toEqual([["default", 5, 2]]);
  });

  test("erasure removes a person's impressions, and them from others'", async () => {
    const { place, dump } = newStore();
    const gone = "person-to-forget";
    const service = await startCommunity({ ...place, erasureSeconds: 0.1, snapshotSeconds: 0.3 }, [
      upsert(gone, "p1"),
    ]);
    await service.recordImpressions([
      { node: gone, shown: ["p7"] },
      { node: "p7", shown: [gone] },
    ]);
    expect((await service.why("p7", gone)).showings).toBe(1);
    await service.write([{ op: "erase", node: gone }]);
    await expect.poll(async () => (await dump()).includes(gone)).toBe(false);
    await service.write([upsert(gone, "p1")]);
    expect((await service.why("p7", gone)).showings).toBeUndefined();
  });

  test("an experiment gives each arm its ranker's lists, keeps its people over a restart, and counts by arm", async () => {
    const { place } = newStore();
    let service = await startCommunity(place);
    await service.putRanker("near", RANKER);
    await service.setExperiment({ near: 0.5, default: 0.5 });
    await service.settled();
    const pages = await Promise.all(PEOPLE.map((id) => service.suggestions(id)));
    const near = pages.filter(({ ranker }) => ranker === "near");
    expect(near.length).toBeGreaterThan(50);
    expect(near.length).toBeLessThan(100);
    for (const { ranker, stale, suggestions } of pages) {
      expect([stale, suggestions[0].upper <= 6]).toEqual([false, ranker === "near"]);
    }
    const [{ node, suggestions }] = near;
    await service.recordImpressions([{ node, shown: [suggestions[0].id] }]);
    await service.write([upsert(node, suggestions[0].id)]);
    expect(await counts(service)).toEqual([
      ["default", 0, 0],
      ["near", 1, 1],
    ]);
    await service.close();
    service = await startOwnService(place);
    const again = await Promise.all(PEOPLE.map((id) => service.suggestions(id)));
    expect(again.map(({ ranker }) => ranker)).toEqual(pages.map(({ ranker }) => ranker));
    await expect(service.deleteRanker("near")).rejects.toMatchObject({ code: "conflict" });
    await service.setExperiment({ default: 1 });
    await service.deleteRanker("near");
    await service.settled();
    expect((await service.suggestions(node)).ranker).toBe("default");
  });

  test("a bad ranker or bad shares change nothing", async () => {
    const service = await startOwnService(newStore().place);
    const refusals = [
      [() => service.putRanker("x", { format: "other" }), /not a granch ranker/],
      [() => service.putRanker("default", RANKER), /Choose another name/],
      [() => service.putRanker("a b", RANKER), /letters, digits/],
      [() => service.setExperiment({ missing: 1 }), /no ranker "missing"/],
      [() => service.setExperiment({ default: 0.5 }), /add up to 0.5/],
      [() => service.deleteRanker("missing"), /no ranker "missing"/],
    ];
    for (const [call, cause] of refusals) await expect(call()).rejects.toThrow(cause);
    expect((await service.status()).version).toBe(0);
  });

  test("the export has everyone's list once, as a read gives it", async () => {
    const service = await startCommunity(newStore().place, [{ op: "join", node: "p1", group: "club" }]);
    const [first] = await service.suggested("p7");
    await service.write([
      { op: "opt-out", node: first },
      { op: "erase", node: "p0" },
    ]);
    let text = "";
    for await (const lines of service.allSuggestions()) text += lines;
    const lists = text
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(lists.map(({ node }) => node).sort()).toEqual(PEOPLE.slice(1).sort());
    expect(
      lists.flatMap(({ suggestions }) => suggestions).filter(({ id }) => id === first || id === "p0"),
    ).toEqual([]);
    expect(lists.filter(({ suggestions }) => suggestions.length < 10)).toEqual([]);
  });
});

describe.skipIf(!hasRedis())("on Redis, with no process that expands", () => {
  test("a stale list says for how long, and maxStaleMs has it computed", async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    const place = { redis: redis.url };
    await (await startCommunity(place)).close();
    const service = await startOwnService({ ...place, expand: false });
    await service.settled();
    expect(await service.suggestions("p7")).toMatchObject({ stale: false, staleMs: 0 });
    await service.write([
      FRIENDSHIPS.map((event) => ({ ...event, weight: 5 })).find(({ source }) => source === "p7"),
    ]);
    await expect.poll(async () => (await service.suggestions("p7")).staleMs).toBeGreaterThan(50);
    expect(await service.suggestions("p7", { maxStaleMs: 600_000 })).toMatchObject({ stale: true });
    expect(await service.neighbors("p7", { maxStaleMs: 50 })).toMatchObject({ stale: false, staleMs: 0 });
  });
});
