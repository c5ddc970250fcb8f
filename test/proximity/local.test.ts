import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { exactGains } from "../../src/proximity/exact.js";
import { Engine } from "../../src/proximity/local/engine.js";
import { DEFAULT_SETTINGS } from "../../src/proximity/settings.js";
import { awkwardNetwork, networkOf, recipes, runs, shapes } from "../support/graphs.js";
import { brokenPromises } from "../support/oracle.js";

const searches = fc.record({
  k: fc.constantFrom(1, 3, 10),
  horizon: fc.constantFrom(2, 3, 4, 5, 6, 6, 6, 7, 10, 16),
  epsilon: fc.constantFrom(0.001, 0.02, 0.1, 0.1, 1),
  measure: fc.constantFrom("commute", "hitting"),
  includeFriends: fc.boolean(),
  durable: fc.boolean(),
  candidates: fc.constantFrom(0, 5),
});

async function expandAll(network, search, threads = 0) {
  const engine = new Engine(network, { threads });
  const lists = [];
  for await (const batch of engine.stream({ ...DEFAULT_SETTINGS, ...search })) lists.push(...batch);
  await engine.close();
  return lists;
}

test.each([
  ["small", 24, 300],
  ["larger", 220, 80],
])("every list of %s awkward graphs is certified and keeps the promise", async (_, nodes, count) => {
  const property = fc.asyncProperty(recipes(nodes), searches, async (recipe, search) => {
    const network = awkwardNetwork(recipe);
    const lists = await expandAll(network, search);
    expect(lists).toHaveLength(network.graph.nodeCount);
    expect(brokenPromises(network, lists, search)).toEqual([]);
    // Gains below 1e-100, which only the most extreme weights give, cannot be told apart.
    if (recipe.weights !== "extreme") expect(lists.filter((list) => !list.certified)).toEqual([]);
    for (const { neighbors } of lists) {
      for (const bound of ["lower", "upper"]) {
        const times = neighbors.map((neighbor) => neighbor[bound]);
        expect(times).toEqual(times.toSorted((a, b) => a - b));
      }
    }
  });
  await fc.assert(property, runs(count));
});

test("candidates are the nearest strangers by hitting time, with true commute bounds", async () => {
  const property = fc.asyncProperty(recipes(150), searches, async (recipe, given) => {
    fc.pre(recipe.weights !== "extreme");
    const search = { ...given, candidates: 8, durable: false };
    const network = awkwardNetwork(recipe);
    const { graph } = network;
    const lists = await expandAll(network, search);
    const asLists = lists.map(({ node, candidates }) => ({ node, neighbors: candidates, certified: false }));
    const strangers = { ...search, k: 8, includeFriends: false };
    expect(brokenPromises(network, asLists, { ...strangers, measure: "commute" })).toEqual([]);
    const unbounded = asLists.map(({ node, neighbors }) => ({
      node,
      certified: true,
      neighbors: neighbors.map(({ id, gain }) => ({
        id,
        lower: 0,
        upper: search.horizon - gain * (1 - 1e-9) + 1e-14,
      })),
    }));
    expect(graph.nodeCount).toBe(lists.length);
    expect(brokenPromises(network, unbounded, { ...strangers, measure: "hitting" })).toEqual([]);
  });
  await fc.assert(property, runs(40));
});

test("a work budget gives the ε reached and never a false claim", async () => {
  const network = networkOf(shapes.hubs(700, seededRandom(3)));
  const search = { epsilon: 0.01, budget: 50 };
  const lists = await expandAll(network, search);
  const uncertified = lists.filter((list) => !list.certified);
  expect(uncertified.length).toBeGreaterThan(100);
  expect(uncertified.every(({ epsilon, neighbors }) => epsilon > 0.01 && neighbors.length === 10)).toBe(true);
  expect(brokenPromises(network, lists, search)).toEqual([]);
});

test("ties break by id, in the list and at its end", async () => {
  const leaves = Array.from({ length: 300 }, (_, i) => `n${(i * 7) % 300}`);
  const lists = await expandAll(networkOf(leaves.map((leaf) => ["hub", leaf])), { k: 5 });
  for (const { node, neighbors } of lists.filter((list) => list.node !== "hub")) {
    const smallest = leaves.filter((leaf) => leaf !== node).sort();
    expect(neighbors.map(({ id }) => id)).toEqual(smallest.slice(0, 5));
  }
});

