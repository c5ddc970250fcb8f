import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { edgeSeconds } from "../../src/common/time.js";
import { eventSchema } from "../../src/network/event-schema.js";
import { Network } from "../../src/network/network.js";
import { hidingOf, personOf } from "../../src/network/person.js";
import { Rankers } from "../../src/network/rankers.js";
import { Reasons, reasonText } from "../../src/ranking/reasons.js";
import { decodeSnapshot, encodeSnapshot } from "../../src/store/snapshot.js";
import { upsert } from "../support/service.js";

const DAY = 86_400_000;
const START = Date.UTC(2026, 0, 1);

function networkOf(policy, ...batches) {
  const network = new Network();
  network.configure(policy);
  for (const events of batches) write(network, events);
  return network;
}

const write = (network, events, { origin = "api", time = START } = {}) =>
  network.apply({ version: network.version + 1, origin, time, events });
const pair = (op, source, target, more = {}) => ({ op, source, target, ...more });
const join = (node, group, more = {}) => ({ op: "join", node, group, ...more });
const set = (node, attributes) => ({ op: "set", node, attributes });
const reloaded = (network) => decodeSnapshot(encodeSnapshot(network)).network;
const reason = (network, viewer, other) => new Reasons(network).of(viewer, [other])[0];

/** The same meaning in plain sets, without a graph. */
class Model {
  people = new Set();
  facts = new Map();
  constructor(readonly policy) {}

  has = (...fact) => this.facts.has(fact.join());
  either = (kind, a, b) => this.has(kind, a, b) || this.has(kind, b, a);
  value = (id) => this.facts.get(`value,${id}`);

  apply({ op, source, target, node, group, until, attributes }, now) {
    const { facts, policy } = this;
    const ways = policy.directed ? [`${source},${target}`] : [`${source},${target}`, `${target},${source}`];
    if (op === "upsert") {
      this.people.add(source).add(target);
      for (const way of ways) for (const kind of ["request", "former"]) facts.delete(`${kind},${way}`);
      for (const way of ways) facts.set(`link,${way}`, true);
    } else if (op === "delete") {
      if (this.has("link", source, target)) facts.set(`former,${source},${target}`, now + DAY);
      for (const way of ways) facts.delete(`link,${way}`);
    } else if (op === "join") {
      this.people.add(node);
      facts.set(`member,${node},${group}`, true);
    } else if (op === "leave") facts.delete(`member,${node},${group}`);
    else if (op === "set" && attributes.land) facts.set(`value,${node}`, attributes.land);
    else if (op === "set") facts.delete(`value,${node}`);
    else if (op.startsWith("un")) facts.delete(`${op.slice(2)},${source},${target}`);
    else if (!until || (Date.parse(until) > now && facts.get(`dismiss,${source},${target}`) !== true))
      facts.set(`${op},${source},${target}`, until ? Date.parse(until) : true);
    for (const [fact, end] of facts) if (typeof end === "number" && end <= now) facts.delete(fact);
  }

  isEligible(a, b) {
    return (
      a !== b &&
      this.people.has(a) &&
      this.people.has(b) &&
      !this.has("link", a, b) &&
      !this.has("dismiss", a, b) &&
      !["block", "request", "former"].some((kind) => this.either(kind, a, b)) &&
      this.value(a) !== undefined &&
      this.value(a) === this.value(b)
    );
  }
}

test.each([false, true])(
  "a network agrees with plain sets, also through snapshots (directed: %s)",
  (directed) => {
    const ids = ["a", "b", "c", "d", "e", "f"];
    const property = fc.property(fc.nat(), (seed) => {
      const random = seededRandom(seed);
      const pick = (items) => items[Math.floor(random() * items.length)];
      const policy = { directed, match: ["land"], maxGroupSize: 3, formerFriendDays: 1 };
      let network = networkOf(policy);
      const model = new Model(policy);
      for (let step = 0, now = START; step < 150; step++, now += Math.floor((random() * DAY) / 8)) {
        const a = pick(ids);
        const b = pick(ids.filter((id) => id !== a));
        // Groups are named like people, and must not be taken for them.
        const group = pick(["a", "b"]);
        const event = pick([
          pair(pick(["upsert", "delete", "delete"]), a, b),
          pair(pick(["block", "request", "dismiss"]), a, b),
          pair(pick(["unblock", "unrequest", "undismiss"]), a, b),
          pair("dismiss", a, b, { until: new Date(now + (random() - 0.1) * DAY).toISOString() }),
          pick([join(a, group), { op: "leave", node: a, group }]),
          set(a, { land: pick(["x", "x", "x", "y", null, ""]) }),
        ]);
        write(network, [event], { time: now });
        model.apply(event, now);
        if (random() < 0.05) network = reloaded(network);

        const { graph } = network;
        const people = ids.filter((id) => model.people.has(id));
        const pairs = people.flatMap((x) => people.map((y) => [x, y]));
        const eligible = pairs.filter(([x, y]) => model.isEligible(x, y)).join(" ");
        expect(pairs.filter(([x, y]) => network.isEligible(x, y)).join(" ")).toBe(eligible);
        expect(pairs.filter(([x, y]) => !hidingOf(network, x, y)).join(" ")).toBe(eligible);
        const links = pairs.filter(([x, y]) => model.has("link", x, y)).length;
        expect([graph.nodeCount, graph.edgeCount]).toEqual([people.length, directed ? links : links / 2]);
        const members = people.filter((id) => model.has("member", id, group));
        const node = graph.groupOf(group);
        const walked = node < 0 ? [] : Array.from(graph.friends(node), (u) => graph.ids[u]).sort();
        expect(walked).toEqual(members.length > 3 ? [] : members.flatMap((id) => (directed ? [id, id] : id)));
      }
    });
    fc.assert(property, { seed: 1, numRuns: 15 });
  },
);

