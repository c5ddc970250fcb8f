import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { hopCount } from "../../src/evaluation/baselines.js";
import { nearestPoints } from "../../src/evaluation/nearest-points.js";
import { connectedPart } from "../../src/evaluation/paper-tables.js";
import { smallWorld } from "../../src/evaluation/small-world.js";
import { networkOf, shapes } from "../support/graphs.js";

const RUNS = { seed: 5, numRuns: 60 };
const dimensions = fc.integer({ min: 1, max: 8 });
const shape = { nodes: 1000, edges: 2700, dimension: 2, seed: 1 };

test("the tree finds the same nearest points as a full scan", () => {
  const property = fc.property(
    fc.integer({ min: 4, max: 150 }),
    dimensions,
    fc.nat(),
    (count, dimension, seed) => {
      const points = new Float64Array(count * dimension).map(seededRandom(seed));
      const at = (i) => points.subarray(i * dimension, (i + 1) * dimension);
      const all = [...Array(count).keys()];
      const scanned = all.flatMap((i) => {
        const distances = all.map((j) => at(j).reduce((sum, x, axis) => sum + (x - at(i)[axis]) ** 2, 0));
        return all.toSorted((a, b) => distances[a] - distances[b]).slice(1, 4);
      });
      expect([...nearestPoints(points.slice(), dimension, 3)]).toEqual(scanned);
    },
  );
  fc.assert(property, RUNS);
});

test("a graph has exactly the size asked for, up to a complete one", () => {
  const sizes = fc.tuple(fc.integer({ min: 2, max: 40 }), fc.constantFrom(0.01, 0.3, 1));
  const property = fc.property(sizes, dimensions, fc.nat(), ([nodes, density], dimension, seed) => {
    const edges = Math.ceil((density * nodes * (nodes - 1)) / 2);
    const graph = smallWorld({ nodes, edges, dimension, seed });
    expect([graph.nodeCount, graph.edgeCount]).toEqual([nodes, edges]);
  });
  fc.assert(property, RUNS);
});

test("the seed decides the graph", () => {
  expect(smallWorld(shape).pack()).toEqual(smallWorld(shape).pack());
  expect(smallWorld({ ...shape, seed: 2 }).pack()).not.toEqual(smallWorld(shape).pack());
});

test("balls grow faster in more dimensions", () => {
  const [flat, deep] = [2, 4].map((dimension) => {
    const graph = smallWorld({ ...shape, dimension });
    const hops = hopCount(graph.adjacency);
    return graph.ids.reduce((sum, _, u) => sum + hops(u).nodes.length, 0);
  });
  expect(deep).toBeGreaterThan(1.2 * flat);
});

test("the noisy hub is one node linked to a fifth of the others, in the same graph", () => {
  const [quiet, noisy] = [false, true].map((noisyHub) => smallWorld({ ...shape, noisyHub }));
  const added = quiet.ids
    .map((_, u) => noisy.friends(u).length - quiet.friends(u).length)
    .sort((a, b) => b - a);
  expect(added[0]).toBeGreaterThan(190);
  expect(added[0]).toBeLessThanOrEqual(200);
  expect([added[1], added.at(-1)]).toEqual([1, 0]);
});

test.each([
  [{ nodes: 1 }, "nodes must be"],
  [{ nodes: 1e9 }, "the engine's limit"],
  [{ nodes: 4, edges: 7 }, "edges must be a whole number from 1 to 6"],
  [{ dimension: 9 }, "dimension must be"],
])("%o is refused", (change, message) => {
  expect(() => smallWorld({ ...shape, ...change })).toThrow(message);
});

test("a connected part has the size asked for, or is the largest component", () => {
  const { graph } = networkOf([...shapes.ring(30), ["a", "b"]], ["c", "d"]);
  const sizeOf = (size) => {
    const part = connectedPart(graph, size, seededRandom(1));
    return [part.nodeCount, part.edgeCount];
  };
  expect([10, 100].map(sizeOf)).toEqual([
    [10, 9],
    [30, 30],
  ]);
});
