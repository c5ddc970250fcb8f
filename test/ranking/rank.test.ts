import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import {
  describeVersion1 as describeCandidates,
  VERSION_1_FEATURES as FEATURES,
} from "../../src/ranking/features/version-1.js";
import { candidateSearch, rank } from "../../src/ranking/rank.js";
import { parseRanker } from "../../src/ranking/ranker.js";
import { readRanker } from "../../src/ranking/ranker-file.js";
import { train } from "../../src/ranking/train.js";
import { awkwardNetwork, networkOf, recipes, shapes } from "../support/graphs.js";

const only = (feature, weight) => FEATURES.map((name) => (name === feature ? weight : 0));
const rankerOf = (model) => ({ format: "granch-ranker", version: 1, horizon: 6, model });
const byMutuals = rankerOf({ features: FEATURES, linear: only("mutuals", 1), units: [] });
const candidatesOf = (ids) =>
  ids.map((id, i) => ({ id, gain: 1 / (i + 1), lower: 10 + i, upper: 11 + i, shares: [0, 0.5, 0.5] }));
const column = (rows, feature) => rows.filter((_, at) => FEATURES[at % FEATURES.length] === feature);

/** Ana shares one friend with Cy and two with Di. */
function circle() {
  const edges = ["ana b1", "ana b2", "b1 cy", "b1 di", "b2 di"].map((edge) => edge.split(" "));
  return {
    graph: networkOf(edges).graph,
    expansion: { node: "ana", candidates: candidatesOf(["cy", "di"]) },
  };
}

describe("rank", () => {
  test("without a model the candidates keep their order, and score their gain", () => {
    const { graph, expansion } = circle();
    for (const ranker of [undefined, rankerOf(null)]) {
      expect(rank(graph, expansion, { ranker })).toMatchObject([
        { id: "cy", score: 1, lower: 10, upper: 11 },
        { id: "di", score: 0.5, lower: 11, upper: 12 },
      ]);
      expect(candidateSearch({ ranker }, 10)).toEqual({ candidates: 10, forRanker: false });
    }
  });

  test("a model's score is its linear part plus its rectified units", () => {
    const { graph, expansion } = circle();
    const unit = { weights: only("mutuals", 1), bias: -1, output: 10 };
    const [first, second] = rank(graph, expansion, {
      ranker: rankerOf({ ...byMutuals.model, units: [unit] }),
    });
    expect(first).toMatchObject({ id: "di", lower: 11, upper: 12 });
    expect(first.score).toBeCloseTo(Math.log(3) + 10 * (Math.log(3) - 1), 5);
    expect(second.score).toBeCloseTo(Math.log(2), 5);
    expect([10, 80].map((k) => candidateSearch({ ranker: byMutuals }, k).candidates)).toEqual([50, 50]);
  });

  test("the graph may have changed since the search", () => {
    const { graph, expansion } = circle();
    graph.removeNode(graph.indexOf("di"));
    graph.setEdge(graph.indexOf("ana"), graph.indexOf("cy"));
    expect(rank(graph, expansion, { ranker: byMutuals })).toMatchObject([
      { id: "cy", score: expect.closeTo(Math.log(2)) },
    ]);
    graph.removeNode(graph.indexOf("ana"));
    expect(rank(graph, expansion, { ranker: byMutuals }).map(({ id }) => id)).toEqual(["cy"]);
  });
});

