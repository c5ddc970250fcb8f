import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { adamicAdar, commonNeighbors, hopCount, pageRank } from "../../src/evaluation/baselines.js";
import { auc, best, estimate, recall } from "../../src/evaluation/metrics.js";
import { smallWorld } from "../../src/evaluation/small-world.js";
import { holdOut } from "../../src/evaluation/split.js";
import { popularShare, setTrial } from "../../src/evaluation/trial.js";
import { awkwardNetwork, networkOf, recipes, shapes } from "../support/graphs.js";

describe("splits", () => {
  test("every edge is either known, with its weight, or hidden from both ends", () => {
    const property = fc.property(recipes(), fc.nat(), (recipe, seed) => {
      const { graph } = awkwardNetwork(recipe);
      fc.pre(graph.edgeCount >= 5);
      const { known, hiddenEdges, friendsOf } = holdOut(graph, 0.3, seededRandom(seed));
      expect(hiddenEdges).toBe(Math.round(0.3 * graph.edgeCount));
      expect(known.edgeCount).toBe(graph.edgeCount - hiddenEdges);
      graph.forEachEdge((u, v, weight) => {
        const hidden = friendsOf(u).includes(v);
        expect([friendsOf(v).includes(u), known.weight(u, v)]).toEqual([hidden, hidden ? 0 : weight]);
      });
    });
    fc.assert(property, { seed: 2, numRuns: 50 });
  });

  test("a split by time keeps equal times together, and does not ask for newcomers", () => {
    const edges = [...shapes.path(8), [0, 2], [1, 3], [0, 8]];
    const { graph } = networkOf(edges);
    const times = [0, 1, 1, 2, 2, 2, 2, 3, 3, 3];
    for (const [i, [u, v]] of edges.entries()) graph.setEdge(u, v, 1, 0, times[i]);
    const { known, hiddenEdges, users } = holdOut(graph, 0.1, seededRandom(1), "time");
    expect([known.edgeCount, hiddenEdges, users.toSorted()]).toEqual([7, 2, [0, 1, 2, 3]]);
  });

  test("the AUC's probes are the hidden friends, then the strangers within four hops of the whole graph", () => {
    const { graph } = networkOf(shapes.ring(20));
    const random = seededRandom(1);
    const { questions } = setTrial(graph, holdOut(graph, 0.2, random), { users: 5, k: 3, seed: 1 }, random);
    expect(questions).toHaveLength(5);
    for (const { user, hidden, probes } of questions) {
      const hops = [...probes].map((u) => Math.min(Math.abs(u - user), 20 - Math.abs(u - user)));
      expect([...probes.subarray(0, hidden.length)]).toEqual(hidden);
      expect(hops.slice(hidden.length).sort()).toEqual([2, 2, 3, 3, 4, 4]);
    }
  });
});

describe("metrics", () => {
  test("they match their definitions on small cases", () => {
    expect(recall([1, 2, 3], [3, 4])).toBe(0.5);
    expect(auc(Float64Array.of(5, 2, 1, 2, 3), 2)).toBe((3 + 1.5) / 6);
    expect(estimate([1, 3])).toEqual({ mean: 2, error: 1 });
    expect(popularShare(networkOf(shapes.star(50)).graph, [[0, 1], [2], []])).toBe(0.25);
  });

  test("a baseline's list leaves out barred and unseen nodes, and gives ties an even chance", () => {
    const scored = { nodes: [0, 1, 2, 3, 4], value: Float64Array.of(9, 1, 1, 2, 0), barred: new Set([0]) };
    const random = seededRandom(1);
    expect(best(scored, 5, random).toSorted()).toEqual([1, 2, 3]);
    const lists = Array.from({ length: 1000 }, () => best(scored, 2, random).join());
    expect(new Set(lists)).toEqual(new Set(["3,1", "3,2"]));
    expect(Math.abs(lists.filter((list) => list === "3,1").length - 500)).toBeLessThan(60);
  });
});

describe("baselines", () => {
  test("hops, common neighbors and Adamic-Adar follow their definitions, also when reused", () => {
    const { graph } = networkOf([...shapes.path(7), [0, 7], [7, 2], [7, 8]]);
    const [hops, common, weighed] = [
      hopCount(graph.adjacency),
      commonNeighbors(graph),
      adamicAdar(graph),
    ].map((score) => {
      score(4);
      return score(0).value;
    });
    expect([...hops]).toEqual([5, 4, 3, 2, 1, 0, 0, 4, 3]);
    expect([common[2], common[3], common[8]]).toEqual([2, 0, 1]);
    expect(weighed[2]).toBeCloseTo(1 / Math.log(2) + 1 / Math.log(3), 12);
  });

  test.each([0.15, 0.5])("PageRank with restart %d is within 1% of the converged iteration", (restart) => {
    const graph = smallWorld({ nodes: 200, edges: 900, dimension: 3, seed: 1 });
    graph.forEachEdge((u, v) => graph.setEdge(u, v, 1 + ((u + v) % 4)));
    const sources = [...Array(11).keys()];
    const score = pageRank(graph.adjacency, sources, restart);
    for (const source of sources) {
      let converged = new Float64Array(200);
      for (let step = 0; step < 100; step++) {
        const next = new Float64Array(200).fill(restart, source, source + 1);
        graph.forEachEdge((u, v, weight) => {
          next[v] += ((1 - restart) * converged[u] * weight) / graph.adjacency.degree[u];
          next[u] += ((1 - restart) * converged[v] * weight) / graph.adjacency.degree[v];
        });
        converged = next;
      }
      const error = score(source).value.reduce((sum, value, u) => sum + Math.abs(value - converged[u]), 0);
      expect(error).toBeLessThan(0.01);
    }
  });
});
