import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Graph } from "../src/library/graph.js";
import { version1 } from "./ranking/rankers.js";
import { scratchFolder } from "./support/places.js";

const pairs = (text) => text.split(", ").map((pair) => pair.split(" "));
const graphOf = (text, options = {}) => Graph.from(pairs(text), { threads: 0, ...options });
const suggested = async (graph, id, options = {}) =>
  (await graph.suggestions(id, options)).suggestions.map((entry) => entry.id);
const set = (node, country) => ({ op: "set", node, attributes: { country } });

/** Twenty people share the friend `hub`. */
const crowd = (options = {}) =>
  graphOf(Array.from({ length: 20 }, (_, i) => `p${10 + i} hub`).join(", "), options);

describe("follows", () => {
  test("a follower and the followed of the followed are suggested, but nobody who is followed", async () => {
    const graph = graphOf("me a, me b, a x, b x, fan me, a me", { directed: true });
    const { suggestions } = await graph.suggestions("me");
    expect(Object.fromEntries(suggestions.map(({ id, reason }) => [id, reason]))).toEqual({
      x: { mutualCount: 2, mutualFriends: ["b", "a"], followsYou: false },
      fan: { mutualCount: 0, mutualFriends: [], followsYou: true },
    });
    expect([graph.directed, graph.nodeCount, graph.edgeCount]).toEqual([true, 5, 6]);
    expect(graph.person("me")).toMatchObject({ friends: ["a", "b"], followers: ["a", "fan"] });
    await expect(graph.suggestions("me", { ranker: version1() })).rejects.toThrow("tuned on friendships");
  });

  test("a follower comes first for someone who follows back, however many others are nearer", async () => {
    const friends = Array.from({ length: 8 }, (_, i) => `f${i}`);
    const stars = friends.flatMap((id) => Array.from({ length: 40 }, (_, i) => `${id} star${i}`));
    const edges = [
      ...friends.map((id) => `me ${id}`),
      ...stars,
      "fan me",
      ...stars.slice(0, 9).map((_, i) => `fan own${i}`),
    ];
    const back = friends.map((id) => `${id} me`);
    const listFor = (all) => suggested(graphOf(all.join(", "), { directed: true }), "me", { k: 31 });
    expect((await listFor([...edges, ...back]))[0]).toBe("fan");
    expect(await listFor(edges)).toContain("fan");
  });
});

describe("groups", () => {
  const groups = pairs("new club, a club, b club");

  test("a newcomer gets the members of a group and their friends, unless it is too large", async () => {
    const { suggestions } = await graphOf("a b, a c", { groups }).suggestions("new");
    expect(suggestions.map(({ id, reason }) => [id, reason.groups])).toEqual([
      ["a", ["club"]],
      ["b", ["club"]],
      ["c", undefined],
    ]);
    expect(await suggested(graphOf("a b, a c", { groups, maxGroupSize: 2 }), "new")).toEqual([]);
  });

  test("they are read from a file or given as pairs", async () => {
    const [edges, members] = ["edges.txt", "groups.txt"].map((name) => join(scratchFolder(), name));
    writeFileSync(edges, "a b\na c\n");
    writeFileSync(members, "new club\na club\nb club\n");
    for (const given of [members, groups]) {
      const graph = await Graph.read(edges, { groups: given, directed: true, threads: 0 });
      expect(graph.person("new")).toMatchObject({ groups: ["club"], followers: [] });
    }
  });
});