describe("features", () => {
  test("they are finite for any nodes, and the counts are those of plain sets", () => {
    const property = fc.property(recipes(70), fc.nat(), (recipe, pick) => {
      const { graph } = awkwardNetwork(recipe);
      fc.pre(graph.nodeCount > 0);
      const source = pick % graph.nodeCount;
      const others = [...graph.ids.keys()].filter((u) => u !== source);
      const rowsOf = (nodes) =>
        describeCandidates(graph, source, candidatesOf(nodes.map((u) => graph.ids[u])));
      expect(rowsOf(others).every(Number.isFinite)).toBe(true);

      const strangers = others.filter((u) => graph.weight(source, u) === 0);
      const rows = rowsOf(strangers);
      const expected = strangers.map((u) => {
        const mutuals = [...graph.friends(u)].filter((z) => graph.weight(source, z) > 0);
        const ties = mutuals.flatMap((a) => mutuals.filter((b) => graph.weight(a, b) > 0)).length;
        return {
          mutuals: Math.log1p(mutuals.length),
          resourceAllocation: Math.log(mutuals.reduce((sum, z) => sum + 1 / graph.friends(z).length, 0.003)),
          tiesAmongMutuals: ties / Math.max(1, mutuals.length * (mutuals.length - 1)),
          candidateTies: Math.log1p(strangers.filter((v) => graph.weight(u, v) > 0).length),
        };
      });
      for (const feature of Object.keys(expected[0] ?? {})) {
        expect([...column(rows, feature)]).toEqual(expected.map((row) => expect.closeTo(row[feature], 5)));
      }
    });
    fc.assert(property, { seed: 3, numRuns: 60 });
  });

  test("a hub counts as a mutual friend although its row is not read, and can be ranked for", () => {
    const { graph } = networkOf([...shapes.star(3000), [1, "far"]]);
    const rows = describeCandidates(graph, graph.indexOf("1"), candidatesOf(["2"]));
    expect(column(rows, "mutuals")[0]).toBeCloseTo(Math.log(2));
    expect(describeCandidates(graph, 0, candidatesOf(["far"])).every(Number.isFinite)).toBe(true);
  });
});

test("training learns a rule that no linear score can, and its model survives JSON", () => {
  // The hidden friend is the candidate whose first feature is nearest to 100.
  const random = seededRandom(1);
  const example = () => {
    const rows = new Float32Array(8 * FEATURES.length).map(() => 90 + 20 * random());
    const gaps = [...column(rows, FEATURES[0])].map((value) => Math.abs(value - 100));
    return { rows, hits: [gaps.indexOf(Math.min(...gaps))] };
  };
  const trained = train(FEATURES, Array.from({ length: 2000 }, example), 2000, random);
  const { linear, units } = parseRanker(JSON.parse(JSON.stringify(rankerOf(trained))), "test").model;
  const right = Array.from({ length: 200 }, example).filter(({ rows, hits }) => {
    const scores = Array.from({ length: 8 }, (_, i) => {
      const dot = (weights) =>
        weights.reduce((sum, weight, f) => sum + weight * rows[i * FEATURES.length + f], 0);
      return units.reduce((sum, it) => sum + it.output * Math.max(0, it.bias + dot(it.weights)), dot(linear));
    });
    return scores[hits[0]] === Math.max(...scores);
  });
  expect(right.length).toBeGreaterThan(150);
});

describe("a ranker's file", () => {
  const withModel = (change) => rankerOf({ ...byMutuals.model, ...change });

  test.each([
    [null, "not a granch ranker"],
    [{ version: 1 }, "not a granch ranker"],
    [{ ...byMutuals, version: 4 }, "has version 4, and this granch reads version 3"],
    [{ ...byMutuals, version: "1" }, '"version"'],
    [{ ...byMutuals, horizon: 99 }, '"horizon"'],
    [rankerOf(undefined), '"model"'],
    [withModel({ features: ["gain"] }), '"model.features"'],
    [withModel({ linear: only("gain", 1e300) }), '"model.linear"'],
    [withModel({ units: [{ weights: [1], bias: 0, output: 1 }] }), '"model.units"'],
  ])("damage %# is refused with its place and cause", (json, cause) => {
    expect(() => parseRanker(json, "r.json")).toThrow(new RegExp(`^r.json: .*${cause}`));
  });

  test("it is read from disk, and a missing or broken one is named", () => {
    const folder = mkdtempSync(join(tmpdir(), "granch-ranker-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const path = join(folder, "r.json");
    expect(() => readRanker(path)).toThrow(`${path}: cannot read the ranker`);
    writeFileSync(path, "{");
    expect(() => readRanker(path)).toThrow("is not JSON");
    writeFileSync(path, JSON.stringify(byMutuals));
    expect(readRanker(path)).toEqual(byMutuals);
  });
});