test("an upsert brings an erased id back and is counted, but not from a source", () => {
  const network = networkOf({}, [upsert("a", "b"), { op: "erase", node: "a" }]);
  write(network, [upsert("a", "b")], { origin: "topic" });
  expect(personOf(network, "a")).toBeUndefined();
  write(network, [upsert("a", "b")]);
  expect(personOf(network, "a").friends).toEqual(["b"]);
  expect(reloaded(network).erasures.counts).toEqual({ revived: 1, skipped: 1 });
});

test("with finalErasure only add-node brings an id back", () => {
  const network = networkOf({ finalErasure: true }, [upsert("a", "b"), { op: "erase", node: "a" }]);
  write(network, [upsert("b", "a"), join("a", "g"), set("a", { land: "x" })]);
  expect(personOf(network, "a")).toBeUndefined();
  write(network, [{ op: "add-node", node: "a" }, upsert("a", "c")]);
  expect(personOf(network, "a")).toMatchObject({ friends: ["c"], groups: [], attributes: {} });
  expect(network.erasures.counts).toEqual({ revived: 0, skipped: 3 });
});

test("blocks and opt-outs that arrive for an erased id hold when it returns, and do not keep the id", () => {
  const gone = "person-who-left";
  let network = networkOf({}, [
    ...["b", "c", "d"].map((id) => upsert(id, "hub")),
    upsert(gone, "hub"),
    join(gone, "club"),
    set(gone, { land: "secret-land" }),
    pair("request", "d", gone),
    { op: "erase", node: gone },
  ]);
  const rules = [
    pair("block", "b", gone),
    pair("block", gone, "c"),
    pair("block", "d", gone),
    pair("unblock", "d", gone),
  ];
  write(network, [...rules, { op: "opt-out", node: gone, scope: "mutuals" }], { origin: "topic" });
  expect(encodeSnapshot(network).toString("latin1")).not.toMatch(/person-who-left|club|secret-land/);
  network = reloaded(network);
  write(network, [upsert(gone, "hub")]);
  expect(["b", "c", "d"].map((id) => network.isEligible(id, gone))).toEqual([false, false, true]);
  expect(personOf(network, gone)).toMatchObject({ blocks: ["c"], optOut: ["mutuals"] });
});

test("protections carry erasures, blocks and opt-outs into a network that lost them", () => {
  const before = [upsert("a", "b"), upsert("b", "c"), upsert("c", "d")];
  const lost = [
    upsert("late", "a"),
    { op: "erase", node: "late" },
    { op: "erase", node: "d" },
    pair("block", "a", "c"),
    { op: "opt-out", node: "b" },
  ];
  const [knowing, behind] = [networkOf({}, before, lost), networkOf({}, before)];
  const seen = [];
  behind.feed.add({ event: ({ op, node }) => op === "erase" && seen.push(node) });
  write(behind, [...knowing.protections(behind)], { origin: "recovery" });
  expect(seen).toEqual(["d"]);
  expect(["late", "d"].map((id) => behind.isErased(id))).toEqual([true, true]);
  expect(behind.isEligible("c", "a")).toBe(false);
  expect([...knowing.protections(behind)]).toEqual([]);
});