test("bounds hold around hubs whose sums are too long for float32", async () => {
  const random = seededRandom(5);
  const spokes = Array.from({ length: 3000 }, (_, i) => [`hub${i % 2}`, i, 0.1 + random()]);
  const network = networkOf([...spokes, ...shapes.sparse(3000, random)]);
  const lists = (await expandAll(network, {})).filter(
    ({ node }, i) => node.startsWith("hub") || i % 20 === 0,
  );
  expect(lists.every((list) => list.certified)).toBe(true);
  expect(brokenPromises(network, lists)).toEqual([]);
});

test("a search that reaches most edges takes in the whole graph, and keeps the promise", async () => {
  const property = fc.asyncProperty(searches, fc.boolean(), fc.nat(), async (given, weighted, seed) => {
    const random = seededRandom(seed);
    const search = { ...given, horizon: 5 + (seed % 3), epsilon: Math.min(0.1, given.epsilon) };
    const spokes = Array.from({ length: 1100 }, (_, i) => [0, i + 1]);
    const edges = [...spokes, ...shapes.hubs(1300, random), ...shapes.dense(1300, random), ["far", "away"]];
    const network = networkOf(
      edges.map(([u, v]) => [u, v, weighted ? 0.1 + random() : 1]),
      ["alone"],
    );
    const asked = Array.from({ length: 32 }, (_, i) => String(i * 37));
    const rules = asked.flatMap((source, i) => [
      { op: "block", source, target: String(i + 1) },
      { op: "opt-out", node: String(40 + i) },
    ]);
    network.apply({ version: 1, origin: "api", events: [...rules, { op: "erase", node: "5" }] });
    const { expansions } = await new Engine(network, { threads: 0 }).expand(asked, search);
    expect(expansions.some(({ apSet }) => apSet.size >= network.graph.nodeCount)).toBe(true);
    expect(expansions.every((list) => list.certified)).toBe(true);
    expect(brokenPromises(network, expansions, search)).toEqual([]);
  });
  await fc.assert(property, runs(8));
});

test("with ε = 0 a list is the exact top k, or says that a tie kept it from proving so", async () => {
  const network = networkOf(shapes.local(200, seededRandom(8)));
  const lists = await expandAll(network, { epsilon: 0 });
  expect(brokenPromises(network, lists, { epsilon: 0 })).toEqual([]);
  expect(Math.max(...lists.map((list) => list.epsilon))).toBeLessThan(1e-8);
});

test("threads give the same lists as the calling thread", async () => {
  const network = networkOf(shapes.local(1500, seededRandom(2)));
  expect(await expandAll(network, {}, 2)).toEqual(await expandAll(network, {}));
});

test("the engine follows edges, rules and erasures, also past its headroom", async () => {
  const random = seededRandom(4);
  const network = networkOf(shapes.local(120, random));
  const engine = new Engine(network, { threads: 2 });
  const id = () => String(Math.floor(random() * 160));
  const ops = ["upsert", "upsert", "upsert", "delete", "block", "dismiss", "opt-out", "opt-in", "erase"];
  for (let version = 1; version <= 25; version++) {
    const events = Array.from({ length: version === 20 ? 9000 : 12 }, () => {
      const op = version === 20 ? "upsert" : ops[Math.floor(random() * ops.length)];
      return /opt|erase/.test(op)
        ? { op, node: id() }
        : { op, source: id(), target: id(), weight: 0.5 + random() };
    });
    network.apply({ version, origin: "api", events });
    const answer = await engine.expand(network.graph.ids, DEFAULT_SETTINGS);
    expect(answer.version).toBe(version);
    expect(answer.expansions.filter((list) => list.certified)).toHaveLength(network.graph.nodeCount);
    expect(brokenPromises(network, answer.expansions)).toEqual([]);
  }
  await engine.close();
});

