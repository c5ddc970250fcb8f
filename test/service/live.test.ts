import { afterEach, expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { Network } from "../../src/network/network.js";
import { randomEvents } from "../support/events.js";
import { networkOf, shapes } from "../support/graphs.js";
import { brokenPromises } from "../support/oracle.js";
import { startTestService, upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const open = new Set();
afterEach(async () => {
  await Promise.all([...open].map((service) => service.close()));
  open.clear();
});

async function start(overrides, parts = {}) {
  const service = await startTestService(overrides, parts);
  open.add(service);
  return service;
}

async function stop(service) {
  open.delete(service);
  await service.close();
}

const idsOf = ({ graph }) => graph.ids.filter((id) => id !== "");
const pathEvents = (length) => shapes.path(length).map(([a, b]) => upsert(String(a), String(b)));

async function allLists(service, network, options = {}) {
  const lists = [];
  for (const id of idsOf(network)) lists.push(await service.neighbors(id, options));
  return lists;
}

async function expectSettledOn(service, network, settings = {}) {
  await service.settled();
  const lists = await allLists(service, network);
  expect(lists.filter(({ stale, certified }) => stale || !certified)).toEqual([]);
  expect(brokenPromises(network, lists, settings)).toEqual([]);
  const { nodeCount: nodes, edgeCount: edges } = network.graph;
  expect(await service.status()).toMatchObject({ nodes, edges, lists: nodes, pending: 0 });
}

onEachStore((newStore) => {
  test("renames and merges leave no list wrong, and none under a former id", async () => {
    const service = await start({ ...newStore().place, k: 5 });
    const network = new Network();
    const rename = (node, to) => ({ op: "rename", node, to });
    for (const events of [
      [...randomEvents(seededRandom(3), 200, { nodes: 60 }), { op: "opt-out", node: "7" }],
      [rename("7", "new")],
      [rename("20", "50"), rename("new", "21")],
    ]) {
      network.apply({ version: await service.write(events), origin: "api", events });
      await expectSettledOn(service, network, { k: 5 });
    }
  });

  test.each([
    { measure: "commute", horizon: 6, k: 5 },
    { measure: "hitting", horizon: 4, k: 3 },
  ])("once settled, every list holds for the present graph ($measure)", async (settings) => {
    const service = await start({ ...newStore().place, ...settings });
    const random = seededRandom(settings.horizon);
    const network = new Network();
    const known = [];
    for (let round = 0; round < 12; round++) {
      for (let batch = 0; batch <= round % 4; batch++) {
        const events = randomEvents(random, round === 0 ? 900 : 2, { nodes: 250, known, rules: round > 5 });
        network.apply({ version: await service.write(events), origin: "api", events });
      }
      await expectSettledOn(service, network, settings);
    }
  });

  test("a list that is not stale holds at once, and a fresh one always does", async () => {
    const service = await start(newStore().place);
    const random = seededRandom(7);
    const network = new Network();
    const known = [];
    for (let round = 0; round < 15; round++) {
      const events = randomEvents(random, round === 0 ? 500 : 3, { nodes: 120, known });
      const version = await service.write(events);
      network.apply({ version, origin: "api", events });
      const fresh = round % 2 === 0;
      const lists = (await allLists(service, network, { fresh })).filter(({ stale }) => fresh || !stale);
      if (fresh) expect(new Set(lists.map((list) => list.version))).toEqual(new Set([version]));
      expect(brokenPromises(network, lists)).toEqual([]);
    }
  });

  test("a shorter or longer list than the cached one has its own certificate", async () => {
    const service = await start(newStore().place);
    const edges = shapes
      .local(150, seededRandom(1))
      .map(([a, b]) => [String(a), String(b)])
      .filter(([a, b]) => a !== b);
    await service.write(edges.map(([a, b]) => upsert(a, b)));
    await service.settled();
    const network = networkOf(edges);
    for (const k of [1, 4, 25]) {
      const lists = await allLists(service, network, { k });
      expect(lists.every(({ certified, neighbors }) => certified && neighbors.length === k)).toBe(true);
      expect(brokenPromises(network, lists, { k })).toEqual([]);
    }
  });

  test("a change leaves far-away lists untouched", async () => {
    const service = await start(newStore().place);
    const first = await service.write(pathEvents(100));
    await service.settled();
    const [far, { recomputed }] = [await service.neighbors("80"), await service.status()];
    const second = await service.write([upsert("3", "6")]);
    await service.settled();
    expect(await service.neighbors("80")).toEqual({ ...far, version: first, validThrough: second });
    expect((await service.neighbors("3")).version).toBe(second);
    expect((await service.status()).recomputed - recomputed).toBeLessThan(15);
  });

  test("an edge that arrives while its node is being expanded is not lost", async () => {
    let onExpanded = () => {};
    const service = await start(newStore().place, {
      telemetry: { expanded: () => onExpanded(), freshened() {} },
    });
    const events = pathEvents(12);
    const late = upsert("0", "9");
    // The hook runs between a job's search and its save, so that job stores lists without the late edge.
    const arrived = new Promise((resolve) => {
      onExpanded = () => {
        onExpanded = () => {};
        resolve(service.write([late]));
      };
    });
    await service.write(events);
    expect(await arrived).toBe(2);
    await expectSettledOn(
      service,
      networkOf([...events, late].map(({ source, target }) => [source, target])),
    );
  });

  test("a clean restart recomputes nothing, and other settings recompute everything", async () => {
    const { place } = newStore();
    let service = await start(place);
    await service.write(pathEvents(30));
    await service.settled();
    await service.write([upsert("0", "2")]);
    await service.settled();
    await stop(service);
    const network = networkOf([...shapes.path(30), [0, 2]]);

    let expanded = 0;
    const telemetry = { expanded: () => expanded++, freshened() {} };
    service = await start(place, { telemetry });
    await expectSettledOn(service, network);
    expect(expanded).toBe(0);
    await stop(service);

    const settings = { horizon: 4, measure: "hitting", k: 2, epsilon: 0.05 };
    service = await start({ ...place, ...settings }, { telemetry });
    const current = (await allLists(service, network)).filter(({ stale }) => !stale);
    expect(brokenPromises(network, current, settings)).toEqual([]);
    await expectSettledOn(service, network, settings);
    expect(expanded).toBeGreaterThanOrEqual(30);
  });

  test("loading the same file again changes nothing, and another file adds to the store", async () => {
    const { place } = newStore();
    const seed = (digest, edges) => ({ seed: { digest, read: async () => networkOf(edges, ["alone"]) } });
    let service = await start(place, seed("one", shapes.path(6)));
    const version = await service.write([{ op: "delete", source: "0", target: "1" }]);
    await stop(service);
    service = await start(place, seed("one", shapes.path(6)));
    expect(await service.status()).toMatchObject({ version, nodes: 7, edges: 4 });
    await stop(service);
    service = await start(
      place,
      seed("two", [
        [4, 5],
        [5, 6, 2],
      ]),
    );
    await expectSettledOn(service, networkOf([...shapes.path(6).slice(1), [5, 6, 2]], ["0", "alone"]));
  });

  test("a bulk load that reuses the place of an erased person leaves nobody without a list", async () => {
    const service = await start(newStore().place);
    const network = new Network();
    const dense = shapes.dense(1100, seededRandom(1)).filter(([a, b]) => a !== b);
    const batches = [
      pathEvents(5),
      [{ op: "erase", node: "4" }],
      dense.map(([a, b]) => upsert(`x${a}`, `x${b}`)),
    ];
    for (const events of batches) {
      network.apply({ version: await service.write(events), origin: "api", events });
      await service.settled();
    }
    await expectSettledOn(service, network);
  });

  test("a rebuild recomputes every list", async () => {
    const service = await start(newStore().place);
    await service.write(pathEvents(40));
    await service.settled();
    const { recomputed } = await service.status();
    await service.rebuild();
    await service.settled();
    expect((await service.status()).recomputed).toBe(recomputed + 40);
  });
});
