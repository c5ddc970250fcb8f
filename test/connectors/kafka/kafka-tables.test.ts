import { describe, expect, test } from "vitest";
import { Network } from "../../../src/network/network.js";
import { personOf } from "../../../src/network/person.js";
import { decodeSnapshot, encodeSnapshot } from "../../../src/store/snapshot.js";
import { captures } from "./kafka-captures.js";
import { factsOf, tableSource, upsert } from "./kafka-support.js";

const insert = (key, after) => ({ key, value: { op: "c", before: null, after } });
const update = (key, after, before = null) => ({ key, value: { op: "u", before, after } });
const drop = (key, before = key) => ({ key, value: { op: "d", before, after: null } });
const pair = (source, target, rest) => ({ source, target, ...rest });
const edgesOf = ({ sink }) => factsOf(sink.network).edges;

function networkWith(events, origin = "kafka") {
  const network = new Network();
  network.apply({ version: 1, origin, events });
  return network;
}

describe.each(captures)("the capture $name", ({ sources, messages, facts }) => {
  const open = (network) => sources.map((source) => tableSource(source, { network, name: source.topics }));
  const isClean = (table) =>
    table.sink.deadLetters.length + table.unresolved() + table.warnings().length === 0;

  test("gives its tables' content, and no complaint", async () => {
    const network = new Network();
    const tables = open(network);
    for (const table of tables) {
      await table.send(...messages.filter(({ topic }) => topic === sources[tables.indexOf(table)].topics));
    }
    expect(factsOf(network)).toEqual(facts);
    expect(tables.every(isClean)).toBe(true);
  });

  test("gives the same with a restart from a snapshot after every message", async () => {
    let network = new Network();
    for (const message of messages) {
      const table = open(network)[sources.findIndex(({ topics }) => topics === message.topic)];
      await table.send(message);
      expect(isClean(table)).toBe(true);
      network = decodeSnapshot(encodeSnapshot(network)).network;
    }
    expect(factsOf(network)).toEqual(facts);
  });
});

test("pairNeeds: both makes an edge of two rows, and ends it with either", async () => {
  const table = tableSource({ pairNeeds: "both" });
  await table.send(
    insert({ id: 1 }, pair(1, 2)),
    insert({ id: 2 }, pair(1, 3)),
    insert({ id: 3 }, pair(2, 1)),
  );
  expect(edgesOf(table)).toEqual(["1-2"]);
  await table.send(drop({ id: 1 }));
  expect(edgesOf(table)).toEqual([]);
});

test("in a directed graph a row speaks for its own direction, even under a sorted key", async () => {
  const network = new Network();
  network.configure({ directed: true });
  const table = tableSource({ format: "rows", meaning: "follow" }, { network });
  await table.send({ key: "a|b", value: pair("a", "b") }, { key: "a|b", value: pair("b", "a") });
  expect(edgesOf(table)).toEqual(["a-b", "b-a"]);
  await table.send({ key: "a|b", value: pair("b", "a", { __deleted: true }) });
  expect(edgesOf(table)).toEqual(["a-b"]);
  await table.send({ key: "a|b", value: pair("b", "a") }, { key: "a|b", value: null });
  expect(edgesOf(table)).toEqual([]);
});

test("a pending status is a request until it is accepted or withdrawn, and the edge keeps its time", async () => {
  const table = tableSource({
    fields: { op: "status", time: "at" },
    ops: { pending: "request", accepted: "upsert" },
  });
  const { rules, graph } = table.sink.network;
  await table.send(
    insert({ id: 1 }, pair(1, 2, { status: "pending" })),
    insert({ id: 2 }, pair(1, 3, { status: "pending" })),
  );
  expect(rules.hiddenFrom("1").sort()).toEqual(["2", "3"]);
  await table.send(
    update({ id: 1 }, pair(1, 2, { status: "accepted", at: 1767225600123456 })),
    drop({ id: 2 }),
  );
  expect(rules.hiddenFrom("1")).toEqual([]);
  expect(graph.time(graph.indexOf("1"), graph.indexOf("2"))).toBe(1767225600);
});

