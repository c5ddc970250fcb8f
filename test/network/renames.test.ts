import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { formatOf } from "../../src/network/events.js";
import { Network } from "../../src/network/network.js";
import { personOf } from "../../src/network/person.js";
import { rowKey } from "../../src/network/source-rows/events.js";
import { decodeSnapshot, encodeSnapshot } from "../../src/store/snapshot.js";

const IDS = ["a", "b", "c", "d", "e", "f"];
const rename = (node, to, more = {}) => ({ op: "rename", node, to, ...more });
const pair = (op, source, target, more = {}) => ({ op, source, target, ...more });
const reloaded = (network) => decodeSnapshot(encodeSnapshot(network)).network;

function write(network, events, origin = "api") {
  network.apply({ version: network.version + 1, origin, time: Date.UTC(2026, 5), events });
  return network;
}

function networkWith(events, policy = {}, origin = "api") {
  const network = new Network();
  network.configure(policy);
  return write(network, events, origin);
}

function contentOf(network) {
  const { graph, groups } = network;
  const edges = [];
  const name = (u) => `${graph.kindOf(u)}${graph.ids[u]}`;
  graph.forEachEdge((u, v, weight) => edges.push([...[name(u), name(v)].sort(), weight].join()));
  const people = [...IDS, "z"].map((id) => {
    const person = personOf(network, id);
    // A request between friends hides nobody, and a rename ends it.
    const requests = person?.requests.filter((other) => !person.friends.includes(other));
    return { ...person, requests, owns: [...groups.ownedBy(id)].sort() };
  });
  return { edges: edges.sort(), people };
}

const withId = (events, id, to) =>
  JSON.parse(JSON.stringify(events), (_, value) => (value === id ? to : value));

function randomEvents(random, count, ops) {
  const pick = (all) => all[Math.floor(random() * all.length)];
  return Array.from({ length: count }, () => {
    const [op, node] = [pick(ops), pick(IDS)];
    if (op === "join")
      return { op, node, group: pick(["g", "h"]), private: random() < 0.1, owner: pick(IDS) };
    if (op === "set") return { op, node, attributes: { [pick(["x", "y"])]: "1" } };
    if (/^(opt|suspend|unsuspend)/.test(op)) return { op, node };
    return pair(op, node, pick(IDS.filter((id) => id !== node)));
  });
}

const STARTS = ["upsert", "upsert", "upsert", "block", "dismiss", "join", "set", "opt-out", "suspend"];
const ALL = [...STARTS, "delete", "request", "unblock", "undismiss", "opt-in", "unsuspend"];

test.each([false, true])("a new id is as if the person had always had it (directed: %s)", (directed) => {
  for (let seed = 1; seed <= 60; seed++) {
    const policy = { directed, formerFriendDays: 9, maxGroupSize: 3 };
    const events = randomEvents(seededRandom(seed), 60, ALL);
    const network = write(networkWith(events, policy), [rename("a", "z")]);
    const expected = contentOf(networkWith(withId(events, "a", "z"), policy));
    expect(contentOf(network)).toEqual(expected);
    expect(contentOf(write(reloaded(network), [rename("a", "z")]))).toEqual(expected);
  }
});

test.each([false, true])("a merge is as if the two had always been one (directed: %s)", (directed) => {
  for (let seed = 1; seed <= 60; seed++) {
    const policy = { directed, maxGroupSize: 3 };
    const people = IDS.map((node) => ({ op: "add-node", node }));
    const events = [...people, ...randomEvents(seededRandom(seed), 25, STARTS)];
    const merged = withId(events, "a", "b").filter(({ source, target }) => !source || source !== target);
    expect(contentOf(write(networkWith(events, policy), [rename("a", "b")]))).toEqual(
      contentOf(networkWith(merged, policy)),
    );
  }
});

