import fc from "fast-check";
import { seededRandom, shuffle } from "../../src/common/random.js";
import { Network } from "../../src/network/network.js";

/** Options for `fc.assert`. SEED and RUNS in the environment choose another seed and multiply the runs. */
export const runs = (count) => ({
  seed: Number(process.env.SEED ?? 1),
  numRuns: count * Number(process.env.RUNS ?? 1),
});

/** A network from `[source, target, weight?]` triples and further ids without edges. */
export function networkOf(edges, isolated = []) {
  const network = new Network();
  const { graph } = network;
  for (const [a, b, weight] of edges) {
    if (a !== b) graph.setEdge(graph.addNode(String(a)), graph.addNode(String(b)), weight);
  }
  for (const id of isolated) graph.addNode(String(id));
  return network;
}

const range = (length) => Array.from({ length }, (_, i) => i);
const pick = (n, random) => Math.floor(random() * n);

/** Each gives the edges of a graph on the nodes 0 to n − 1. */
export const shapes = {
  path: (n) => range(n - 1).map((i) => [i, i + 1]),
  ring: (n) => range(n).map((i) => [i, (i + 1) % n]),
  star: (n) => range(n - 1).map((i) => [0, i + 1]),
  tree: (n, random) => range(n - 1).map((i) => [pick(i + 1, random), i + 1]),
  sparse: (n, random) => range(n).map(() => [pick(n, random), pick(n, random)]),
  dense: (n, random) => range(5 * n).map(() => [pick(n, random), pick(n, random)]),
  bipartite: (n, random) => range(2 * n).map(() => [2 * pick(n / 2, random), 2 * pick(n / 2, random) + 1]),
  hubs: (n, random) => range(3 * n).map(() => [Math.floor(n * random() ** 4), pick(n, random)]),
  local: (n, random) => range(4 * n).map((i) => [i % n, (i + 1 + Math.floor(n * random() ** 6)) % n]),
  cliques: (n, random) => [
    ...range(n).flatMap((i) => range(i % 6).map((j) => [i, i - j - 1])),
    ...range(n >> 2).map(() => [pick(n, random), pick(n, random)]),
  ],
};

const weighings = {
  equal: () => 1,
  small: (random) => 1 + pick(3, random),
  wide: (random) => 10 ** (12 * random() - 6),
  extreme: (random) => 10 ** (30 * random() - 15),
};

/** Recipes for `awkwardNetwork`. They shrink, and print small when a property fails. */
export const recipes = (maxNodes = 40) =>
  fc.record({
    parts: fc.array(
      fc.record({
        shape: fc.constantFrom(...Object.keys(shapes)),
        nodes: fc.oneof(fc.integer({ min: 2, max: maxNodes }), fc.constant(maxNodes)),
      }),
      { minLength: 1, maxLength: 2 },
    ),
    weights: fc.constantFrom("equal", "equal", "small", "wide", "extreme"),
    isolated: fc.nat(2),
    seed: fc.nat(),
  });

/** Disconnected parts of the given shapes, with ids in no relation to the order of insertion. */
export function awkwardNetwork({ parts, weights, isolated, seed }) {
  const random = seededRandom(seed);
  const edges = parts.flatMap(({ shape, nodes }, part) => {
    const names = shuffle(range(nodes + 2), random).map((i) => `${"ab"[part]}${i}`);
    return shapes[shape](nodes, random).map(([u, v]) => [names[u], names[v], weighings[weights](random)]);
  });
  return networkOf(
    shuffle(edges, random),
    range(isolated).map((i) => `alone${i}`),
  );
}
