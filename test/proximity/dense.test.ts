import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { auditor } from "../../src/proximity/audit.js";
import { Engine } from "../../src/proximity/local/engine.js";
import { DEFAULT_SETTINGS } from "../../src/proximity/settings.js";
import { awkwardNetwork, networkOf, recipes, runs, shapes } from "../support/graphs.js";
import { brokenPromises } from "../support/oracle.js";

const searches = fc.record({
  k: fc.constantFrom(1, 3, 10),
  horizon: fc.constantFrom(2, 3, 4, 5, 6, 6, 7, 9),
  epsilon: fc.constantFrom(0.02, 0.1, 1, 5),
  measure: fc.constantFrom("commute", "hitting"),
  includeFriends: fc.boolean(),
  durable: fc.boolean(),
  candidates: fc.constantFrom(0, 5),
});

/** The lists of `ids` from blocks, then those of every fifth alone, which takes the one-lane walk. */
async function listsOf(network, ids, search) {
  const engine = new Engine(network, { threads: 0, dense: true });
  const { expansions } = await engine.expand(ids, search);
  for (const id of ids.filter((_, i) => i % 5 === 0))
    expansions.push(...(await engine.expand([id], search)).expansions);
  return expansions;
}

test("the walks for dense graphs keep the promise on awkward ones", async () => {
  const property = fc.asyncProperty(recipes(160), searches, async (recipe, search) => {
    const network = awkwardNetwork(recipe);
    const lists = await listsOf(network, [...network.graph.ids], search);
    expect(brokenPromises(network, lists, search)).toEqual([]);
    if (recipe.weights !== "extreme") expect(lists.filter((list) => !list.certified)).toEqual([]);
  });
  await fc.assert(property, runs(40));
});

test("they keep it in communities, where most of the fringe is dropped", async () => {
  const property = fc.asyncProperty(searches, fc.boolean(), fc.nat(), async (search, weighted, seed) => {
    const random = seededRandom(seed);
    const pick = (n) => Math.floor(random() * n);
    const edges = Array.from({ length: 5000 }, () => {
      const u = pick(600);
      const v = random() < 0.06 ? pick(600) : u - (u % 50) + Math.floor(50 * random() ** 2);
      return [u, v, weighted ? 0.1 + random() : 1];
    });
    const network = networkOf(edges);
    const ids = Array.from({ length: 100 }, (_, u) => String(u));
    const lists = await listsOf(network, ids, search);
    expect(lists.filter((list) => !list.certified)).toEqual([]);
    expect(brokenPromises(network, lists, search)).toEqual([]);
  });
  await fc.assert(property, runs(12));
});

test("one lane holds around a hub whose pushed sum is too long for float32", async () => {
  const spokes = Array.from({ length: 9000 }, (_, i) => ["hub", i]);
  const network = networkOf([...spokes, ...shapes.sparse(9000, seededRandom(1))]);
  const engine = new Engine(network, { threads: 0, dense: true });
  const search = { ...DEFAULT_SETTINGS, k: 3, includeFriends: true };
  const { expansions } = await engine.expand(["1", "2"], search);
  for (const { certified, neighbors } of expansions) {
    expect(certified).toBe(true);
    expect(neighbors.map(({ id }) => id)).toContain("hub");
  }
  expect(expansions.flatMap(auditor(network, search))).toEqual([]);
});
