import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { Network } from "../../src/network/network.js";
import { Kernel, kernelModule } from "../../src/proximity/local/kernel.js";
import { PackedGraph } from "../../src/proximity/local/packed-graph.js";
import { DEFAULT_SETTINGS } from "../../src/proximity/settings.js";
import { describe, featuresFor } from "../../src/ranking/features/describe.js";
import { rank } from "../../src/ranking/rank.js";
import { checkRanker, parseRanker } from "../../src/ranking/ranker.js";
import { awkwardNetwork, networkOf, recipes, runs, shapes } from "../support/graphs.js";
import { NO_FACTS, version1, version2 } from "./rankers.js";

const DAY = 86_400;

function graphOf(events, directed = false) {
  const network = new Network();
  network.configure({ directed });
  network.apply({ version: 1, origin: "api", events });
  return network.graph;
}

const upserts = (text) =>
  text.split(", ").map((edge) => {
    const [source, target, day] = edge.split(" ");
    return { op: "upsert", source, target, ...(day && { time: DAY * Number(day) }) };
  });

/** As if a search had found `others`. */
function expansionOf(graph, node, others) {
  const packed = new PackedGraph(new Network(graph), DEFAULT_SETTINGS, 1);
  const kernel = new Kernel(kernelModule(), packed.image.layout, 0);
  const candidates = others.map((id, row) => ({
    id,
    row,
    place: graph.arrivalOf(id),
    gain: 1 / (row + 1),
    lower: 1,
    upper: 2,
  }));
  kernel.useGraph(packed.image);
  kernel.call.surround(packed.positionOf(graph.indexOf(node)));
  const shapes = kernel.shapesOf(
    candidates.map(({ place }) => packed.positionOf(place)),
    1,
  );
  packed.detach();
  return { node, candidates, shapes };
}

/** One object of features for each of `others`. */
function featuresOf(graph, person, others, given = {}) {
  const facts = { ...NO_FACTS, directed: graph.directed, ...given };
  const names = featuresFor(facts);
  const expansion = expansionOf(graph, person, others);
  const rows = describe(graph, graph.indexOf(person), expansion, expansion.candidates, facts);
  return others.map((_, i) => Object.fromEntries(names.map((name, f) => [name, rows[i * names.length + f]])));
}

const closeTo = (values) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, expect.closeTo(value, 4)]));

test("the counts and chances are those of plain sets and walks", () => {
  const property = fc.property(recipes(70), fc.nat(), (recipe, pick) => {
    const { graph } = awkwardNetwork(recipe);
    fc.pre(graph.nodeCount > 0);
    const source = pick % graph.nodeCount;
    const friends = (u) => [...graph.friends(u)];
    const linked = (u, v) => graph.weight(u, v) > 0;
    const step = (u, v) => graph.weight(u, v) / (graph.adjacency.degree[u] || 1);
    const sum = (nodes, term) => nodes.reduce((total, u) => total + term(u), 0);
    const twoSteps = (u) => sum(friends(source), (z) => step(source, z) * step(z, u));
    const strangers = [...graph.ids.keys()].filter((u) => u !== source && !linked(source, u));
    const expected = strangers.map((u) => {
      const mutuals = friends(u).filter((z) => linked(source, z));
      const lookalikes = friends(u).filter(
        (x) => !linked(source, x) && friends(x).some((z) => linked(source, z)),
      );
      const ties = sum(mutuals, (a) => mutuals.filter((b) => linked(a, b)).length);
      return closeTo({
        mutuals: Math.log1p(mutuals.length),
        resourceAllocation: Math.log(0.003 + sum(mutuals, (z) => 1 / friends(z).length)),
        tiesAmongMutuals: ties / Math.max(1, mutuals.length * (mutuals.length - 1)),
        lookalikes: Math.log1p(lookalikes.length),
        twoSteps: Math.log(1e-4 + twoSteps(u)),
        threeSteps: Math.log(1e-5 + sum(friends(u), (x) => twoSteps(x) * step(x, u))),
      });
    });
    const ids = strangers.map((u) => graph.ids[u]);
    expect(featuresOf(graph, graph.ids[source], ids)).toMatchObject(expected);
  });
  fc.assert(property, runs(40));
});

