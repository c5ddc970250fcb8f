import { describe, expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { chooseHorizon } from "../../src/evaluation/choose-horizon.js";
import { evaluate, METHODS } from "../../src/evaluation/evaluate.js";
import { smallWorld } from "../../src/evaluation/small-world.js";
import { tune } from "../../src/evaluation/tune.js";
import { twoSidedEdges } from "../ranking/rankers.js";
import { networkOf, shapes } from "../support/graphs.js";

const options = { horizons: [6], k: 10, holdout: 0.1, seed: 1, threads: 0 };
const tuning = { horizon: 6, k: 10, seed: 1, threads: 0, lists: 600 };
const FOR_FRIENDS = METHODS.filter((method) => !/salsa|popular/.test(method));
const byMethod = ({ results }) => Object.fromEntries(results.map((result) => [result.method, result]));

const twoSided = () => networkOf(twoSidedEdges()).graph;

describe("evaluate", () => {
  test("every method runs, the exact ones agree, and all beat chance on a small world", async () => {
    const evaluation = await evaluate(
      smallWorld({ nodes: 400, edges: 1400, dimension: 2, seed: 1 }),
      options,
    );
    expect(evaluation.results.map(({ method }) => method)).toEqual(FOR_FRIENDS);
    const { commute, exact, paper, hops } = byMethod(evaluation);
    expect(commute.auc.mean).toBeCloseTo(exact.auc.mean, 3);
    for (const other of [commute, paper]) expect(other.recall.mean).toBeCloseTo(exact.recall.mean, 1);
    expect(commute.recall.mean).toBeGreaterThan(hops.recall.mean);
    expect(paper.pairsPerUser).toBeLessThan(exact.pairsPerUser / 2);
    for (const { auc, recall, recallByLength } of evaluation.results) {
      expect(auc.mean).toBeGreaterThan(0.8);
      expect(recallByLength.at(-1)).toBe(recall.mean);
    }
  });

  test("nothing leaks: on a random graph no method is much better than chance", async () => {
    const evaluation = await evaluate(networkOf(shapes.dense(500, seededRandom(9))).graph, options);
    for (const { recall } of evaluation.results) expect(recall.mean).toBeLessThan(0.06);
  });

  test("paper and exact are skipped with a note where they would take long", async () => {
    const graph = smallWorld({ nodes: 20_000, edges: 400_000, dimension: 2, seed: 1 });
    const ranker = { format: "granch-ranker", version: 1, horizon: 6, model: null };
    const evaluation = await evaluate(graph, { ...options, users: 8, ranker });
    expect(byMethod(evaluation).exact).toBeUndefined();
    expect(evaluation.notes.join("\n")).toMatch(
      /Sampled 8 of.*Skipped paper.*Skipped exact.*ranker was given/s,
    );
  });

  test("a triangle gives figures, and one edge a clear error", async () => {
    const { results } = await evaluate(networkOf(shapes.ring(3)).graph, options);
    expect(results.map(({ recall, auc }) => [recall.mean, auc])).toEqual(FOR_FRIENDS.map(() => [1, null]));
    await expect(evaluate(networkOf([[1, 2]]).graph, options)).rejects.toThrow("too few edges");
  });
});

describe("tune", () => {
  test("it learns what the default order misses, and the same again from the same seed", async () => {
    const first = await tune(twoSided(), tuning);
    expect(first.ranker.model).not.toBeNull();
    expect(first.validation.tunedRecall.mean).toBeGreaterThan(first.validation.defaultRecall.mean + 0.5);
    expect(await tune(twoSided(), tuning)).toEqual(first);
  });

  test("it keeps the default order where that is already right", async () => {
    const cliques = [...Array(240).keys()].flatMap((u) =>
      [...Array(u % 8).keys()].map((back) => [u, u - back - 1]),
    );
    const { ranker, validation, verdict } = await tune(networkOf(cliques).graph, tuning);
    expect(validation.defaultRecall.mean).toBe(1);
    expect(ranker.model).toBeNull();
    expect(verdict).toMatch(/default order stays/);
  });

  test.each([[[]], [[[1, 2]]], [shapes.star(40)]])("graph %# has nothing to learn from", async (edges) => {
    const { ranker, validation } = await tune(networkOf(edges).graph, { ...tuning, horizon: "auto" });
    expect([ranker.model, ranker.horizon, validation]).toEqual([null, 6, undefined]);
  });
});

describe("chooseHorizon", () => {
  test("it takes the horizon that finds the most, and says why", async () => {
    // Only walks of three steps find a friend here, and horizon 3 counts two.
    const { horizon, reason } = await chooseHorizon({ graph: twoSided() }, { k: 30 });
    expect(horizon).toBeGreaterThan(3);
    expect(reason).toMatch(new RegExp(`^Horizon ${horizon}: .*Recall@30.*: 0.0% at 3, `));
  });

  test("without evidence it stays with the default", async () => {
    expect(await chooseHorizon(networkOf(shapes.path(10)))).toMatchObject({ horizon: 6 });
    const { horizon, reason } = await chooseHorizon(networkOf(shapes.path(400)));
    expect([horizon, reason]).toEqual([6, expect.stringContaining("no other beat")]);
  });
});