test("a merge keeps the heavier weight, the earlier time, the longer snooze and the attributes of its target", () => {
  const network = networkWith([
    pair("upsert", "a", "c", { weight: 3, time: 2e9 / 2 }),
    pair("upsert", "b", "c", { weight: 2, time: 9e8 }),
    pair("dismiss", "a", "d", { until: "2031-01-01T00:00:00Z" }),
    pair("dismiss", "b", "d", { until: "2030-01-01T00:00:00Z" }),
    pair("request", "a", "e"),
    pair("upsert", "b", "e"),
    { op: "set", node: "a", attributes: { x: "old", y: "old" } },
    { op: "set", node: "b", attributes: { x: "new" } },
    rename("a", "b"),
  ]);
  expect(network.links.get("b", "c")).toMatchObject({ weight: 3, time: 9e8 });
  expect(personOf(network, "b")).toMatchObject({
    snoozes: [{ id: "d", until: "2031-01-01T00:00:00.000Z" }],
    requests: [],
    attributes: { x: "new", y: "old" },
  });
  expect([network.format, formatOf(rename("a", "b"))]).toEqual([3, 3]);
});

test.each(["z", "b"])("remembered rows end what they said under the id %s, and erase nobody", (to) => {
  const row = (key, says?) => ({
    op: "row",
    table: "t",
    key: rowKey(key),
    ...(says ? { says } : { gone: true }),
  });
  const rows = [pair("upsert", "a", "c"), pair("block", "d", "a"), { op: "suspend", node: "a" }];
  const all = [...rows, { op: "add-node", node: "a" }];
  const stated = [row("other", pair("upsert", "b", "e")), ...all.map((says, i) => row(`${i}`, says))];
  const network = reloaded(networkWith([...stated, rename("a", to)], {}, "db"));
  expect([...network.rows.statements("db", "t")].slice(1)).toMatchObject(withId(rows, "a", to));
  write(
    network,
    all.map((_, i) => row(`${i}`)),
    "db",
  );
  expect(personOf(network, to)).toMatchObject({ friends: to === "b" ? ["e"] : [] });
  expect([...network.rules.events()]).toEqual([]);
});

test("ordered events from before a rename follow it, however late and often they come", () => {
  for (let seed = 1; seed <= 60; seed++) {
    const random = seededRandom(seed);
    const ops = ["upsert", "delete", "block", "unblock", "opt-out", "opt-in"];
    const stamped = (events, first) => events.map((event, i) => ({ ...event, order: first + i }));
    const before = stamped([...randomEvents(random, 30, ops), rename("a", "z")], 1);
    // Someone else takes the id afterwards.
    const after = stamped(randomEvents(random, 10, ops), 100);
    const shuffled = (events) => events.toSorted(() => random() - 0.5);
    const network = reloaded(networkWith(shuffled(before), {}, "kafka"));
    write(network, shuffled([...after, ...before]), "kafka");
    const inOrder = [...before, ...after].map(({ order, ...event }) => event);
    expect(contentOf(network)).toEqual(contentOf(networkWith(inOrder)));
  }
});

test("a lost rename is put back once, and the id's next holder keeps their own rules", () => {
  const kept = [
    pair("upsert", "a", "c"),
    pair("dismiss", "a", "d"),
    rename("e", "f"),
    pair("upsert", "e", "c"),
  ];
  const known = reloaded(networkWith([...kept, rename("a", "z"), pair("block", "a", "b")]));
  const stored = networkWith(kept);
  write(stored, [...known.protections(stored)], "granch:own");
  expect(contentOf(stored)).toEqual(contentOf(known));
  expect([...known.protections(stored)]).toEqual([]);
});

test("an erasure takes the person's former ids with it, also in a store that lost the rename", () => {
  const friends = [pair("upsert", "old-name", "c")];
  const known = networkWith([...friends, rename("old-name", "z"), { op: "erase", node: "z" }]);
  expect(encodeSnapshot(known).includes("old-name")).toBe(false);
  const stored = networkWith(friends);
  write(stored, [...known.protections(stored)], "granch:own");
  expect(write(stored, [...friends, rename("old-name", "b")], "kafka").graph.nodeCount).toBe(1);
});

test("only the API renames someone to an erased id, whose blocks then hold again", () => {
  const events = [pair("block", "c", "b"), { op: "erase", node: "b" }, pair("upsert", "a", "d")];
  expect(personOf(write(networkWith(events), [rename("a", "b")], "kafka"), "a").friends).toEqual(["d"]);
  const network = networkWith([...events, rename("a", "b")]);
  expect([personOf(network, "b").friends, personOf(network, "c").blocks]).toEqual([["d"], ["b"]]);
});