test("every feature is finite, and depends neither on the other candidates nor on the date", () => {
  const property = fc.property(fc.nat(), fc.boolean(), (seed, directed) => {
    const graphAt = (today) => {
      const random = seededRandom(seed);
      const events = shapes
        .hubs(30, random)
        .flatMap(([u, v], i) => [
          { op: "upsert", source: `${u}`, target: `${v}`, time: i % 7 ? today - DAY * (i % 40) : undefined },
          ...(i % 5 ? [] : [{ op: "join", node: `${v}`, group: `g${u % 3}` }]),
        ]);
      return graphOf([...events, { op: "add-node", node: "alone" }], directed);
    };
    const [graph, later] = [graphAt(1e9), graphAt(2e9)];
    const people = graph.ids.filter((_, u) => graph.isPerson(u));
    const facts = { groups: true, timeScale: 10 * DAY };
    for (const person of [people[0], people[seed % people.length], "alone"]) {
      const all = featuresOf(graph, person, people, facts);
      expect(all.flatMap(Object.values).every(Number.isFinite)).toBe(true);
      expect(featuresOf(later, person, people.slice(-5), facts)).toEqual(all.slice(-5));
    }
  });
  fc.assert(property, runs(20));
});

test("ties are counted right where they pass a word of friends and the limit of a counter", () => {
  const clique = [...Array(70).keys()].flatMap((u) => Array.from({ length: u }, (_, v) => [u, v]));
  const { graph } = networkOf(clique.filter(([u, v]) => u !== 1 || v !== 0));
  expect(featuresOf(graph, "0", ["1"])).toMatchObject([
    closeTo({ mutuals: Math.log(69), tiesAmongMutuals: 1 }),
  ]);
});

test("a friend whose row is too long to read still counts as mutual", () => {
  const { graph } = networkOf([...shapes.star(6000), [1, "far"]]);
  expect(featuresOf(graph, "1", ["2"])).toMatchObject([closeTo({ mutuals: Math.log(2) })]);
  for (const [person, other] of [
    ["0", "far"],
    ["far", "0"],
  ]) {
    expect(Object.values(featuresOf(graph, person, [other])[0]).every(Number.isFinite)).toBe(true);
  }
});

test("ages count from the newest edge, in time scales", () => {
  const graph = graphOf(upserts("me new 100, new x 90, me old 10, old y 10"));
  expect(featuresOf(graph, "me", ["x", "y"], { timeScale: 10 * DAY })).toMatchObject([
    closeTo({ freshestOwnEdge: 1, freshestPath: 1 / 2, otherLatestAge: Math.log(1.02) }),
    closeTo({ freshestOwnEdge: 1 / 10, freshestPath: 1 / 10, otherLatestAge: Math.log(9.02) }),
  ]);
});

test("follows are counted in their direction, and groups apart from friends", () => {
  const joins = ["me", "x", "fan"].map((node) => ({ op: "join", node, group: "club" }));
  const graph = graphOf([...upserts("me a, a me, me b, a x, b x, fan me, fan a"), ...joins], true);
  expect(featuresOf(graph, "me", ["x", "fan"], { groups: true })).toMatchObject([
    closeTo({
      followsYou: 0,
      followedByFollowed: Math.log(2.5),
      followedByFollowers: Math.log(1.5),
      follows: 0,
    }),
    closeTo({
      followsYou: 1,
      followedByFollowed: Math.log(0.5),
      followsFollowed: Math.log(1.5),
      ownFollowsReturned: 1.5 / 3,
      sharedGroups: Math.log(2),
      onlyGroups: 0,
    }),
  ]);
});

test("people beyond three steps come last, in the search's order", () => {
  const { graph } = networkOf(shapes.path(7));
  const list = rank(graph, expansionOf(graph, "0", ["4", "2", "5", "3"]), { ranker: version2() });
  expect(list.slice(2).map(({ id }) => id)).toEqual(["4", "5"]);
  expect(list).toEqual(list.toSorted((a, b) => b.score - a.score));
});

test.each([
  [{ candidates: 5000 }, '"candidates"'],
  [{ directed: "no" }, '"directed"'],
  [{ timeScale: 0 }, '"timeScale"'],
  [{ groups: true }, '"model.features"'],
])("a file of version 2 with %j is refused", (damage, cause) => {
  expect(parseRanker(version2(), "r.json")).toEqual(version2());
  expect(() => parseRanker({ ...version2(), ...damage }, "r.json")).toThrow(cause);
});

test("a model is refused on the other kind of graph", () => {
  for (const ranker of [version1(), version2()]) {
    expect(() => checkRanker(ranker, true)).toThrow("tuned on friendships");
    expect(() => checkRanker({ ...ranker, model: null }, true)).not.toThrow();
  }
  expect(() => checkRanker(version2({ directed: true }), false)).toThrow("tuned on follows");
});