test("one table of users gives people, attributes and groups, and follows their changes", async () => {
  const network = new Network();
  const tables = [
    tableSource(
      { meaning: "person", fields: { source: "id", attributes: { country: "country_id" } } },
      { network },
    ),
    tableSource(
      { meaning: "membership", groupPrefix: "school:", fields: { source: "id", group: "school" } },
      { network, name: "schools" },
    ),
  ];
  const send = (message) => Promise.all(tables.map((table) => table.send(message)));
  const seen = () => JSON.stringify(personOf(network, "7"));
  await send(insert({ id: 7 }, { id: 7, country_id: 5, school: 1 }));
  expect(seen()).toMatch(/school:1.*"country":"5"|"country":"5".*school:1/);
  await send(update({ id: 7 }, { id: 7, country_id: null, school: 2 }));
  expect(seen()).toContain("school:2");
  expect(seen()).not.toMatch(/school:1|country/);
  await send(update({ id: 7 }, { id: 7, country_id: null, school: null }));
  expect(seen()).not.toContain("school");
  expect(tables.flatMap(({ sink }) => sink.deadLetters)).toEqual([]);
});

test("a row of attributes takes them with it when it goes, and leaves the person", async () => {
  const network = networkWith([upsert("7", "8")]);
  const table = tableSource(
    { meaning: "attributes", fields: { source: "user", attributes: ["tier"] } },
    { network },
  );
  await table.send(insert({ id: 1 }, { id: 1, user: 7, tier: "gold" }));
  expect(network.attributes.has("7", [["tier", "gold"]])).toBe(true);
  await table.send(drop({ id: 1 }, { id: 1, user: 0 }));
  expect(network.attributes.has("7", [["tier", "gold"]])).toBe(false);
  expect(edgesOf(table)).toEqual(["7-8"]);
});

test("a NUMERIC without a scale is decoded without a schema, and one that needs a schema is pointed out", async () => {
  const table = tableSource({});
  await table.send(insert({ id: 1 }, pair({ scale: 0, value: "A+k=" }, { scale: 2, value: "Arw=" })));
  expect([edgesOf(table), table.warnings()]).toEqual([["1001-7"], []]);
  await table.send(insert({ id: 2 }, pair("AQ==", "Ag==")));
  expect(table.warnings()).toEqual([expect.stringContaining("binaryIds")]);
});

test("a row whose columns look like Debezium's metadata is read as it is", async () => {
  const table = tableSource({ fields: { source: "a", target: "b" } });
  const after = { a: 1, source: { version: 1 }, op: "d", b: 2 };
  await table.send({ key: { id: 1 }, value: { before: null, after, source: { version: "3" }, op: "c" } });
  expect(edgesOf(table)).toEqual(["1-2"]);
});

test("a mistyped field is named with the fields that the rows have, and a null one is not", async () => {
  const table = tableSource({ fields: { deleted: "removed_at", weight: "w" } });
  await table.send(insert({ id: 1 }, pair(1, 2, { deleted_at: null, w: null })));
  expect(table.warnings()).toEqual([
    expect.stringContaining(
      'fields.deleted names "removed_at", which no row of t has; their fields are ["source","target","deleted_at","w"]',
    ),
  ]);
});

test("changes that Debezium sends twice are no complaint", async () => {
  const table = tableSource({});
  const repeated = [
    update({ id: 1 }, pair(1, 3)),
    drop({ id: 1 }, pair(0, 0)),
    insert({ id: 2 }, pair(4, 5)),
  ];
  await table.send(insert({ id: 1 }, pair(1, 2)), ...repeated, ...repeated.slice(1), ...repeated);
  expect([edgesOf(table), table.sink.deadLetters, table.unresolved()]).toEqual([["4-5"], [], 0]);
});

test("a row that moves to another message key is unresolved without fields.key", async () => {
  const table = tableSource({});
  await table.send(insert(pair(1, 2), pair(1, 2, { id: 1 })), update(pair(1, 3), pair(1, 3, { id: 1 })));
  expect(table.unresolved()).toBe(1);
});

test("the deletes that follow an erasure are no complaint", async () => {
  const table = tableSource({ fields: { op: "s" }, ops: { a: "upsert", b: "block" } });
  await table.send(insert({ id: 10 }, pair(1, 2, { s: "a" })), insert(pair(1, 3), pair(1, 3, { s: "a" })));
  await table.sink.append({ events: [{ op: "erase", node: "1" }] });
  await table.send(drop({ id: 10 }, pair(0, 0, { s: "" })), drop(pair(1, 3), pair(1, 3, { s: "" })));
  expect([table.sink.deadLetters, table.unresolved(), table.sink.network.rows.size]).toEqual([[], 0, 0]);
});