describe("who may be suggested", () => {
  test("exclude, where and match leave the lists full", async () => {
    const graph = crowd({ match: ["tenant"] });
    expect(await suggested(graph, "p10")).toEqual([]);
    for (let i = 10; i < 30; i++) {
      graph.apply([
        { op: "set", node: `p${i}`, attributes: { tenant: `${i % 2}`, age: i < 20 ? "young" : "old" } },
      ]);
    }
    expect(await suggested(graph, "p10", { k: 2 })).toEqual(["p12", "p14"]);
    expect(await suggested(graph, "p10", { k: 2, exclude: ["p12", "nobody"] })).toEqual(["p14", "p16"]);
    expect(await suggested(graph, "p10", { k: 2, where: { age: "old" } })).toEqual(["p20", "p22"]);
    const { neighbors } = await graph.neighbors("p10", { k: 1, where: { age: "old" } });
    expect(neighbors).toMatchObject([{ id: "p20" }]);
  });

  test("snoozes and former friendships end by themselves", async () => {
    vi.useFakeTimers({ toFake: ["Date"], now: Date.parse("2030-01-01") });
    onTestFinished(() => vi.useRealTimers());
    const graph = graphOf("me a, a b, a c, me c", { formerFriendDays: 3 });
    graph.apply([
      { op: "dismiss", source: "me", target: "b", until: "2030-01-02" },
      { op: "delete", source: "me", target: "c" },
    ]);
    expect(await suggested(graph, "me")).toEqual([]);
    expect(await graph.why("me", "c")).toMatchObject({
      rule: "former-friend",
      until: "2030-01-04T00:00:00.000Z",
    });
    vi.setSystemTime(Date.parse("2030-01-03"));
    expect(await suggested(graph, "me")).toEqual(["b"]);
    vi.setSystemTime(Date.parse("2030-01-05"));
    expect(await suggested(graph, "me")).toEqual(["b", "c"]);
  });

  test("with finalErasure only add-node brings an id back", () => {
    const graph = graphOf("a b", { finalErasure: true });
    graph.apply([
      { op: "erase", node: "a" },
      { op: "upsert", source: "a", target: "b" },
    ]);
    expect([graph.has("a"), graph.person("a")]).toEqual([false, undefined]);
    graph.apply([{ op: "add-node", node: "a" }]);
    expect(graph.has("a")).toBe(true);
  });
});

test("why gives the rule, or the rank and the distance", async () => {
  const graph = crowd();
  graph.apply([
    set("p11", "5"),
    { op: "block", source: "p12", target: "p10" },
    { op: "add-node", node: "far" },
  ]);
  expect(await graph.why("p10", "p11")).toMatchObject({
    suggested: true,
    rank: 1,
    reason: { mutualFriends: ["hub"] },
  });
  expect(await graph.why("p10", "p29")).toMatchObject({
    suggested: false,
    message: '"p29" has rank 18, and a list shows 10; friends with hub.',
  });
  expect(await graph.why("p10", "far")).toMatchObject({
    suggested: false,
    distance: { lower: expect.closeTo(12) },
  });
  expect((await graph.why("p10", "far")).message).toContain("out of reach");
  const ruleFor = async (other, options) => (await graph.why("p10", other, options)).rule;
  expect(await ruleFor("p12")).toBe("blocked");
  expect(await ruleFor("hub")).toBe("friend");
  expect(await ruleFor("p11", { exclude: ["p11"] })).toBe("excluded");
  expect(await ruleFor("p11", { where: { country: "6" } })).toBe("filtered");
  await expect(graph.why("p10", "nobody")).rejects.toThrow('no node "nobody"');
});

test("an unknown option is warned of once, and changes nothing", async () => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  for (let i = 0; i < 2; i++) expect(await suggested(crowd(), "p10", { limit: 3 })).toHaveLength(10);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('unknown option "limit"'), expect.anything()]]);
});

test("bad options are refused by name", async () => {
  for (const bad of [
    { match: "country" },
    { directed: "yes" },
    { maxGroupSize: 1 },
    { formerFriendDays: -1 },
  ]) {
    expect(() => crowd(bad)).toThrow(`${Object.keys(bad)[0]} must be`);
  }
  expect(() => crowd({ groups: "groups.txt" })).toThrow("a file's path to Graph.read");
  expect(() => crowd({ groups: [["a", 7]] })).toThrow("groups[0]: the group is not a string.");
  expect(() => Graph.from([["a", "b", 1, "yesterday"]])).toThrow("edges[0]: the time must be");
  for (const bad of [
    { exclude: "p11" },
    { where: { country: 5 } },
    { where: "country:5" },
    { where: new Map() },
  ]) {
    await expect(crowd().suggestions("p10", bad)).rejects.toThrow(`${Object.keys(bad)[0]} must be`);
  }
});
