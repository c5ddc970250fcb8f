import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { Network } from "../../src/network/network.js";
import { personOf } from "../../src/network/person.js";
import { exactGains } from "../../src/proximity/exact.js";
import { hasOpenConnection } from "../../src/ranking/open-connections.js";
import { Reasons } from "../../src/ranking/reasons.js";
import { decodeSnapshot, encodeSnapshot } from "../../src/store/snapshot.js";

const NOW = Date.parse("2026-06-01T00:00:00Z");
const DAY = 86_400_000;
const IDS = Array.from({ length: 14 }, (_, i) => `p${i}`);

function networkWith(events, policy = {}) {
  const network = new Network();
  network.configure(policy);
  return write(network, events);
}

function write(network, events, time = NOW) {
  network.apply({ version: network.version + 1, origin: "api", time, events });
  return network;
}

function randomEvents(random, count, ops) {
  const pick = (all) => all[Math.floor(random() * all.length)];
  return Array.from({ length: count }, () => {
    const [op, node, target] = [pick(ops), pick(IDS), pick(IDS)];
    if (op === "join" || op === "leave") return { op, node, group: pick(["g", "h"]) };
    if (op === "upsert")
      return { op, source: node, target, weight: pick([1, 2]), time: 1000 + Math.floor(random() * 99) };
    return ["delete", "block"].includes(op) ? { op, source: node, target } : { op, node };
  });
}

function edgesOf({ graph }) {
  const edges = [];
  const name = (u) => `${graph.kindOf(u)}${graph.ids[u]}`;
  graph.forEachEdge((u, v, weight) =>
    edges.push([...[name(u), name(v)].sort(), weight, graph.time(u, v)].join()),
  );
  return edges.sort();
}

test.each([false, true])("suspensions lose no write, across snapshots (directed: %s)", (directed) => {
  for (let seed = 1; seed <= 40; seed++) {
    const ops = [
      "upsert",
      "upsert",
      "upsert",
      "upsert",
      "delete",
      "join",
      "leave",
      "suspend",
      "unsuspend",
      "erase",
    ];
    const events = randomEvents(seededRandom(seed), 150, ops);
    const plain = networkWith(
      events.filter(({ op }) => !op.endsWith("suspend")),
      { directed },
    );
    const half = networkWith(events.slice(0, 90), { directed });
    const network = write(decodeSnapshot(encodeSnapshot(half)).network, events.slice(90));
    for (const id of network.rules.suspended) {
      const u = network.graph.indexOf(id);
      if (u >= 0) expect(network.graph.friends(u)).toHaveLength(Number(directed));
      expect(personOf(network, id).friends).toEqual(personOf(plain, id)?.friends ?? []);
    }
    write(
      network,
      IDS.map((node) => ({ op: "unsuspend", node })),
    );
    expect(edgesOf(network)).toEqual(edgesOf(plain));
  }
});

test.each([false, true])(
  "a connection is open exactly if the oracle reaches it without the hidden (directed: %s)",
  (directed) => {
    const seen = new Set();
    for (let seed = 1; seed <= 30; seed++) {
      const random = seededRandom(seed);
      const events = randomEvents(random, 28, [
        "upsert",
        "upsert",
        "upsert",
        "upsert",
        "upsert",
        "join",
        "block",
        "opt-out",
      ]);
      const network = networkWith([...events, { op: "opt-out", node: "p0" }], { directed });
      const horizon = 3 + (seed % 4);
      const [viewer, ...others] = IDS.filter((id) => network.graph.indexOf(id) >= 0).reverse();
      for (const other of others.filter((id) => network.graph.link(id, viewer) === 0)) {
        const hidden = others.filter((id) => id !== other && !network.mayName(viewer, id, other));
        const { graph } = networkWith([...events, ...hidden.map((node) => ({ op: "erase", node }))], {
          directed,
        });
        const [gains] = exactGains(graph.adjacency, [graph.indexOf(viewer)], horizon, "hitting");
        const isReached = gains[graph.arrivalOf(other)] > 0;
        expect(hasOpenConnection(network, viewer, other, horizon)).toBe(isReached);
        seen.add(isReached);
      }
    }
    expect(seen.size).toBe(2);
  },
);

