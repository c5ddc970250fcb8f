import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { Graph } from "../../src/library/graph.js";
import { DEFAULT_SETTINGS } from "../../src/proximity/settings.js";
import { networkOf, shapes } from "../support/graphs.js";
import { brokenPromises } from "../support/oracle.js";
import { version1, version2 } from "./rankers.js";

const edges = shapes.local(600, seededRandom(1)).map((edge) => edge.map(String));
const idsOf = ({ suggestions }) => suggestions.map(({ id }) => id);

test.each([
  ["the default order", false, undefined],
  ["a ranker of version 1", false, version1()],
  ["a ranker of version 2", false, version2()],
  ["the default order of follows", true, undefined],
  ["a ranker for follows", true, version2({ directed: true })],
])("in %s a shorter list is the start of a longer one", async (_, directed, ranker) => {
  const graph = Graph.from(
    shapes.dense(600, seededRandom(1)).map((edge) => edge.map(String)),
    { directed, threads: 0 },
  );
  for (const node of ["3", "77"]) {
    const { suggestions: longest } = await graph.suggestions(node, { k: 500, ranker });
    expect(longest.length).toBeGreaterThan(100);
    expect(new Set(longest.map(({ id }) => id)).size).toBe(longest.length);
    expect(longest).toEqual(longest.toSorted((a, b) => b.score - a.score));
    for (const k of [1, 10, 11, 50, 51, 100, 130]) {
      expect((await graph.suggestions(node, { k, ranker })).suggestions).toEqual(longest.slice(0, k));
    }
  }
});

test("the bounds of a long list are true to its end", async () => {
  const { suggestions } = await Graph.from(edges, { threads: 0 }).suggestions("3", {
    k: 150,
    ranker: version1(),
  });
  expect(
    brokenPromises(networkOf(edges), [{ node: "3", neighbors: suggestions }], {
      ...DEFAULT_SETTINGS,
      k: 150,
    }),
  ).toEqual([]);
});

test("a ranker of version 1 gives the order that it gave in the release that wrote it", async () => {
  const graph = Graph.from(edges, { threads: 0 });
  const lists = await Promise.all(["3", "77"].map((node) => graph.suggestions(node, { ranker: version1() })));
  expect(lists.map((list) => idsOf(list).join(" "))).toEqual([
    "288 560 479 190 408 202 474 20 504 495",
    "97 491 64 80 83 68 125 360 112 119",
  ]);
});

test("a ranker of version 2 keeps the others' order when one is left out", async () => {
  const graph = Graph.from(edges, { threads: 0 });
  const [first, ...rest] = idsOf(await graph.suggestions("3", { ranker: version2() }));
  const without = idsOf(await graph.suggestions("3", { k: 50, ranker: version2(), exclude: [first] }));
  expect(without.filter((id) => id === first || rest.includes(id))).toEqual(rest);
});
