import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { exactGains, gainsTo } from "../../src/proximity/exact.js";
import { ApSetBuilder, defaultRange } from "../../src/proximity/paper/ap-set.js";
import { gainBounds } from "../../src/proximity/paper/pairs.js";
import { PaperSearch, paperLists } from "../../src/proximity/paper/selection.js";
import { DEFAULT_SETTINGS, farthest } from "../../src/proximity/settings.js";
import { awkwardNetwork, networkOf, recipes, shapes } from "../support/graphs.js";
import { brokenPromises } from "../support/oracle.js";

const RUNS = { seed: 7, numRuns: 150 };
const ROUNDING = 1e-11;
const horizons = fc.integer({ min: 2, max: 10 });
const slacks = fc.constantFrom(0.001, 0.05, 0.25, 0.9);
const settingsOf = fc
  .record({
    k: fc.integer({ min: 1, max: 6 }),
    horizon: horizons,
    epsilon: fc.constantFrom(0, 0.001, 0.1),
    measure: fc.constantFrom("commute", "hitting"),
    includeFriends: fc.boolean(),
    hops: fc.constantFrom(1, 2),
    slack: slacks,
  })
  .map(({ slack, ...settings }) => ({ ...settings, range: settings.horizon - slack }));

const boundsIn = (set, node) => gainBounds(set, set.members.indexOf(node));

/** Algorithms 1 and 2 on times, line by line, with the destination held at 0. */
function asPrinted(graph, destination, horizon, range) {
  const members = new Set([destination, ...graph.friends(destination)]);
  for (;;) {
    const boundary = [...members].filter((u) => graph.friends(u).some((v) => !members.has(v)));
    let ho = new Map([...members].map((u) => [u, u === destination ? 0 : 1]));
    let hp = ho;
    const least = [0, 1];
    let nearest = boundary[0];
    for (let t = 2; t <= horizon; t++) {
      const step = (last, outside) => (u) => {
        const onward = (v) => (graph.weight(u, v) / graph.adjacency.degree[u]) * (last.get(v) ?? outside);
        return [u, u === destination ? 0 : graph.friends(u).reduce((sum, v) => sum + onward(v), 1)];
      };
      ho = new Map([...members].map(step(ho, 1 + least[t - 2])));
      hp = new Map([...members].map(step(hp, t - 1)));
      least[t] = Math.min(t, ...boundary.map((u) => ho.get(u)));
      if (t === horizon - 1) nearest = boundary.find((u) => ho.get(u) === least[t]);
    }
    const lb = 1 + least[horizon - 1];
    if (lb > range) return { ho, hp, lb };
    for (const v of graph.friends(nearest)) members.add(v);
  }
}

describe("AP-sets", () => {
  test("they and their bounds are those of the printed algorithms", () => {
    // Unequal weights leave no ties for the nearest boundary node.
    const edges = fc.array(fc.tuple(fc.nat(24), fc.nat(24)), { minLength: 20, maxLength: 50 });
    const property = fc.property(edges, horizons, slacks, (pairs, horizon, slack) => {
      const { graph } = networkOf([[0, 1], ...pairs].map(([u, v], i) => [u, v, 2 + Math.sin(i)]));
      const set = new ApSetBuilder(graph.adjacency, { horizon, range: horizon - slack }).build(0);
      const { ho, hp, lb } = asPrinted(graph, 0, horizon, horizon - slack);
      expect(new Set(set.members)).toEqual(new Set(ho.keys()));
      expect(horizon - set.outside).toBeCloseTo(lb, 10);
      set.members.forEach((u, place) => {
        expect(horizon - set.high[place]).toBeCloseTo(ho.get(u), 10);
        expect(horizon - set.low[place]).toBeCloseTo(hp.get(u), 10);
      });
    });
    fc.assert(property, RUNS);
  });

  test("Theorem 4.1 and Lemma 4.2: added nodes only tighten the bounds and raise lb", () => {
    const property = fc.property(recipes(), horizons, fc.nat(), (recipe, horizon, pick) => {
      const { adjacency } = awkwardNetwork(recipe).graph;
      fc.pre(adjacency.size > 0);
      const destination = pick % adjacency.size;
      const builders = [1.9, 0.5, 0.1, 0.02].map(
        (slack) => new ApSetBuilder(adjacency, { horizon, range: horizon - slack }),
      );
      const sets = builders.map((builder) => builder.build(destination));
      sets.push(builders[0].widen(sets[3]));
      for (let i = 1; i < sets.length; i++) {
        expect(sets[i].members.slice(0, sets[i - 1].members.length)).toEqual(sets[i - 1].members);
        expect(sets[i].outside).toBeLessThanOrEqual(sets[i - 1].outside + ROUNDING);
        for (let u = 0; u < adjacency.size; u++) {
          const [before, after] = [boundsIn(sets[i - 1], u), boundsIn(sets[i], u)];
          expect(after[0] >= before[0] - ROUNDING && after[1] <= before[1] + ROUNDING).toBe(true);
        }
      }
    });
    fc.assert(property, RUNS);
  });

  test("Lemma 4.3: every node outside is beyond the range, and all bounds contain the exact time", () => {
    const property = fc.property(recipes(), settingsOf, (recipe, settings) => {
      const { adjacency } = awkwardNetwork(recipe).graph;
      const builder = new ApSetBuilder(adjacency, settings);
      for (let destination = 0; destination < adjacency.size; destination++) {
        const set = builder.build(destination);
        const wrong = gainsTo(adjacency, destination, settings.horizon).findIndex((gain, u) => {
          const [low, high] = boundsIn(set, u);
          const missed = !set.members.includes(u) && settings.horizon - gain < settings.range - ROUNDING;
          return missed || gain < low * (1 - ROUNDING) || gain > high * (1 + ROUNDING);
        });
        expect(wrong).toBe(-1);
      }
    });
    fc.assert(property, RUNS);
  });

  test("a set starts with all nodes within the given hops", () => {
    const { adjacency } = networkOf(shapes.path(20)).graph;
    const size = (hops) =>
      new ApSetBuilder(adjacency, { horizon: 3, range: 1, hops }).build(10).members.length;
    expect([1, 2, 3].map(size)).toEqual([3, 5, 7]);
  });

  test("the default ranges are the paper's, and a range must be below the horizon", () => {
    expect([2, 3, 6, 8, 10, 16].map(defaultRange)).toEqual([1.9, 2.9, 5.95, 7.85, 9.75, 15.45]);
    const { adjacency } = networkOf([[1, 2]]).graph;
    for (const range of [6, 0, Number.NaN]) {
      expect(() => new ApSetBuilder(adjacency, { horizon: 6, range })).toThrow(/below the horizon 6/);
    }
  });
});