test("an edge keeps its time through a reweigh and a snapshot, and a new one takes the log's", () => {
  const network = networkOf({}, [pair("upsert", "a", "b", { time: "2020-01-01T01:00:00+01:00" })]);
  write(network, [upsert("b", "a", 2), upsert("a", "c")]);
  const { graph } = reloaded(network);
  const timeOf = (other) => 1000 * graph.time(graph.indexOf("a"), graph.indexOf(other));
  expect([timeOf("b"), timeOf("c"), 1000 * graph.newestTime]).toEqual([Date.UTC(2020, 0, 1), START, START]);
  graph.removeNode(graph.indexOf("c"));
  expect(1000 * graph.newestTime).toBe(Date.UTC(2020, 0, 1));
});

test.each([
  1.6e9,
  1.6e12,
  1.6e15,
  1.6e18,
  "2020-09-13T12:26:40Z",
  "2020-09-13 12:26:40",
  "2020-09-13T14:26:40+02",
])("%s is the same second", (time) => expect(edgeSeconds(time)).toBe(1.6e9));

test.each([
  [pair("dismiss", "a", "b", { until: "2026-02-30T00:00:00Z" }), /ISO time/],
  [pair("dismiss", "a", "b", { until: "next week" }), /ISO time/],
  [pair("block", "a", "b", { until: "2026-02-01" }), /until/],
  [set("a", JSON.parse('{"__proto__": "x"}')), /is reserved/],
  [set("a", { "a:b": "x" }), /colon/],
  [set("a", { land: "x".repeat(257) }), /longer than 256/],
  [set("a", { land: 5 }), /string/],
])("the event %j is refused", (event, cause) => {
  expect(eventSchema.safeParse(event).error.message).toMatch(cause);
});

test("a 65th attribute name is refused before it is stored", () => {
  const network = networkOf(
    {},
    Array.from({ length: 64 }, (_, i) => set("a", { [`name${i}`]: "x" })),
  );
  expect(() => network.checkRoomFor([set("b", { name3: "y", other: null })])).not.toThrow();
  expect(() => network.checkRoomFor([set("b", { other: "y" })])).toThrow(
    '"other" would be one more than the 64',
  );
});

test("a reason for a follow names those whom the viewer follows, and says who follows back", () => {
  const follows = ["me a", "me b", "a x", "b x", "c x", "x me", "c me"].map((text) =>
    upsert(...text.split(" ")),
  );
  const network = networkOf({ directed: true }, follows);
  expect(reasonText(reason(network, "me", "x"))).toBe("follows you; followed by a and b, whom you follow");
  expect(reason(network, "me", "c")).toEqual({ mutualCount: 0, mutualFriends: [], followsYou: true });
});

test("a private group is never named, even after the one who made it private has left", () => {
  const network = networkOf({}, [
    join("owner", "book", { private: true }),
    ...["a", "b"].flatMap((id) => [join(id, "book"), join(id, "school")]),
    { op: "leave", node: "owner", group: "book" },
  ]);
  expect(reason(reloaded(network), "a", "b")).toEqual({
    mutualCount: 0,
    mutualFriends: [],
    groups: ["school"],
  });
});

test.each([
  ["opted out as a mutual friend", { op: "opt-out", node: "y", scope: "mutuals" }],
  ["opted out of suggestions", { op: "opt-out", node: "x", scope: "suggestions" }],
  ["blocked the viewer", pair("block", "y", "a")],
  ["is blocked by the other", pair("block", "z", "x")],
  ["has blocked the next one on it", pair("block", "x", "y")],
])("a path goes around someone who %s", (_, rule) => {
  const network = networkOf(
    {},
    ["a x", "x y", "y z", "a p", "p q", "q r", "r z"].map((text) => upsert(...text.split(" "))),
  );
  expect(reason(network, "a", "z").path).toEqual(["a", "x", "y", "z"]);
  write(network, [rule]);
  expect(reason(network, "a", "z").path).toEqual(["a", "p", "q", "r", "z"]);
  write(network, [{ op: "opt-out", node: "q" }]);
  expect(reason(network, "a", "z").path).toBeUndefined();
});

test("people are assigned by their shares, and a growing arm only takes people in", () => {
  const stored = new Map([
    ["a", {}],
    ["b", {}],
  ]);
  const ids = Array.from({ length: 20_000 }, (_, i) => String(i));
  const before = new Rankers(stored, { a: 0.1, b: 0.45, default: 0.45 });
  const after = new Rankers(stored, { default: 0.25, a: 0.5, b: 0.25 });
  const share = (rankers) => ids.filter((id) => rankers.nameFor(id) === "a").length / ids.length;
  expect(Math.abs(share(before) - 0.1)).toBeLessThan(0.01);
  expect(Math.abs(share(after) - 0.5)).toBeLessThan(0.015);
  expect(ids.filter((id) => ![before.nameFor(id), "a"].includes(after.nameFor(id)))).toEqual([]);
});
