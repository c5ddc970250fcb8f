import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom, shuffle } from "../../src/common/random.js";
import { Changes } from "../../src/proximity/drift/changes.js";
import { Listed } from "../../src/proximity/drift/listed.js";
import { DriftMeter } from "../../src/proximity/drift/meter.js";
import { exactGains } from "../../src/proximity/exact.js";
import { awkwardNetwork, networkOf, recipes, runs, shapes } from "../support/graphs.js";
import { apply, eventMaker, richNetwork } from "./drift-support.js";
import { exactDrift } from "./exact-drift.js";

const everyGain = ({ graph }, { horizon, measure }) =>
  exactGains(graph.adjacency, Array.from(graph.ids.keys()), horizon, measure);

function driftOf(network, changes, settings, meter = new DriftMeter(new Listed(0))) {
  const [coarse, fine] = [0, 1].map(() => new Float64Array(network.graph.adjacency.size));
  meter.measure(network, changes, settings, (node, ...amounts) => {
    [coarse[node], fine[node]] = amounts;
  });
  return { coarse, fine };
}

const measures = fc.record({
  horizon: fc.integer({ min: 2, max: 10 }),
  measure: fc.constantFrom("commute", "commute", "hitting"),
  epsilon: fc.constantFrom(0.1, 1),
});
const kinds = fc.record({
  directed: fc.boolean(),
  groups: fc.boolean(),
  match: fc.boolean(),
  rules: fc.boolean(),
});
const lengths = fc.integer({ min: 1, max: 5 });

test("the coarse drift covers every gain of an unchanged node, from any moment of the batch", () => {
  const property = fc.property(recipes(14), measures, kinds, lengths, (recipe, settings, kind, length) => {
    const random = seededRandom(recipe.seed + 1);
    const network = richNetwork(awkwardNetwork(recipe), kind, random);
    const nextEvent = eventMaker(network, kind, random);
    const changes = new Changes(network);
    const moments = [];
    for (let step = 0; step < length; step++) {
      moments.push(everyGain(network, settings));
      apply(network, [nextEvent()]);
    }
    const { coarse } = driftOf(network, changes, settings);
    everyGain(network, settings).forEach((row, i) => {
      if (changes.touched.has(i)) return;
      const needed = moments.map((before) => {
        const moves = Array.from(row, (gain, j) => gain - (before[i][j] ?? 0));
        return Math.max(0, ...moves) - (1 + settings.epsilon) * Math.min(0, ...moves);
      });
      expect(Math.max(...needed)).toBeLessThanOrEqual(coarse[i] + 1e-13);
    });
  });
  fc.assert(property, runs(500));
});

/** Each person's true nearest, and a few others in reach as suggestions. */
function listsOf(network, gains, random) {
  const { graph } = network;
  return gains.map((row, i) => {
    const eligible = [...row.keys()]
      .filter((j) => graph.isPerson(i) && graph.isArrival(j) && row[j] > 0)
      .filter((j) => network.isEligible(graph.ids[i], graph.ids[j]))
      .sort((a, b) => row[b] - row[a]);
    const neighbors = eligible.splice(0, 1 + Math.floor(3 * random())).reverse();
    if (neighbors.length === 0) return undefined;
    const floor = row[neighbors[0]];
    return {
      floor,
      room: floor * 10 ** (-3 * random()),
      outside: row[eligible[0]] ?? 0,
      cutoff: random() < 0.8 ? Number.POSITIVE_INFINITY : floor / 2,
      nodes: [...neighbors, ...shuffle(eligible, random).slice(0, 2)],
      neighbors: neighbors.length,
      nearFloor: 1 + Math.floor(neighbors.length * random()),
    };
  });
}

test("the fine drift covers what a list really meets, wherever the walks stop", () => {
  const limits = fc.record({
    floorShare: fc.constantFrom(1e-6, 0.02, 0.3, 3, 1000),
    stepVisits: fc.constantFrom(20, 1e6, 1e6, 1e6),
  });
  const sums = { fine: 0, coarse: 0 };
  const property = fc.property(
    recipes(18),
    measures,
    kinds,
    lengths,
    limits,
    (recipe, settings, kind, length, limit) => {
      const random = seededRandom(recipe.seed + 2);
      const network = richNetwork(awkwardNetwork(recipe), kind, random);
      const { graph } = network;
      const nextEvent = eventMaker(network, kind, random);
      const listed = new Listed(5);
      const meter = new DriftMeter(listed, limit);
      // The second batch finds the meter's scratch used.
      for (let batch = 0, before = everyGain(network, settings); batch < 2; batch++) {
        const lists = listsOf(network, before, random);
        listed.grow(lists.length);
        for (const [i, list] of lists.entries()) listed.set(i, list);
        const changes = new Changes(network);
        for (let step = 0; step < length; step++) apply(network, [nextEvent()]);
        changes.stop();
        const { fine, coarse } = driftOf(network, changes, settings, meter);
        const after = everyGain(network, settings);
        for (const [i, list] of lists.entries()) {
          if (!list || changes.touched.has(i)) continue;
          const mayEnter = (j) => graph.isArrival(j) && network.isEligible(graph.ids[i], graph.ids[j]);
          const met = exactDrift(list, { before: before[i], after: after[i] }, mayEnter, settings.epsilon);
          expect(met).toBeLessThanOrEqual(fine[i] + 1e-13);
          sums.fine += fine[i];
          sums.coarse += coarse[i];
        }
        before = after;
      }
    },
  );
  fc.assert(property, runs(1000));
  expect(sums.fine).toBeLessThan(0.9 * sums.coarse);
});

test("an opt-out gives every node at least its gain to that person as drift", () => {
  const property = fc.property(recipes(16), measures, fc.nat(), (recipe, settings, choice) => {
    const network = awkwardNetwork(recipe);
    fc.pre(network.graph.nodeCount > 0);
    const person = choice % network.graph.nodeCount;
    const changes = new Changes(network);
    network.rules.apply({ op: "opt-out", node: network.graph.ids[person] });
    const { fine } = driftOf(network, changes, settings);
    everyGain(network, settings).forEach((row, i) => {
      if (i !== person) expect(row[person]).toBeLessThanOrEqual(fine[i]);
    });
  });
  fc.assert(property, runs(200));
});

test("drift ends within a horizon of the change", () => {
  const network = networkOf(shapes.path(40));
  const changes = new Changes(network);
  network.graph.setEdge(0, 1, 3);
  const { coarse } = driftOf(network, changes, { horizon: 6, measure: "commute", epsilon: 0.1 });
  expect(coarse.findLastIndex((amount) => amount > 0)).toBe(6);
});
