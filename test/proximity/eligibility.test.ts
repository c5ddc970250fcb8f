import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { Network } from "../../src/network/network.js";
import { auditor } from "../../src/proximity/audit.js";
import { exactGains } from "../../src/proximity/exact.js";
import { Engine } from "../../src/proximity/local/engine.js";
import { neighborLists } from "../../src/proximity/methods.js";
import { DEFAULT_SETTINGS } from "../../src/proximity/settings.js";
import { runs, shapes } from "../support/graphs.js";
import { brokenPromises } from "../support/oracle.js";

const apps = fc.record({
  shape: fc.constantFrom("tree", "dense", "hubs", "local", "cliques"),
  people: fc.constantFrom(8, 30, 110),
  directed: fc.boolean(),
  match: fc.constantFrom([], [], ["country"], ["country", "band"]),
  maxGroupSize: fc.constantFrom(4, 1000),
  dense: fc.boolean(),
  seed: fc.nat(),
});

const searches = fc.record({
  k: fc.constantFrom(1, 3, 10),
  horizon: fc.constantFrom(2, 3, 4, 6, 6, 7),
  epsilon: fc.constantFrom(0.01, 0.1),
  measure: fc.constantFrom("commute", "hitting"),
  includeFriends: fc.boolean(),
  where: fc.constantFrom(
    [],
    [],
    [["band", "0"]],
    [
      ["band", "1"],
      ["country", "0"],
    ],
    [["band", "none"]],
    [["none", "0"]],
  ),
});

const apply = (network, events) => network.apply({ version: network.version + 1, origin: "api", events });
const peopleOf = ({ graph }) => graph.ids.filter((_, u) => graph.isPerson(u));

/** Groups take the names of people, which must not confuse them. */
function randomEvents(count, people, random) {
  const pick = (n) => String(Math.floor(random() * n));
  const pair = (op) => () => ({ op, source: pick(people), target: pick(people) });
  const makers = [
    ...["upsert", "delete", "request", "unrequest", "block", "dismiss"].map(pair),
    () => ({ op: "join", node: pick(people + 3), group: pick(4), weight: 0.25 + random() }),
    () => ({ op: "join", node: pick(people + 3), group: pick(4) }),
    () => ({ op: "leave", node: pick(people), group: pick(4) }),
    () => ({ op: "set", node: pick(people), attributes: { country: pick(2) } }),
    () => ({ op: "set", node: pick(people), attributes: { band: random() < 0.3 ? null : pick(2) } }),
    () => ({ op: ["opt-out", "opt-in", "erase"][pick(3)], node: pick(people) }),
  ];
  return Array.from({ length: count }, () => makers[pick(makers.length)]());
}

function appNetwork({ shape, people, seed, dense: _, ...policy }) {
  const random = seededRandom(seed);
  const network = new Network();
  network.configure(policy);
  const value = () => String(Math.floor(2 * random()));
  apply(network, [
    ...shapes[shape](people, random).map(([u, v]) => ({ op: "upsert", source: `${u}`, target: `${v}` })),
    ...Array.from({ length: people }, (_, u) => ({
      op: "set",
      node: `${u}`,
      attributes: { country: value(), band: value() },
    })),
    ...randomEvents(people, people, random),
  ]);
  return network;
}

test("lists keep the promise while follows, groups, attributes, requests and the policy change", async () => {
  const property = fc.asyncProperty(apps, searches, async (app, { where, ...given }) => {
    const network = appNetwork(app);
    const random = seededRandom(app.seed + 1);
    const search = { ...given, where };
    const engine = new Engine(network, { threads: 0, dense: app.dense });
    for (let round = 0; round < 4; round++) {
      const { expansions } = await engine.expand(peopleOf(network), given, { where });
      expect(expansions.filter((list) => list.certified)).toHaveLength(network.graph.nodeCount);
      expect(brokenPromises(network, expansions, search)).toEqual([]);
      if (round === 0) expect(expansions.flatMap(auditor(network, search))).toEqual([]);
      if (round === 2) network.configure({ match: app.match.length > 0 ? [] : ["band"] });
      else apply(network, randomEvents(15, app.people, random));
    }
  });
  await fc.assert(property, runs(60));
});

