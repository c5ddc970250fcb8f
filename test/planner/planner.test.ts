import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom, shuffle } from "../../src/common/random.js";
import { exactGains } from "../../src/proximity/exact.js";
import { DEFAULT_SETTINGS, farthest } from "../../src/proximity/settings.js";
import { VERSION_1_FEATURES as FEATURES } from "../../src/ranking/features/version-1.js";
import { RANKER_FORMAT } from "../../src/ranking/ranker.js";
import { suggestionLists } from "../../src/ranking/suggest.js";
import { eventMaker, peopleOf, richNetwork } from "../proximity/drift-support.js";
import { networkOf, runs, shapes } from "../support/graphs.js";
import { brokenPromises } from "../support/oracle.js";
import { upsert } from "../support/service.js";
import { Simulation } from "./simulation.js";

const { k, horizon, epsilon, measure } = DEFAULT_SETTINGS;
const DEFAULTS = { k, horizon, epsilon, measure };
const plainRanker = (horizon) => ({ format: RANKER_FORMAT, version: 1, horizon, model: null });

/** Checks all that a record claims: the neighbors, the bound on everyone else, and the suggestions' intervals. */
function expectCurrentListsToHold({ network, records, dirty }, settings) {
  const { graph, rankers } = network;
  const current = peopleOf(network).filter((id) => !dirty.has(id));
  const parsed = current.map((node) => ({ node, ...JSON.parse(records.get(node)) }));
  const lists = parsed.map((record) => ({
    ...record,
    neighbors: record.neighbors.map(([id, lower, upper]) => ({ id, lower, upper })),
  }));
  expect(brokenPromises(network, lists, settings)).toEqual([]);
  const sources = current.map((id) => graph.indexOf(id));
  const known = new Map();
  const gainsAt = (horizon) =>
    known.get(horizon) ??
    known.set(horizon, exactGains(graph.adjacency, sources, horizon, settings.measure)).get(horizon);
  const problems = parsed.flatMap(({ node, neighbors, suggestions, apSet, ranker = "default" }, row) => {
    const own = rankers.get(ranker)?.horizon ?? settings.horizon;
    const timeTo = (id, horizon) =>
      farthest({ ...settings, horizon }) - gainsAt(horizon)[row][graph.arrivalOf(id)];
    const nearer = peopleOf(network)
      .filter((id) => timeTo(id, settings.horizon) < apSet[1] - 1e-12)
      .filter((id) => network.isEligible(node, id) && !neighbors.some(([other]) => other === id));
    const missed = (settings.measure === "commute" ? suggestions : []).filter(
      ([id, lower, upper]) =>
        network.isEligible(node, id) && !(lower <= timeTo(id, own) && timeTo(id, own) <= upper),
    );
    const wrong = [...nearer, ...missed, ...(ranker === rankers.nameFor(node) ? [] : [ranker])];
    return wrong.map((what) => `${node}: ${what}`);
  });
  expect(problems).toEqual([]);
}

test("a list that is not marked holds, however events, plans and searches interleave", async () => {
  const scenes = fc.record({
    shape: fc.constantFrom("local", "hubs", "dense", "cliques", "tree", "star"),
    kind: fc.record({
      directed: fc.boolean(),
      groups: fc.boolean(),
      match: fc.boolean(),
      rules: fc.boolean(),
    }),
    settings: fc.record({
      k: fc.constantFrom(1, 3),
      horizon: fc.integer({ min: 3, max: 6 }),
      epsilon: fc.constantFrom(0.1, 0.5),
      measure: fc.constantFrom("commute", "commute", "hitting"),
    }),
    seed: fc.nat(),
  });
  const property = fc.asyncProperty(scenes, async ({ shape, kind, settings, seed }) => {
    const random = seededRandom(seed);
    const network = richNetwork(networkOf(shapes[shape](60, random)), kind, random);
    const nextEvent = eventMaker(network, kind, random);
    const simulation = await new Simulation(network, settings).build();
    for (let step = 0; step < 40; step++) {
      if (step === 15 && seed % 3 === 0) {
        const ranker = plainRanker(settings.horizon + (seed % 2 === 0 ? 2 : -1));
        const shares = { other: 0.5, default: 0.5 };
        simulation.write([
          { op: "ranker", name: "other", ranker },
          { op: "experiment", shares },
        ]);
      }
      if (random() < 0.7) simulation.write([nextEvent()]);
      if (random() < 0.7) await simulation.compute(Math.floor(80 * random()));
      if (random() < 0.4) continue;
      simulation.plan();
      expectCurrentListsToHold(simulation, settings);
    }
    await simulation.settle();
    expectCurrentListsToHold(simulation, settings);
  });
  await fc.assert(property, { ...runs(15), endOnFailure: true });
});