describe("a topic that is no table", () => {
  test("as an outbox, ends with one row what another began", async () => {
    const settings = { fields: { op: "action" }, ops: { add: "upsert", remove: "delete" } };
    const rows = [
      pair(1, 2, { action: "add" }),
      pair(1, 3, { action: "add" }),
      pair(2, 1, { action: "remove" }),
    ];
    const [changes, flat] = [tableSource(settings), tableSource({ ...settings, format: "rows" })];
    await changes.send(...rows.map((row, id) => insert({ id }, row)));
    await flat.send(...rows.map((value, id) => ({ key: `event-${id}`, value })));
    expect([edgesOf(changes), edgesOf(flat)]).toEqual([["1-3"], ["1-3"]]);
  });

  test.each([["7"], [{ source: 7 }], [Buffer.of(0, 0, 0, 0, 0, 0, 0, 7)]])(
    "keyed by one person as %j, keeps all of that person's edges",
    async (key) => {
      const table = tableSource({ format: "rows" });
      await table.send({ key, value: pair(7, 1) }, { key, value: pair(7, 2) });
      expect(edgesOf(table)).toEqual(["1-7", "2-7"]);
    },
  );

  test.each([
    ["acme", {}, ["1-2", "3-4"]],
    ["shard-9", {}, ["1-2", "3-4"]],
    ["55", {}, ["3-4"]],
    ["acme", { rememberRows: true }, ["3-4"]],
  ])(
    "under the text key %s, with %j, replaces a row only if the key is known to name one",
    async (key, settings, edges) => {
      const table = tableSource({ format: "rows", ...settings });
      await table.send(
        ...[pair(1, 2), pair(3, 4)].map((row) => ({ key, value: { ...row, id: 55, tenant: "acme" } })),
      );
      expect(edgesOf(table)).toEqual(edges);
    },
  );

  test("of actions under a pair's key, adds a block to an edge", async () => {
    const table = tableSource({ format: "rows" });
    await table.send(...["upsert", "block"].map((op) => ({ key: "a|b", value: pair("a", "b", { op }) })));
    expect(factsOf(table.sink.network)).toEqual({ edges: ["a-b"], blocks: ["a-b"] });
  });
});

test("a table without a key holds a pair by its other row, and a block beside it", async () => {
  const table = tableSource({ fields: { op: "s" }, ops: { friend: "upsert", foe: "block" } });
  const rows = [pair(1, 2, { s: "friend" }), pair(2, 1, { s: "friend" }), pair(2, 1, { s: "foe" })];
  await table.send(
    ...rows.map((row) => insert(null, row)),
    update(null, pair(1, 3, { s: "friend" }), rows[0]),
  );
  expect(factsOf(table.sink.network)).toEqual({ edges: ["1-2", "1-3"], blocks: ["2-1"] });
});

describe("a source with edges from before it remembered rows", () => {
  const older = (settings) =>
    tableSource(settings, { network: networkWith([upsert("1", "2"), upsert("3", "4"), upsert("5", "6")]) });

  test("follows the changes that tell a row's past", async () => {
    const table = older({});
    await table.send(drop({ id: 1 }, pair(1, 2)), update({ id: 2 }, pair(3, 7), pair(3, 4)), {
      key: pair(5, 6),
      value: null,
    });
    expect([edgesOf(table), table.unresolved()]).toEqual([["3-7"], 0]);
  });

  test("counts those that do not, and keeps each such delete as a dead letter", async () => {
    const table = older({});
    await table.send(
      drop({ id: 1 }, pair(0, 0)),
      { key: { id: 1 }, value: null },
      update({ id: 2 }, pair(3, 7)),
    );
    expect(table.unresolved()).toBe(2);
    expect(table.sink.deadLetters).toMatchObject([{ cause: expect.stringContaining("new snapshot") }]);
  });

  test("equals its table after a truncation and a new snapshot", async () => {
    const table = older({});
    await table.send(drop({ id: 1 }, pair(0, 0)));
    await table.send({ value: { op: "t" } }, insert({ id: 2 }, pair(3, 4)), insert({ id: 3 }, pair(5, 6)));
    await table.send(drop({ id: 3 }, pair(0, 0)));
    expect([edgesOf(table), table.unresolved()]).toEqual([["3-4"], 0]);
  });
});
