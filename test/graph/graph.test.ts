import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { GraphBuilder } from "../../src/graph/builder.js";
import { Graph } from "../../src/graph/graph.js";
import { checkSize, MAX_EDGES, MAX_NODES } from "../../src/graph/limits.js";

function edgesOf(graph) {
  const edges = new Map();
  graph.forEachEdge((u, v, weight) => edges.set([graph.ids[u], graph.ids[v]].sort().join(), weight));
  return edges;
}

test("a graph agrees with a plain map through any edits, also at a hub", () => {
  const property = fc.property(fc.nat(), (seed) => {
    const random = seededRandom(seed);
    const graph = new Graph();
    const model = new Map();
    for (let step = 0; step < 8000; step++) {
      const [a, b] = [
        random() < 0.7 ? "hub" : `n${Math.floor(random() * 30)}`,
        `m${Math.floor(random() * 900)}`,
      ];
      const [u, v] = [graph.addNode(a), graph.addNode(b)];
      const key = [a, b].sort().join();
      // The hub grows past the length at which its row is indexed, shrinks, and grows again.
      if (random() < (step > 2500 && step < 5500 ? 0.95 : 0.1)) {
        graph.removeEdge(u, v);
        model.delete(key);
      } else if (random() < 0.01) {
        graph.removeNode(v);
        for (const other of model.keys()) if (other.split(",").includes(b)) model.delete(other);
      } else {
        graph.setEdge(u, v, step + 1);
        model.set(key, step + 1);
      }
    }
    expect(edgesOf(graph)).toEqual(model);
    expect(graph.edgeCount).toBe(model.size);
    const atHub = [...model].filter(([key]) => key.startsWith("hub,"));
    expect(graph.adjacency.degree[graph.indexOf("hub")]).toBe(
      atHub.reduce((sum, [, weight]) => sum + weight, 0),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 10 });
});

test("removing a heavy edge leaves the light ones in the degree", () => {
  const graph = new Graph();
  const [a, b, c] = ["a", "b", "c"].map((id) => graph.addNode(id));
  graph.setEdge(a, b, 1e-20);
  graph.setEdge(a, c, 1e20);
  graph.removeEdge(a, c);
  expect(graph.adjacency.degree[a]).toBe(1e-20);
});

test.each([
  ["last", 3],
  ["sum", 5],
])("a repeated pair weighs its %s", (repeats, weight) => {
  const builder = new GraphBuilder();
  const [a, b] = [builder.node("a"), builder.node("b")];
  builder.edge(a, b, 2);
  builder.edge(a, a);
  builder.edge(b, a, 3);
  expect(edgesOf(builder.build(repeats))).toEqual(new Map([["a,b", weight]]));
  expect([builder.repeated, builder.selfLoops]).toEqual([1, 1]);
});

test("a graph past the engine's limit is refused with that limit", () => {
  expect(() => checkSize(MAX_NODES, MAX_EDGES)).not.toThrow();
  expect(() => checkSize(MAX_NODES + 1, 0)).toThrow("more than 8,000,000 nodes");
  expect(() => checkSize(2, MAX_EDGES + 1)).toThrow("more than 110,000,000 edges");
});