test("a path among follows has the fewest people, whichever way they follow", () => {
  let paths = 0;
  for (let seed = 1; seed <= 60; seed++) {
    const events = randomEvents(seededRandom(seed), 16, ["upsert"]).filter(
      ({ source, target }) => source !== target,
    );
    const network = networkWith(events, { directed: true });
    const isLinked = (a, b) => network.graph.link(a, b) + network.graph.link(b, a) > 0;
    const viewer = events[0].source;
    const steps = new Map([[viewer, 0]]);
    for (const [id, count] of steps)
      for (const next of IDS) if (!steps.has(next) && isLinked(id, next)) steps.set(next, count + 1);
    for (const [other, count] of [...steps].filter(([, count]) => count > 1)) {
      const [{ path, mutualCount }] = new Reasons(network).of(viewer, [other]);
      if (mutualCount > 0) continue;
      paths++;
      expect([path.length, path[0], path.at(-1)]).toEqual([count + 1, viewer, other]);
      expect(path.slice(1).every((id, i) => isLinked(id, path[i]))).toBe(true);
    }
  }
  expect(paths).toBeGreaterThan(100);
});

test("a snooze lifts no dismissal, whether it is over already or ends later", () => {
  const dismiss = (target, until?) => ({
    op: "dismiss",
    source: "a",
    target,
    until: until && new Date(until).toISOString(),
  });
  const network = networkWith([
    dismiss("b"),
    dismiss("c"),
    dismiss("d", NOW + 9 * DAY),
    dismiss("e", NOW + 9 * DAY),
  ]);
  write(network, [
    dismiss("b", NOW - DAY),
    dismiss("c", NOW + DAY),
    dismiss("d", NOW - DAY),
    dismiss("e", NOW + DAY),
  ]);
  write(network, [], NOW + 2 * DAY);
  expect(personOf(network, "a").dismissals).toEqual(["b", "c", "d"]);
});

test("a time in the future counts as the time of its write", () => {
  const [pair, time] = [{ source: "a", target: "b" }, "2999-01-01T00:00:00Z"];
  const network = networkWith([{ op: "upsert", ...pair, time }], { formerFriendDays: 30 });
  expect(network.graph.newestTime).toBe(NOW / 1000);
  write(network, [{ op: "delete", ...pair, time }]);
  expect(personOf(network, "a").formerFriends).toEqual([{ id: "b", until: "2026-07-01T00:00:00.000Z" }]);
});

test("blocks and opt-outs hold after a return, whether they came before the erasure or after it", () => {
  const rules = [
    { op: "block", source: "a", target: "x" },
    { op: "block", source: "x", target: "b" },
    { op: "opt-out", node: "x" },
  ];
  const [erase, back] = [
    { op: "erase", node: "x" },
    { op: "add-node", node: "x" },
  ];
  for (const events of [
    [...rules, erase],
    [erase, ...rules],
  ]) {
    const bytes = encodeSnapshot(networkWith(events));
    expect(bytes.includes('"x"')).toBe(false);
    const network = write(decodeSnapshot(bytes).network, [back]);
    expect([...network.rules.events()]).toEqual(
      expect.arrayContaining([...networkWith(rules).rules.events()]),
    );
  }
});

test("each owner of a group survives a snapshot", () => {
  const join = (node) => ({ op: "join", node, group: "contacts:a:b", owner: node });
  const bytes = encodeSnapshot(networkWith([join("a"), join("b")]));
  for (const node of ["a", "b"])
    expect(write(decodeSnapshot(bytes).network, [{ op: "erase", node }]).groups.size).toBe(0);
});
