import { afterEach, expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { shapes } from "../support/graphs.js";
import { startTestService, upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

let service: Awaited<ReturnType<typeof startTestService>>;
afterEach(() => service.close());

const suggested = async (id, options = {}) =>
  (await service.suggestions(id, options)).suggestions.map((one) => one.id);
const neighbors = async (id) => (await service.neighbors(id)).neighbors.map((one) => one.id);

onEachStore((newStore) => {
  async function startCommunity(overrides = {}, parts = {}) {
    const store = newStore();
    service = await startTestService({ ...store.place, ...overrides }, parts);
    const edges = shapes.local(120, seededRandom(2)).filter(([a, b]) => a !== b);
    await service.write(edges.map(([a, b]) => upsert(`p${a}`, `p${b}`)));
    await service.settled();
    return store;
  }

  test.each([
    ["a block by the viewer", (a, b) => ({ op: "block", source: a, target: b }), "unblock", true],
    ["a block by the other", (a, b) => ({ op: "block", source: b, target: a }), "unblock", true],
    ["a dismissal", (a, b) => ({ op: "dismiss", source: a, target: b }), "undismiss", false],
    ["an opt-out", (_, b) => ({ op: "opt-out", node: b }), "opt-in", false],
    ["a new friendship", (a, b) => upsert(a, b), "delete", true],
  ])("%s holds at once, leaves lists full, and can be undone", async (_, rule, undo, bothWays) => {
    await startCommunity();
    const before = await suggested("p7");
    const [other] = before;
    expect(await suggested(other)).toContain("p7");
    await service.write([rule("p7", other)]);
    for (const settle of [false, true]) {
      if (settle) await service.settled();
      for (const list of [await suggested("p7"), await neighbors("p7")]) {
        expect(list).not.toContain(other);
        expect(list).toHaveLength(10);
      }
      expect((await suggested(other)).includes("p7")).toBe(!bothWays);
    }
    await service.write([{ ...rule("p7", other), op: undo }]);
    await service.settled();
    expect((await suggested("p7"))[0]).toBe(other);
  });

  test("excluding more people than the cache has spare still gives a full list", async () => {
    await startCommunity();
    const exclude = await suggested("p7", { k: 20 });
    const rest = await suggested("p7", { exclude });
    expect(exclude).toHaveLength(20);
    expect(rest).toHaveLength(10);
    expect(rest.filter((id) => exclude.includes(id))).toEqual([]);
  });

  test("a reason counts and names only the mutual friends who allow it", async () => {
    service = await startTestService(newStore().place);
    await service.write(
      ["m1", "m2", "m3", "m4", "m5"].flatMap((friend) => [upsert("a", friend), upsert("b", friend)]),
    );
    const reason = async () => (await service.suggestions("a")).suggestions[0].reason;
    expect(await reason()).toEqual({ mutualCount: 5, mutualFriends: ["m1", "m2", "m3"] });
    await service.write([
      { op: "opt-out", node: "m1", scope: "mutuals" },
      { op: "block", source: "m3", target: "a" },
    ]);
    expect(await reason()).toEqual({ mutualCount: 3, mutualFriends: ["m2", "m4", "m5"] });
  });

  test("someone without friends is told why the list is empty, or gets a marked fallback", async () => {
    const { place } = newStore();
    service = await startTestService(place);
    await service.write([
      { op: "add-node", node: "new" },
      upsert("x", "y"),
      upsert("hub", "s"),
      upsert("hub", "t"),
    ]);
    expect(await service.suggestions("new")).toMatchObject({ suggestions: [], empty: "no-friends" });
    expect(await service.suggestions("x")).toMatchObject({ suggestions: [], empty: "nobody-in-reach" });
    await service.close();
    service = await startTestService({ ...place, fallback: "popular" });
    await service.write([{ op: "opt-out", node: "s" }]);
    expect(await service.suggestions("new", { k: 2 })).toMatchObject({
      fallback: "popular",
      suggestions: [{ id: "hub" }, { id: "t" }],
    });
  });

  test("an erased person leaves every answer at once, and then the whole store and the write-back", async () => {
    const person = "person-to-forget";
    const outside = new Map();
    const writer = {
      name: "outside",
      list: "suggestions",
      write: async (lists) => {
        for (const { node, entries, erased } of lists)
          erased ? outside.delete(node) : outside.set(node, entries);
      },
      close: async () => {},
    };
    let sink: import("../../connectors/connector.js").Sink;
    const run = (given, signal) => {
      sink = given;
      return new Promise((resolve) => signal.addEventListener("abort", resolve));
    };
    const connectors = [{ name: "topic", kind: "test", run, check: async () => [] }];
    const { dump } = await startCommunity(
      { erasureSeconds: 0.1, snapshotSeconds: 0.3 },
      { writers: [writer], connectors },
    );
    await service.write([
      upsert(person, "p7"),
      upsert(person, "p8"),
      { op: "block", source: "p50", target: person },
    ]);
    const letter = (payload) => ({ place: {}, cause: "not JSON", payload, encoding: "utf8" });
    await sink.append({ events: [], deadLetters: [letter(`{"source":"${person}"`), letter("unrelated")] });
    await service.settled();
    await expect.poll(() => JSON.stringify([...outside]).split(person).length).toBeGreaterThan(3);
    expect(await dump()).toContain(person);

    await service.write([{ op: "erase", node: person }]);
    await expect(service.suggestions(person)).rejects.toMatchObject({ code: "not-found" });
    for (let i = 0; i < 20; i++) {
      expect(
        JSON.stringify([await service.suggestions(`p${i}`), await service.neighbors(`p${i}`)]),
      ).not.toContain(person);
    }
    await sink.append({ events: [upsert(person, "p9")] });
    await expect.poll(async () => (await dump()).includes(person)).toBe(false);
    await expect.poll(() => JSON.stringify([...outside]).includes(person)).toBe(false);
    await service.settled();
    expect(await service.status()).toMatchObject({ nodes: 120, lists: 120, deadLetters: 1 });

    await service.write([upsert(person, "p9")]);
    expect(await suggested(person)).toHaveLength(10);
  });
});
