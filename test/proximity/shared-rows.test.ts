import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { Engine } from "../../src/proximity/local/engine.js";
import { DEFAULT_SETTINGS } from "../../src/proximity/settings.js";
import { decodeSnapshot, encodeSnapshot } from "../../src/store/snapshot.js";
import { networkOf, shapes } from "../support/graphs.js";
import { brokenPromises } from "../support/oracle.js";

const ordered = (network) => decodeSnapshot(encodeSnapshot(network), { orderFrom: 0 }).network;
const isShared = ({ graph }) => graph.adjacency.target.buffer instanceof SharedArrayBuffer;

/** A runner that searches only when told to, as a thread does that is slower than the log. */
function heldRunner() {
  const [inline] = Engine.runners(0);
  const held = [];
  return {
    run: (image, task) => new Promise((resolve) => held.push(() => resolve(inline.run(image, task)))),
    close: inline.close,
    release: () => {
      for (const run of held.splice(0)) run();
    },
  };
}

test.each([
  ["equal weights", () => 1, () => 1],
  ["weights that come to differ", () => 1, (random) => 0.5 + random()],
  ["different weights", (random) => 0.5 + random(), (random) => 0.5 + random()],
])(
  "with %s, a search of the graph's own pool sees no change made after it began",
  async (_, first, later) => {
    const random = seededRandom(1);
    const network = ordered(networkOf(shapes.local(100, random).map(([u, v]) => [u, v, first(random)])));
    const runner = heldRunner();
    const engine = new Engine(network, { runners: [runner] });
    const pools = new Set();
    const id = () => String(Math.floor(random() * 105));
    for (let round = 0; round < 12; round++) {
      const before = ordered(network);
      const answer = engine.expand(before.graph.ids.filter(Boolean), DEFAULT_SETTINGS);
      expect(isShared(network)).toBe(true);
      pools.add(network.graph.adjacency.target);
      const events = [];
      network.graph.forEachEdge((u, v) => {
        const [source, target] = [u, v].map((end) => network.graph.ids[end]);
        if (random() < 0.1)
          events.push({ op: "delete", source, target }, { op: "upsert", source, target: id() });
        else if (random() < 0.05) events.push({ op: "upsert", source, target, weight: later(random) });
      });
      network.apply({
        version: network.version + 1,
        origin: "api",
        events: [...events, { op: "erase", node: id() }],
      });
      runner.release();
      expect(brokenPromises(before, (await answer).expansions)).toEqual([]);
      await new Promise(setImmediate);
    }
    // The pool was outgrown on the way, but not in every round.
    expect(pools.size).toBeGreaterThan(1);
    expect(pools.size).toBeLessThan(12);
  },
);

test("a second engine on a graph whose pool is shared takes a copy, and both follow the graph", async () => {
  const network = ordered(networkOf(shapes.local(80, seededRandom(2))));
  const engines = [new Engine(network, { threads: 1 }), new Engine(network, { threads: 0 })];
  for (const source of ["1", "2"]) {
    for (const engine of engines) {
      const { expansions } = await engine.expand(network.graph.ids, DEFAULT_SETTINGS);
      expect(brokenPromises(network, expansions)).toEqual([]);
    }
    network.apply({ version: network.version + 1, origin: "api", events: [{ op: "erase", node: source }] });
  }
  await Promise.all(engines.map((engine) => engine.close()));
});
