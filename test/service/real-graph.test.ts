import { expect, test } from "vitest";
import { PEOPLE, startCommunity, startOwnService } from "../support/community.js";
import { brokenPromises } from "../support/oracle.js";
import { upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const set = (node, attributes) => ({ op: "set", node, attributes });
const parity = (id) => String(Number(id.slice(1)) % 2);

async function expectPromisesKept(service) {
  await service.settled();
  const lists = await Promise.all(PEOPLE.slice(0, 40).map((id) => service.neighbors(id)));
  expect(lists.filter(({ certified, stale }) => !certified || stale)).toEqual([]);
  expect(brokenPromises(await service.network(), lists)).toEqual([]);
}

onEachStore((newStore) => {
  test("a follower is suggested, someone followed is not, and an unfollow ends one direction", async () => {
    const service = await startCommunity({ ...newStore().place, directed: true });
    const { edges } = await service.status();
    await service.write([upsert("fan", "p7"), upsert("p7", "idol"), upsert("idol", "p7")]);
    const page = await service.suggestions("p7", { k: 100, fresh: true });
    expect(page.suggestions.find(({ id }) => id === "fan").reason.followsYou).toBe(true);
    expect(page.suggestions.map(({ id }) => id)).not.toContain("idol");
    await service.write([{ op: "delete", source: "p7", target: "idol" }]);
    expect(await service.person("idol")).toMatchObject({ friends: ["p7"], followers: [] });
    expect(await service.status()).toMatchObject({
      directed: true,
      nodes: PEOPLE.length + 2,
      edges: edges + 2,
    });
    await expectPromisesKept(service);
  });

  test("a newcomer with one group gets a full list of its members, until the group is too large", async () => {
    const members = PEOPLE.slice(40, 60);
    const join = (node) => ({ op: "join", node, group: "p1" });
    const service = await startCommunity(
      { ...newStore().place, maxGroupSize: 21 },
      [...members, "new"].map(join),
    );
    const { suggestions } = await service.suggestions("new");
    expect(suggestions.map(({ id, reason }) => [members.includes(id), reason.groups])).toEqual(
      Array(10).fill([true, ["p1"]]),
    );
    await expectPromisesKept(service);
    await service.write([join("p0")]);
    await expectPromisesKept(service);
    expect(await service.suggestions("new")).toMatchObject({ suggestions: [], empty: "no-friends" });
  });

  test("match holds on cached reads from the acknowledgement on, and a missing value matches nobody", async () => {
    // Someone of another tenant is a hidden connection, so most of p7's friends must be of the same one.
    const tenantOf = (id) => (id.slice(1) % 5 === 0 ? "0" : "1");
    const service = await startCommunity(
      { ...newStore().place, match: ["tenant"] },
      PEOPLE.map((id) => set(id, { tenant: tenantOf(id) })),
    );
    const before = await service.suggested("p7");
    expect(before.map(tenantOf)).toEqual(Array(10).fill("1"));
    await service.write([set(before[0], { tenant: "0" }), set(before[1], { tenant: null })]);
    const after = await service.suggested("p7");
    expect(after).toHaveLength(10);
    expect(after.filter((id) => before.slice(0, 2).includes(id))).toEqual([]);
    expect(await service.suggested(before[1])).toEqual([]);
    expect(await service.why("p7", before[1])).toMatchObject({ suggested: false, rule: "no-match" });
    await expectPromisesKept(service);
  });

  test("where filters by every value given, and lists stay full", async () => {
    const attributes = (id, i) => set(id, { parity: parity(id), third: String(i % 3) });
    const service = await startCommunity(newStore().place, PEOPLE.map(attributes));
    const where = [
      ["parity", "0"],
      ["third", "0"],
    ];
    const { neighbors, certified } = await service.neighbors("p7", { where });
    expect(certified).toBe(true);
    for (const list of [await service.suggested("p7", { where }), neighbors.map(({ id }) => id)]) {
      expect(list.map((id) => id.slice(1) % 6)).toEqual(Array(10).fill(0));
    }
    expect(await service.suggested("p7", { where: [["unknown", "x"]] })).toEqual([]);
  });

  test("a snoozed person and a former friend return by themselves, also after a restart", async () => {
    const config = { ...newStore().place, formerFriendDays: 1 };
    let service = await startCommunity(config);
    const [snoozed, friend] = await service.suggested("p7");
    const rules = (end) => [
      { op: "dismiss", source: "p7", target: snoozed, until: new Date(end).toISOString() },
      upsert("p7", friend),
      { op: "delete", source: "p7", target: friend, time: end - 86_400_000 },
    ];
    await service.write(rules(Date.now() + 3_600_000));
    await service.close();
    service = await startOwnService(config);
    const both = async () =>
      (await service.suggested("p7", { k: 100 })).filter((id) => id === snoozed || id === friend);
    expect(await both()).toEqual([]);
    expect(await service.why(friend, "p7")).toMatchObject({
      rule: "former-friend",
      until: expect.any(String),
    });
    await service.write(rules(Date.now() + 1500));
    await expect.poll(both).toHaveLength(2);
    await expectPromisesKept(service);
  });

  test("a request hides both from each other, and why gives the rule or the rank", async () => {
    const service = await startCommunity(newStore().place, [upsert("far", "away")]);
    const [, second] = await service.suggested("p7");
    const explained = await service.why("p7", second);
    expect(explained).toMatchObject({ suggested: true, rank: 2 });
    expect(explained.distance.upper).toBeLessThan(12);
    expect((await service.why("p7", "far")).message).toMatch(/out of reach/);
    await service.write([{ op: "request", source: second, target: "p7" }]);
    expect(await service.suggested("p7")).not.toContain(second);
    expect(await service.suggested(second)).not.toContain("p7");
    expect(await service.why("p7", second)).toMatchObject({ suggested: false, rule: "requested" });
    expect([(await service.person(second)).requests, (await service.person("p7")).requests]).toEqual([
      ["p7"],
      [],
    ]);
    await service.write([upsert("p7", second)]);
    expect((await service.person(second)).requests).toEqual([]);
    await expect(service.why("p7", "nobody")).rejects.toMatchObject({ code: "not-found" });
  });
});
