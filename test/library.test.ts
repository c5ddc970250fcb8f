import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../src/common/random.js";
import * as library from "../src/index.js";
import { auditor } from "../src/proximity/audit.js";
import { exactLists } from "../src/proximity/exact-lists.js";
import { DEFAULT_SETTINGS } from "../src/proximity/settings.js";
import { awkwardNetwork, networkOf, recipes, shapes } from "./support/graphs.js";
import { brokenPromises } from "./support/oracle.js";

const { Graph, InputError } = library;
const path = () =>
  Graph.from(
    [
      ["a", "b"],
      ["b", "c"],
    ],
    { threads: 0 },
  );
const named = (edges) => edges.map(([a, b]) => [String(a), String(b)]);

test("the library exports five values", () => {
  expect(Object.keys(library).sort()).toEqual(["Client", "ClientError", "Graph", "InputError", "serve"]);
});

test.each(["local", "paper", "exact"])("the method %s brackets a time worked out by hand", async (method) => {
  // From a, a walk meets c at step 2 with chance 1/2, so h = 3 − 1/2 at horizon 3; the way back is the same.
  const { neighbors } = await path().neighbors("a", { horizon: 3, method });
  expect(neighbors).toEqual([{ id: "c", lower: expect.closeTo(5, 3), upper: expect.closeTo(5, 3) }]);
  expect(neighbors[0].lower <= 5 && 5 <= neighbors[0].upper).toBe(true);
});

test("a pair has its two hitting times and their sum", async () => {
  expect(await path().pair("a", "b", { horizon: 2 })).toEqual({
    hitting: { lower: expect.closeTo(1), upper: expect.closeTo(1) },
    reverseHitting: { lower: expect.closeTo(1.5), upper: expect.closeTo(1.5) },
    commute: { lower: expect.closeTo(2.5), upper: expect.closeTo(2.5) },
  });
});

test("events change later answers, and a bad batch changes nothing", async () => {
  const graph = path();
  const bad = [
    { op: "upsert", source: "a", target: "c" },
    { op: "upsert", source: "a", target: "d", weight: -1 },
  ];
  expect(() => graph.apply(bad)).toThrow(new InputError("events[1].weight: is not positive."));
  expect((await graph.suggestions("a")).suggestions).toMatchObject([
    { id: "c", reason: { mutualCount: 1, mutualFriends: ["b"] } },
  ]);
  graph.apply([{ op: "block", source: "c", target: "a" }]);
  expect(await graph.suggestions("a")).toEqual({ node: "a", suggestions: [], empty: "nobody-in-reach" });
  graph.apply([{ op: "erase", node: "c" }]);
  expect([graph.has("c"), graph.nodeCount, graph.edgeCount]).toEqual([false, 2, 1]);
});

test("bad input is refused with its place and cause", async () => {
  expect(() =>
    Graph.from([
      ["a", "b"],
      ["a", 7],
    ]),
  ).toThrow("edges[1]: the target is not a string.");
  await expect(path().neighbors("z")).rejects.toThrow('no node "z"');
  await expect(path().neighbors("a", { horizon: 1 })).rejects.toThrow(
    "horizon must be a whole number from 2 to 16, not 1.",
  );
  await expect(path().neighbors("a", { range: 5 })).rejects.toThrow("method paper only");
  await expect(path().suggestions("a", { ranker: {} })).rejects.toThrow("not a granch ranker");
});

test("a file is read, and given nodes come back in their order", async () => {
  const folder = mkdtempSync(join(tmpdir(), "granch-"));
  writeFileSync(join(folder, "edges.csv"), "source,target\na,b\nb,c\nc,d\n");
  const graph = await Graph.read(join(folder, "edges.csv"));
  rmSync(folder, { recursive: true });
  const nodes = [];
  for await (const { node } of graph.allNeighbors({ nodes: ["d", "a", "d"] })) nodes.push(node);
  expect(nodes).toEqual(["d", "a", "d"]);
  await graph.close();
});

test("exact lists are the true nearest, for one node and for all", () => {
  const measures = fc.record({
    horizon: fc.integer({ min: 2, max: 10 }),
    measure: fc.constantFrom("commute", "hitting"),
    includeFriends: fc.boolean(),
  });
  const property = fc.property(recipes(110), measures, (recipe, given) => {
    const network = awkwardNetwork(recipe);
    const settings = { ...DEFAULT_SETTINGS, ...given, k: 3, epsilon: 1e-9 };
    for (const nodes of [network.graph.ids, network.graph.ids.slice(0, 1)]) {
      expect(brokenPromises(network, [...exactLists(network, nodes, settings)], settings)).toEqual([]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("the audit passes true lists and catches each kind of false one", async () => {
  const edges = named(shapes.local(80, seededRandom(1)));
  const network = networkOf(edges);
  const audit = auditor(network, DEFAULT_SETTINGS);
  const graph = Graph.from(edges, { threads: 0 });
  for await (const list of graph.allNeighbors()) expect(audit(list)).toEqual([]);
  const { neighbors, ...list } = await graph.neighbors("5", { k: 11 });
  const [first, ...rest] = neighbors.slice(0, 10);
  const friend = network.graph.ids[network.graph.friends(network.graph.indexOf("5"))[0]];
  expect(audit({ ...list, neighbors: neighbors.slice(1) })).toEqual([
    expect.stringContaining(`"${first.id}" is left out`),
  ]);
  expect(audit({ ...list, neighbors: [{ ...first, upper: first.lower }, ...rest] })).toEqual([
    expect.stringContaining("outside"),
  ]);
  expect(audit({ ...list, neighbors: [first, ...rest, { ...first, id: friend }] })).toEqual([
    expect.stringContaining("not eligible"),
  ]);
});