test("a person's suggestions are those of their ranker, at its horizon", async () => {
  const network = networkOf(shapes.local(150, seededRandom(1)));
  const simulation = await new Simulation(network, DEFAULTS).build();
  const model = { features: FEATURES, linear: FEATURES.map((_, i) => Math.cos(i)), units: [] };
  const ranker = { format: RANKER_FORMAT, version: 1, horizon: 4, model };
  simulation.write([
    { op: "ranker", name: "tuned", ranker },
    { op: "experiment", shares: { tuned: 0.5, default: 0.5 } },
  ]);
  simulation.plan();
  const moved = peopleOf(network).filter((id) => network.rankers.nameFor(id) === "tuned");
  expect(simulation.dirty).toEqual(new Set(moved));
  await simulation.settle();
  expectCurrentListsToHold(simulation, DEFAULTS);
  for await (const lists of suggestionLists(network, simulation.maker.engine, moved, { ranker })) {
    for (const { node, suggestions } of lists) {
      const stored = JSON.parse(simulation.records.get(node)).suggestions.slice(0, k);
      expect(stored.map(([id]) => id)).toEqual(suggestions.map(({ id }) => id));
    }
  }
});

test.each([false, true])(
  "the fans of one hub share a search, and get the lists of their own (directed: %s)",
  async (directed) => {
    const network = richNetwork(networkOf([]), { directed }, Math.random);
    const simulation = await new Simulation(network, DEFAULTS).build();
    const { engine } = simulation.maker;
    const expand = engine.expand.bind(engine);
    let searches = 0;
    engine.expand = (ids, ...rest) => {
      searches += ids.length;
      return expand(ids, ...rest);
    };
    const fans = Array.from({ length: 300 }, (_, i) => `fan${i}`);
    simulation.write([
      ...fans.map((fan, i) => upsert(fan, "hub", i % 100 === 7 ? 2 : 1)),
      ...fans.map((fan) => upsert("hub", fan)).slice(0, directed ? 300 : 0),
      { op: "block", source: "fan50", target: "fan1" },
      { op: "opt-out", node: "fan99" },
    ]);
    await simulation.settle();
    expect(searches).toBeLessThan(50);
    expectCurrentListsToHold(simulation, DEFAULTS);
    for (const fan of ["fan0", "fan107", "fan50", "fan98", "fan200"]) {
      const own = await simulation.maker.makeNow(fan, {});
      expect(JSON.parse(simulation.records.get(fan)).neighbors.map(([id]) => id)).toEqual(
        own.neighbors.map(([id]) => id),
      );
    }
  },
);

test("the fine drift saves most searches, batch after batch", async () => {
  async function listsPerEdge(knowsEntries) {
    const edges = shuffle(shapes.local(1500, seededRandom(1)), seededRandom(2));
    const held = edges.splice(-150);
    const simulation = new Simulation(networkOf(edges), DEFAULTS);
    if (!knowsEntries) simulation.planner.noteEntries = () => {};
    const { recomputed } = await simulation.build();
    for (let first = 0; first < held.length; first += 5) {
      simulation.write(held.slice(first, first + 5).map(([a, b]) => upsert(String(a), String(b))));
      await simulation.settle();
    }
    return (simulation.recomputed - recomputed) / held.length;
  }
  expect(await listsPerEdge(true)).toBeLessThan((await listsPerEdge(false)) / 2);
});

test("a planner that is cut off after any step of a commit leaves nobody without both a list and a mark", async () => {
  const network = networkOf(shapes.local(40, seededRandom(1)));
  const { planner, records } = await new Simulation(network, DEFAULTS).build();
  for (const id of ["3", "7", "nobody"]) planner.discard(id);
  const covered = new Set(records.keys());
  const steps = planner.drain();
  expect(steps.flatMap(({ removed = [] }) => removed)).toEqual(["3", "7", "nobody"]);
  for (const { removed = [], marked = [] } of steps) {
    for (const id of removed) covered.delete(id);
    for (const id of marked.flat()) covered.add(id);
    expect(covered).toEqual(new Set(peopleOf(network)));
  }
});