test("after each change, an engine that has searched before keeps the promise", async () => {
  const property = fc.asyncProperty(searches, fc.nat(), async (given, seed) => {
    const random = seededRandom(seed);
    const search = { ...DEFAULT_SETTINGS, ...given, horizon: 4 + (seed % 6), epsilon: 0.001 };
    // On a ring with chords, a change leaves most return times as they are, and moves the near ones far.
    const network = networkOf(Array.from({ length: 60 }, (_, i) => [i % 40, (i + 1 + (i >= 40)) % 40]));
    const engine = new Engine(network, { threads: 0 });
    for (let version = 1; version <= 6; version++) {
      const { expansions } = await engine.expand(network.graph.ids, search);
      expect(brokenPromises(network, expansions, search)).toEqual([]);
      const end = Math.floor(random() * 40);
      const edge = { source: String(end), target: String((end + 1 + Math.floor(random() * 2)) % 41) };
      const events = [
        { op: "upsert", ...edge },
        { op: "upsert", ...edge, weight: 5 },
        { op: "delete", ...edge },
        { op: "erase", node: edge.source },
      ];
      network.apply({ version, origin: "api", events: [events[Math.floor(random() * events.length)]] });
    }
  });
  await fc.assert(property, runs(60));
});

test("a change too wide to follow makes the engine forget all return times", async () => {
  const members = Array.from({ length: 230 }, (_, i) => String(i));
  const clique = members.flatMap((u, i) => members.slice(0, i).map((v) => [u, v]));
  const network = networkOf([...clique, ["a", "b"], ["b", "c"], ["c", "d"]]);
  const engine = new Engine(network, { threads: 0 });
  const search = { ...DEFAULT_SETTINGS, k: 2, epsilon: 0.001 };
  await engine.expand(["d"], search);
  const deletes = members.slice(1).map((target) => ({ op: "delete", source: "0", target }));
  const events = [...deletes, { op: "upsert", source: "a", target: "c" }];
  network.apply({ version: 1, origin: "api", events });
  expect(brokenPromises(network, (await engine.expand(["d"], search)).expansions, search)).toEqual([]);
});

test("a pair's bounds contain its times in both directions, and are tight", async () => {
  const property = fc.asyncProperty(
    recipes(20),
    fc.integer({ min: 2, max: 12 }),
    fc.nat(),
    fc.nat(),
    async (recipe, horizon, a, b) => {
      const network = awkwardNetwork(recipe);
      const { ids, adjacency } = network.graph;
      fc.pre(ids.length > 0);
      const [u, v] = [a % ids.length, b % ids.length];
      const [from, back] = exactGains(adjacency, [u, v], horizon, "hitting");
      const pair = await new Engine(network, { threads: 0 }).pair(ids[u], ids[v], {
        ...DEFAULT_SETTINGS,
        horizon,
      });
      const times = {
        hitting: horizon - from[v],
        reverseHitting: horizon - back[u],
        commute: 2 * horizon - from[v] - back[u],
      };
      for (const [name, time] of Object.entries(times)) {
        expect(pair[name].lower).toBeLessThanOrEqual(time);
        expect(pair[name].upper).toBeGreaterThanOrEqual(time);
        expect(pair[name].upper - pair[name].lower).toBeLessThan(1e-4);
      }
    },
  );
  await fc.assert(property, runs(150));
});

test("the engine answers again after a search thread has died", async () => {
  const network = networkOf(shapes.local(60, seededRandom(1)));
  const runners = Engine.runners(1);
  const engine = new Engine(network, { runners });
  const before = await engine.expand(["1"], DEFAULT_SETTINGS);
  await runners[0].close();
  await expect(engine.expand(["1"], DEFAULT_SETTINGS)).rejects.toThrow("has stopped");
  expect(await engine.expand(["1"], DEFAULT_SETTINGS)).toEqual(before);
  await engine.close();
});

test("searches of different horizons take turns on one engine", async () => {
  const network = networkOf(shapes.hubs(300, seededRandom(6)));
  const engine = new Engine(network, { threads: 0 });
  for (const horizon of [7, 4, 6, 3, 5, 7, 8]) {
    const { expansions } = await engine.expand(network.graph.ids.slice(0, 40), {
      ...DEFAULT_SETTINGS,
      horizon,
    });
    expect(brokenPromises(network, expansions, { horizon })).toEqual([]);
  }
});
