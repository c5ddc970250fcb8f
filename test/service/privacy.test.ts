import { expect, test } from "vitest";
import { takeBackup } from "../../src/operations/backup.js";
import { inspect } from "../../src/operations/inspect.js";
import { until } from "../servers/support.js";
import { serviceOn, suggestedTo } from "../support/operator.js";
import { upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const links = (...pairs) => pairs.map((pair) => upsert(...pair.split(" ")));
const reasonsOf = async (service, id, options?) =>
  Object.fromEntries((await service.suggestions(id, options)).suggestions.map((one) => [one.id, one.reason]));

onEachStore((newStore) => {
  async function start(events, overrides = {}, parts = {}) {
    const { place, dump } = newStore();
    const service = await serviceOn({ ...place, erasureSeconds: 0.1, ...overrides }, parts);
    await service.write(events);
    await service.settled();
    return { ...service, place, dump };
  }

  test("a block outlasts the erasure of the blocked person, and a restart, without keeping their id", async () => {
    const first = await start([...links("a m", "xena m"), { op: "block", source: "a", target: "xena" }]);
    await first.write([{ op: "erase", node: "xena" }]);
    await until("the id to leave the store", async () => !(await first.dump()).includes("xena"));
    await first.close();
    const service = await serviceOn(first.place);
    await service.write(links("xena m"));
    expect([await suggestedTo(service, "a"), await suggestedTo(service, "xena")]).toEqual([[], []]);
    await service.write([{ op: "unblock", source: "a", target: "xena" }]);
    expect(Object.keys(await reasonsOf(service, "a", { fresh: true }))).toEqual(["xena"]);
  });

  test("erasing a group's owner removes the group, and a late join does not bring it back", async () => {
    const join = (node) => ({ op: "join", node, group: "contacts:ursula", private: true, owner: "ursula" });
    const service = await start(["ursula", "u7", "u9"].map(join));
    expect(await suggestedTo(service, "u7")).toEqual(["u9", "ursula"]);
    await service.write([{ op: "erase", node: "ursula" }, join("u7")]);
    expect(await service.person("u7")).toMatchObject({ groups: [] });
    expect((await inspect(service.config, takeBackup)).network.groups.size).toBe(0);
    await until("the id to leave the store", async () => !(await service.dump()).includes("ursula"));
    expect(await suggestedTo(service, "u7")).toEqual([]);
  });

  test("a follow of someone who opted out of mutuals cannot be read off", async () => {
    const service = await start(links("h1 h2", "h2 h3"), { directed: true });
    expect(await suggestedTo(service, "h1")).toEqual(["h3"]);
    await service.write([{ op: "opt-out", node: "h2", scope: "mutuals" }]);
    for (const fresh of [false, true]) expect(await reasonsOf(service, "h1", { fresh })).toEqual({});
    expect(await service.why("h1", "h3")).toMatchObject({ suggested: false, rule: "hidden-connection" });
    await service.write([{ op: "opt-in", node: "h2" }]);
    expect(await suggestedTo(service, "h1")).toEqual(["h3"]);
  });

  test("a blocked friend is not counted, and others fill the places of those reached only through them", async () => {
    const behind = Array.from({ length: 40 }, (_, i) => `m c${i}`);
    const service = await start(links("a m", "a n", "n c0", "n p", "p q", "q r", ...behind), { k: 2 });
    await service.write([{ op: "block", source: "a", target: "m" }]);
    expect(await reasonsOf(service, "a", { k: 50 })).toEqual({
      c0: { mutualCount: 1, mutualFriends: ["n"] },
      p: { mutualCount: 1, mutualFriends: ["n"] },
      q: { mutualCount: 0, mutualFriends: [], path: ["a", "n", "p", "q"] },
      r: { mutualCount: 0, mutualFriends: [], path: ["a", "n", "p", "q", "r"] },
    });
    expect(Object.keys(await reasonsOf(service, "c7"))).not.toContain("a");
  });

  test("someone who fails match is neither named nor counted", async () => {
    const tenant = (node) => ({ op: "set", node, attributes: { tenant: node === "m" ? "two" : "one" } });
    const events = [...links("a m", "m c", "a n", "n c", "m d"), ...["a", "m", "n", "c", "d"].map(tenant)];
    const service = await start(events, { match: ["tenant"] });
    expect(await reasonsOf(service, "a")).toEqual({ c: { mutualCount: 1, mutualFriends: ["n"] } });
  });

  test("a written list loses whom a naming rule hides, and gets them back", async () => {
    const written = new Map();
    const write = async (lists) => {
      for (const { node, entries } of lists)
        written.set(
          node,
          entries.map(({ id }) => id),
        );
    };
    const writers = [{ name: "copy", list: "suggestions", write, async close() {} }];
    const service = await start(links("a m", "m c"), {}, { writers });
    await expect.poll(() => written.get("a")).toEqual(["c"]);
    await service.write([{ op: "opt-out", node: "m", scope: "mutuals" }]);
    await expect.poll(() => written.get("a")).toEqual([]);
    await service.write([{ op: "opt-in", node: "m" }]);
    await expect.poll(() => written.get("a")).toEqual(["c"]);
  });

  test("a written list that hidden connections leave short is filled as the served one is", async () => {
    const written = new Map();
    async function write(lists) {
      for (const { node, entries } of lists) written.set(node, entries);
    }
    const writers = [{ name: "copy", list: "suggestions", write, async close() {} }];
    const hidden = Array.from({ length: 8 }, (_, i) => [`m h${i}`, `n h${i}`]).flat();
    const optOuts = ["m", "n"].map((node) => ({ op: "opt-out", node, scope: "mutuals" }));
    const events = links("a m", "a n", "a b", "b c", "c d", ...hidden);
    const service = await start(events, { k: 2 }, { writers });
    await service.write(optOuts);
    expect(await suggestedTo(service, "a")).toEqual(["c", "d"]);
    await expect.poll(() => written.get("a").map(({ id }) => id)).toEqual(["c", "d"]);
  });

  test("a suspended person is in no list and no walk at once, and returns with their edges after a restart", async () => {
    const first = await start(links("a s", "s c", "a b", "b d", "d s"), { fallback: "popular" });
    const before = await suggestedTo(first, "a");
    await first.write([{ op: "suspend", node: "s" }]);
    expect([await suggestedTo(first, "a"), await suggestedTo(first, "b")]).toEqual([
      ["d"],
      expect.not.arrayContaining(["s"]),
    ]);
    expect(await first.suggestions("s")).toMatchObject({ suggestions: [], empty: "suspended" });
    expect(await first.why("b", "s")).toMatchObject({ rule: "suspended" });
    await first.close();
    const service = await serviceOn(first.place);
    expect(await service.person("s")).toMatchObject({ suspended: true, friends: ["a", "c", "d"] });
    await service.write([{ op: "unsuspend", node: "s" }]);
    await service.settled();
    expect(await suggestedTo(service, "a")).toEqual(before);
  });
});
