import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/graph/random.js";
import { Changes, DriftMeter } from "../../src/proximity/drift.js";
import { exactGains } from "../../src/proximity/exact.js";
import { awkwardNetwork, networkOf, recipes, shapes } from "../support/graphs.js";

const everyGain = ({ graph }, { horizon, measure }) =>
  exactGains(graph.adjacency, Array.from(graph.ids.keys()), horizon, measure);

function driftOf({ graph }, changes, settings) {
  const drift = new Float64Array(graph.adjacency.size);
  new DriftMeter(settings).measure(graph.adjacency, changes, (node, amount) => {
    drift[node] = amount;
  });
  return drift;
}

const measures = fc.record({
  horizon: fc.integer({ min: 2, max: 10 }),
  measure: fc.constantFrom("commute", "hitting"),
});

test("no gain of an unchanged node moves by more than its drift, from any moment of the batch", () => {
  const property = fc.property(
    recipes(16),
    measures,
    fc.integer({ min: 1, max: 5 }),
    (recipe, settings, length) => {
      const network = awkwardNetwork(recipe);
      const { graph } = network;
      const random = seededRandom(recipe.seed + 1);
      const pick = (limit) => Math.floor(random() * limit);
      fc.pre(graph.nodeCount > 1);
      const changes = new Changes(network);
      const moments = [];
      let [u, v] = [0, 1];
      for (let step = 0; step < length; step++) {
        moments.push(everyGain(network, settings));
        // Often the same pair again, so that changes undo each other.
        if (random() < 0.6) u = pick(graph.nodeCount);
        if (random() < 0.6) v = (random() < 0.5 ? graph.friends(u)[0] : undefined) ?? pick(graph.nodeCount);
        if (u === v) continue;
        if (graph.weight(u, v) > 0 && random() < 0.6) graph.removeEdge(u, v);
        else graph.setEdge(u, v, random() < 0.5 ? 1 : 10 ** (4 * random() - 2));
      }
      const drift = driftOf(network, changes, settings);
      everyGain(network, settings).forEach((row, i) => {
        if (changes.touched.has(i)) return;
        const moved = Math.max(
          ...moments.flatMap((before) => Array.from(row, (gain, j) => Math.abs(gain - before[i][j]))),
        );
        expect(moved).toBeLessThanOrEqual(drift[i] + 1e-13);
      });
    },
  );
  fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: 1500 });
});

test("an opt-out gives every node at least its gain to that person as drift", () => {
  const property = fc.property(recipes(16), measures, fc.nat(), (recipe, settings, choice) => {
    const network = awkwardNetwork(recipe);
    fc.pre(network.graph.nodeCount > 0);
    const person = choice % network.graph.nodeCount;
    const changes = new Changes(network);
    network.rules.apply({ op: "opt-out", node: network.graph.ids[person] });
    const drift = driftOf(network, changes, settings);
    everyGain(network, settings).forEach((row, i) => {
      if (i !== person) expect(row[person]).toBeLessThanOrEqual(drift[i]);
    });
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("drift ends within a horizon of the change", () => {
  const network = networkOf(shapes.path(40));
  const changes = new Changes(network);
  network.graph.setEdge(0, 1, 3);
  const drift = driftOf(network, changes, { horizon: 6, measure: "commute" });
  expect(drift.findLastIndex((amount) => amount > 0)).toBe(6);
});