describe.each(["all", "nearby"])("lists from %s destinations", (destinations) => {
  const listsOf = (network, settings) => {
    const search = new PaperSearch(network, settings, destinations);
    return network.graph.ids.map((_, u) => search.list(u));
  };

  test("they keep the product's promise, rules included", () => {
    const property = fc.property(recipes(30), settingsOf, (recipe, settings) => {
      const network = awkwardNetwork(recipe);
      network.rules.apply({ op: "block", source: "a1", target: "a2" });
      network.rules.apply({ op: "opt-out", node: "a3" });
      expect(brokenPromises(network, listsOf(network, settings), settings)).toEqual([]);
    });
    fc.assert(property, RUNS);
  });

  test("they keep the paper's claim: ε-approximate on the time, and no node in range is left wanting", () => {
    const property = fc.property(recipes(30), settingsOf, (recipe, given) => {
      const settings = { ...given, includeFriends: true };
      const { k, horizon, range, measure, epsilon } = settings;
      const network = awkwardNetwork(recipe);
      const { ids, adjacency } = network.graph;
      const rows = exactGains(adjacency, [...ids.keys()], horizon, measure);
      const limit = farthest({ horizon: range, measure });
      listsOf(network, settings).forEach(({ neighbors }, u) => {
        const times = rows[u]
          .filter((_, v) => v !== u)
          .map((gain) => farthest(settings) - gain)
          .sort();
        const yardstick = Math.min(limit, times[measure === "hitting" ? k : k - 1] ?? limit);
        expect(neighbors.filter(({ upper }) => upper > yardstick * (1 + epsilon) + 1e-5)).toEqual([]);
        const inRange = times.filter((time) => time < limit - 1e-5).length;
        expect(neighbors.length).toBeGreaterThanOrEqual(Math.min(k, inRange));
      });
    });
    fc.assert(property, RUNS);
  });

  test("ties break by id, and an exhausted component certifies a short list", () => {
    const network = networkOf(["d", "b", "c", "a"].map((leaf) => ["hub", leaf]));
    const { neighbors, certified } = listsOf(network, DEFAULT_SETTINGS)[network.graph.indexOf("c")];
    expect(neighbors.map(({ id }) => id)).toEqual(["a", "b", "d"]);
    expect(certified).toBe(true);
  });

  test("a list that the range cuts short is not certified", () => {
    const [end] = listsOf(networkOf(shapes.path(12)), { ...DEFAULT_SETTINGS, range: 5 });
    expect(end.neighbors.length).toBeLessThan(4);
    expect(end).toMatchObject({ certified: false, epsilon: null });
  });
});

test("one node of a large graph needs only a few AP-sets, and gets the list that all would give", () => {
  const network = networkOf(shapes.ring(500));
  const settings = { ...DEFAULT_SETTINGS, k: 4 };
  const [alone] = paperLists(network, ["7"], settings);
  expect(alone.neighbors).toEqual([...paperLists(network, network.graph.ids, settings)][7].neighbors);
  const { pairs } = new PaperSearch(network, settings, "nearby").sets.pairsOf(7, (u) => u !== 7, 4);
  expect(pairs.length).toBeLessThan(9);
  expect(() => [...paperLists(network, ["nobody"], settings)]).toThrow('no node "nobody"');
});
