import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { Network } from "../../src/network/network.js";
import { exactGains } from "../../src/proximity/exact.js";
import { Engine } from "../../src/proximity/local/engine.js";
import { DEFAULT_SETTINGS } from "../../src/proximity/settings.js";
import { runs, shapes } from "../support/graphs.js";
import { brokenPromises } from "../support/oracle.js";

const cases = fc.record({
  seed: fc.nat(),
  shape: fc.constantFrom("hubs", "hubs", "dense", "local", "cliques", "star"),
  directed: fc.boolean(),
  weighted: fc.boolean(),
  horizon: fc.constantFrom(3, 4, 4, 4),
  measure: fc.constantFrom("commute", "hitting"),
  k: fc.constantFrom(1, 3, 10),
  withShapes: fc.boolean(),
});

test("at horizons 3 and 4 lists are exact, alone and in batches, also after new hubs have grown", async () => {
  let bounded = 0;
  const property = fc.asyncProperty(cases, async ({ seed, shape, directed, weighted, ...settings }) => {
    const random = seededRandom(seed);
    const someone = () => String(Math.floor(300 * random()));
    const network = new Network();
    network.configure({ directed });
    const apply = (events) => network.apply({ version: network.version + 1, origin: "api", events });
    const link = ([a, b]) => ({
      op: "upsert",
      source: `${a}`,
      target: `${b}`,
      weight: weighted ? 10 ** (2 * random()) : 1,
    });
    apply(shapes[shape](300, random).map(link));
    apply(Array.from({ length: 30 }, (_, i) => ({ op: "join", node: someone(), group: `g${i % 3}` })));
    apply(Array.from({ length: 30 }, () => ({ op: "block", source: someone(), target: someone() })));
    const engine = new Engine(network, { threads: 0 });
    const search = { ...DEFAULT_SETTINGS, ...settings, epsilon: 1e-6, candidates: 5 };
    const people = [...new Set(Array.from({ length: 12 }, someone))];
    for (const round of [0, 1]) {
      if (round === 1) apply(Array.from({ length: 200 }, (_, i) => link([someone(), `hub${i % 2}`])));
      // The same person comes last before the change and first after it.
      const ids = people.reverse().filter((id) => network.graph.indexOf(id) >= 0);
      const { expansions } = await engine.expand(ids, search);
      expect(brokenPromises(network, expansions, search)).toEqual([]);
      const { graph } = network;
      const rows = exactGains(
        graph.adjacency,
        ids.map((id) => graph.indexOf(id)),
        search.horizon,
        "hitting",
      );
      for (const [i, together] of expansions.entries()) {
        const [alone] = (await engine.expand([ids[i]], search)).expansions;
        const names = ({ neighbors, candidates }) => [...neighbors, ...candidates].map(({ id }) => id);
        expect([alone.certified, together.certified, names(alone)]).toEqual([true, true, names(together)]);
        const eligible = [...rows[i]].filter(
          (gain, u) =>
            gain > 0 &&
            graph.isArrival(u) &&
            graph.ids[u] !== ids[i] &&
            network.isEligible(ids[i], graph.ids[u]),
        );
        const best = eligible.sort((a, b) => b - a).slice(0, 5);
        expect(alone.candidates.map(({ gain }) => gain)).toEqual(
          best.map((gain) => expect.closeTo(gain, 12)),
        );
        if (alone.apSet.threshold > 0) bounded++;
      }
    }
    await engine.close();
  });
  await fc.assert(property, runs(60));
  expect(bounded).toBeGreaterThan(300);
});