test.each(["local", "exact", "paper"])("the method %s gives one true list to each person", async (method) => {
  const property = fc.asyncProperty(apps, searches, async (app, { where, ...search }) => {
    const network = appNetwork({ ...app, people: Math.min(30, app.people) });
    const lists = [];
    const engine = new Engine(network, { threads: 0, dense: app.dense });
    for await (const batch of neighborLists(network, engine, undefined, { ...search, method }, where))
      lists.push(...batch);
    expect(lists.map(({ node }) => node).sort()).toEqual(peopleOf(network).sort());
    expect(brokenPromises(network, lists, { ...search, where })).toEqual([]);
  });
  await fc.assert(property, runs(30));
});

test("eligible followers are candidates, however far, with true bounds", async () => {
  const property = fc.asyncProperty(
    apps,
    searches,
    fc.constantFrom(2, 200),
    async (app, { where, ...given }, followers) => {
      const network = appNetwork({ ...app, directed: true });
      const { graph, attributes } = network;
      const people = peopleOf(network);
      const search = { ...given, candidates: 3, forRanker: true };
      const engine = new Engine(network, { threads: 0, dense: app.dense });
      const without = (await engine.expand(people, search, { where })).expansions;
      const { expansions } = await engine.expand(people, { ...search, followers }, { where });
      const sources = people.map((id) => graph.indexOf(id));
      const [hitting, commute] = ["hitting", "commute"].map((measure) =>
        exactGains(graph.adjacency, sources, search.horizon, measure),
      );
      expansions.forEach(({ node, candidates }, row) => {
        const nearest = without[row].candidates.map(({ id }) => id);
        const further = candidates.slice(nearest.length).map(({ id }) => id);
        const others = people.filter(
          (id) =>
            graph.link(id, node) > 0 &&
            network.isEligible(node, id) &&
            attributes.has(id, where) &&
            !nearest.includes(id),
        );
        expect(candidates.slice(0, nearest.length).map(({ id }) => id)).toEqual(nearest);
        expect(others.filter((id) => further.includes(id))).toHaveLength(further.length);
        expect(further).toHaveLength(Math.min(followers, others.length));
        for (const { id, lower, upper, gain } of candidates) {
          const time = 2 * search.horizon - commute[row][graph.arrivalOf(id)];
          expect(lower <= time && time <= upper).toBe(true);
          expect(gain).toBeLessThanOrEqual(hitting[row][graph.arrivalOf(id)] * (1 + 1e-9));
        }
      });
    },
  );
  await fc.assert(property, runs(30));
});

test("threads filter too, and a list stays full where few are eligible", async () => {
  const network = appNetwork({ shape: "dense", people: 400, seed: 1 });
  const rare = peopleOf(network).filter((_, i) => i % 16 === 0);
  apply(
    network,
    rare.map((node) => ({ op: "set", node, attributes: { rare: "yes" } })),
  );
  const where = [["rare", "yes"]];
  const engine = new Engine(network, { threads: 2 });
  const { expansions } = await engine.expand(peopleOf(network).slice(0, 40), DEFAULT_SETTINGS, { where });
  await engine.close();
  expect(expansions.map(({ neighbors }) => neighbors.length)).toEqual(Array(40).fill(10));
  expect(brokenPromises(network, expansions, { where })).toEqual([]);
});

test("a pair in a directed graph goes from the following side to the followed one", async () => {
  const network = new Network();
  network.configure({ directed: true });
  apply(network, [{ op: "upsert", source: "a", target: "b" }]);
  const engine = new Engine(network, { threads: 0 });
  const hitting = async (from, to) =>
    (await engine.pair(from, to, { ...DEFAULT_SETTINGS, horizon: 2 })).hitting.upper;
  expect(await hitting("a", "b")).toBeCloseTo(1.5);
  expect(await hitting("b", "a")).toBe(2);
  expect(await hitting("a", "a")).toBe(0);
});

test("the audit objects to a group, to another segment, and to a list that leaves out a member", () => {
  const network = new Network();
  network.configure({ match: ["country"] });
  apply(network, [
    ...["a", "b", "c"].map((node) => ({ op: "join", node, group: "school" })),
    ...["a", "b"].map((node) => ({ op: "set", node, attributes: { country: "5" } })),
  ]);
  const neighbors = ["school", "c"].map((id) => ({ id, lower: 0, upper: 12 }));
  expect(auditor(network, DEFAULT_SETTINGS)({ node: "a", certified: true, neighbors })).toEqual([
    '"school" is listed, but not eligible',
    '"c" is listed, but not eligible',
    expect.stringContaining('"b" is left out'),
  ]);
});
