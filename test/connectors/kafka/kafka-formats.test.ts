import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { kafkaSourceSchema } from "../../../connectors/kafka/settings.js";
import { decoded, remove, upsert } from "./kafka-support.js";

const BIG = "9223372036854775807";
const wrapped = (payload) => ({ schema: { type: "struct", fields: [] }, payload });

describe("our own event", () => {
  const read = decoded({});

  test("comes alone or in an array, with every operation", async () => {
    const events = [
      { op: "erase", node: "a" },
      { op: "opt-out", node: "b", scope: "mutuals" },
      { op: "dismiss", source: "b", target: "c" },
    ];
    expect(await read(events)).toEqual(events);
    expect(await read(events[0])).toEqual([events[0]]);
  });

  test("is refused whole if one event of its array is bad", async () => {
    expect(await read([upsert("a", "b"), { ...upsert("a", "c"), weight: -1 }])).toContain(
      "weight: is not positive",
    );
  });

  test("keeps every digit of any 64-bit id", () =>
    fc.assert(
      fc.asyncProperty(fc.bigInt(-(2n ** 63n), 2n ** 64n), async (id) => {
        expect(await read(`{"op":"upsert","source": ${id},"target":"b"}`)).toEqual([upsert(String(id), "b")]);
      }),
      { seed: 1 },
    ));

  test("may hold typed values: a time in microseconds, a numbered group, an integer attribute", async () => {
    const events = [
      { ...upsert("a", "b"), time: 1767225600000000 },
      { op: "join", node: 1, group: 2, private: null },
      { op: "set", node: 1, attributes: { country: 5, city: null } },
    ];
    expect(await read(events)).toEqual([
      events[0],
      { op: "join", node: "1", group: "2" },
      { op: "set", node: "1", attributes: { country: "5", city: null } },
    ]);
  });

  test("keeps an id that looks like a long number in JSON", async () => {
    for (const id of [`":${BIG},`, `:${BIG}}`, `\\":${BIG},`, `[${BIG}]`]) {
      expect(await read(`{"op":"upsert","source":${JSON.stringify(id)},"target":${BIG}}`)).toEqual([
        upsert(id, BIG),
      ]);
    }
  });

  test("has a tombstone delete the edge in its key, and never guess from plain text", async () => {
    expect(await read(null, `{"source":${BIG},"target":2}`)).toEqual([remove(BIG, "2")]);
    expect(await read(null, "a|b")).toContain("does not say which friendship");
  });

  test("gives garbage a dead letter in plain words, as every format does", () =>
    fc.assert(
      fc.asyncProperty(
        fc.oneof(
          fc.json().filter((text) => text !== "[]" && text !== "null"),
          fc.uint8Array().map((bytes) => Buffer.from(bytes)),
        ),
        fc.constantFrom(
          {},
          { format: "rows" },
          { format: "debezium" },
          { format: "neo4j", relationship: "R" },
        ),
        async (value, settings) => {
          expect(await decoded(settings)(value)).toMatch(/^The .*\.$/s);
        },
      ),
      { seed: 2, numRuns: 300 },
    ));
});

describe("flat rows", () => {
  const fields = { source: "user.id", target: "friend", weight: "w" };
  const read = decoded({ format: "rows", fields });
  const row = { user: { id: 1 }, friend: "b" };

  test("follow the field mapping", async () => {
    expect(await read({ ...row, w: "2.5" })).toEqual([{ ...upsert("1", "b"), weight: 2.5 }]);
    expect(await read(wrapped({ ...row, w: null }))).toEqual([upsert("1", "b")]);
    expect(await read({ ...row, friend: { type: "I64", I64: 7, S: null } })).toEqual([upsert("1", "7")]);
  });

  test.each([
    [{ friend: "b" }, 'no "user.id"; its columns are ["friend"]. Set fields.source'],
    [{ ...row, friend: 1.5 }, "neither text nor a whole number"],
    [{ ...row, friend: 1e21 }, "neither text nor a whole number"],
    [{ ...row, friend: "" }, "is empty"],
    [{ ...row, w: 0 }, "is not positive"],
    [{ ...row, w: "APo=" }, "decimal.handling.mode"],
    [{ ...row, op: "unfriend" }, "map the value under ops"],
  ])("refuse %j", async (value, cause) => expect(await read(value)).toContain(cause));

  test("delete by an op column, Debezium's flag or a tombstone", async () => {
    expect(await read({ ...row, op: "delete" })).toEqual([remove("1", "b")]);
    expect(await read({ ...row, __deleted: "true" })).toEqual([remove("1", "b")]);
    expect(await read({ ...row, __deleted: "false" })).toEqual([upsert("1", "b")]);
    expect(await read(null, row)).toEqual([remove("1", "b")]);
    expect(await read({ id: 5, __deleted: "true" }, { id: 5 })).toContain('needs "user.id" and "friend"');
  });

  test("lift the block that the deleted row made, even under a sorted key", async () => {
    const blocks = decoded({ format: "rows", meaning: "block" });
    const events = await blocks({ source: "b", target: "a", __deleted: true }, { source: "a", target: "b" });
    expect(events).toEqual([{ op: "unblock", source: "b", target: "a" }]);
  });

  test("take a soft-delete column as a flag or a time", async () => {
    const soft = decoded({ format: "rows", fields: { deleted: "gone" } });
    const opOf = async (gone) => (await soft({ source: "a", target: "b", gone }))[0].op;
    for (const gone of [true, 1, "t", "2026-01-01", 1767225600000]) expect(await opOf(gone)).toBe("delete");
    for (const gone of [false, 0, "false", "", null, undefined]) expect(await opOf(gone)).toBe("upsert");
  });

  test("map an op column's values to any operation", async () => {
    const ops = { 1: "upsert", ban: "block", close: "erase", poke: "ignore" };
    const mapped = decoded({ format: "rows", fields: { op: "action" }, ops });
    const act = (action) => mapped({ source: "a", target: "b", action });
    expect(await act(1)).toEqual([upsert("a", "b")]);
    expect(await act("ban")).toEqual([{ op: "block", source: "a", target: "b" }]);
    expect(await act("close")).toEqual([{ op: "erase", node: "a" }]);
    expect(await act("poke")).toEqual([]);
    expect(await act("constructor")).toContain("is unknown");
    expect(await act(undefined)).toContain('no "action"');
  });

  test.each([
    ["block", { op: "block", source: "a", target: "b" }, "unblock"],
    ["dismissal", { op: "dismiss", source: "a", target: "b" }, "undismiss"],
    ["opt-out", { op: "opt-out", node: "a", scope: "mutuals" }, "opt-in"],
    ["person", { op: "add-node", node: "a" }, "erase"],
  ])("stand for one %s while they exist", async (meaning, event, opposite) => {
    const table = decoded({ format: "rows", meaning, fields: { scope: "scope" } });
    const value = { source: "a", target: "b", scope: "mutuals" };
    expect(await table(value)).toEqual([event]);
    expect(await table(null, value)).toEqual([{ ...event, op: opposite }]);
  });
});

describe.each([
  ["without", (payload) => payload],
  ["with", wrapped],
])("Debezium %s the schema wrapper", (_, wrap) => {
  const reader = (settings) => (value, key, afterGap) =>
    decoded({ format: "debezium", ...settings })(wrap(value), wrap(key ?? { id: 5 }), afterGap);
  const read = reader({ fields: { weight: "weight" } });
  const pair = { source: 0, target: 7 };
  const row = { id: 5, ...pair, weight: 2 };

  test("upserts on snapshots, inserts and updates", async () => {
    for (const change of [{ op: "r" }, { op: "c" }, { op: "u", before: null }, { op: "u", before: row }]) {
      expect(await read({ ...change, after: row })).toEqual([{ ...upsert("0", "7"), weight: 2 }]);
    }
  });

  test("deletes the old edge of a row that moved", async () => {
    expect(await read({ op: "u", before: row, after: { id: 5, source: 0, target: 8 } })).toEqual([
      remove("0", "7"),
      upsert("0", "8"),
    ]);
  });

  test("deletes by the old row or by the key", async () => {
    expect(await read({ op: "d", before: row })).toEqual([remove("0", "7")]);
    expect(await read({ op: "d", before: null }, pair)).toEqual([remove("0", "7")]);
    expect(await read(null, pair)).toEqual([remove("0", "7")]);
  });

  test.each([
    [null, { id: 5 }],
    [
      { id: 5, source: 0, target: 0 },
      { source: 0, target: 0 },
    ],
    [{ id: 5, source: null, target: null }, { id: 5 }],
    [{ id: 5, source: 0, target: 0 }, { id: 5 }],
    [{ id: 5, source: "", target: "" }, { id: 5 }],
    [
      { id: 5, source: 3, target: 0 },
      { id: 5, source: 3 },
    ],
  ])("reports a delete of only %j, with the fix", async (before, key) => {
    expect(await read({ op: "d", before }, key)).toContain("REPLICA IDENTITY FULL");
  });

  test("passes a surrogate key's tombstone, unless compaction took its delete", async () => {
    expect(await read(null)).toEqual([]);
    expect(await read(null, { id: 5 }, true)).toContain("its row is not remembered");
  });

  test("reports a flattened row and a truncation of rows that are not remembered, and passes a logical message", async () => {
    expect(await reader({ rememberRows: false })({ op: "t" })).toContain("truncated");
    expect(await read(row)).toContain("format: rows");
    expect(await read({ op: "m" })).toEqual([]);
  });

  test("ends what a row said when its op column changes or it goes", async () => {
    const table = reader({
      fields: { op: "status" },
      ops: { pending: "ignore", friends: "upsert", banned: "block" },
    });
    const as = (status) => ({ ...row, status });
    const ops = async (change) => (await table(change)).map(({ op }) => op);
    expect(await ops({ op: "u", before: as("pending"), after: as("friends") })).toEqual(["upsert"]);
    expect(await ops({ op: "u", before: as("friends"), after: as("banned") })).toEqual(["delete", "block"]);
    expect(await ops({ op: "d", before: as("banned") })).toEqual(["unblock"]);
    expect(await table({ op: "d", before: pair }, pair)).toContain('"status"');
  });

  test("erases nobody when an update leaves a person's id as it was", async () => {
    const people = reader({ meaning: "person", fields: { source: "id" } });
    const change = { op: "u", before: { id: 5, target: 1 }, after: { id: 5, target: 2 } };
    expect(await people(change)).toEqual([{ op: "add-node", node: "5" }]);
  });
});

describe.each([
  ["compact", (value) => value],
  [
    "extended",
    (value) => ({
      S: null,
      F64: null,
      type: typeof value === "string" ? "S" : "F64",
      [typeof value === "string" ? "S" : "F64"]: value,
    }),
  ],
])("the Neo4j connector's %s events", (_, wrap) => {
  const read = decoded({
    format: "neo4j",
    relationship: "FRIEND",
    idProperty: "uid",
    fields: { weight: "w" },
  });
  const node = (uid) => ({
    labels: ["User"],
    keys: {
      User: [
        { uid: null, mail: wrap("m") },
        { uid: wrap(uid), mail: null },
      ],
    },
  });
  const state = (w) => ({ properties: { source: wrap("an import"), w: w && wrap(w) } });
  const change = (eventType, operation, before, after) => ({
    eventType,
    operation,
    type: "FRIEND",
    start: node("a"),
    end: node("b"),
    state: { before, after },
  });
  const weighing = (weight) => [{ ...upsert("a", "b"), weight }];

  test.each([
    ["RELATIONSHIP", "CREATE", "UPDATE", "DELETE"],
    ["r", "c", "u", "d"],
  ])("are read in the spelling %s, with and without the envelope", async (kind, create, update, drop) => {
    for (const send of [read, (event) => read({ id: "c1", txId: 1, seq: 0, metadata: {}, event })]) {
      expect(await send(change(kind, create, null, state(2.5)))).toEqual(weighing(2.5));
      expect(await send(change(kind, update, state(2.5), state(4)))).toEqual(weighing(4));
      expect(await send(change(kind, drop, state(4), null))).toEqual([remove("a", "b")]);
    }
  });

  test("keep a weight that a DIFF update leaves out, and drop one that it removes", async () => {
    expect(await read(change("r", "u", state(), state()))).toEqual([]);
    expect(await read(change("r", "u", state(3), state()))).toEqual([upsert("a", "b")]);
  });

  test("pass over nodes and other types, such as written-back lists", async () => {
    expect(await read({ eventType: "NODE", operation: "DELETE" })).toEqual([]);
    expect(await read({ ...change("r", "c"), type: "SUGGESTED" })).toEqual([]);
  });

  test("count only where both ends have the label, whose key goes first", async () => {
    const people = decoded({ format: "neo4j", relationship: "FRIEND", idProperty: "uid", label: "User" });
    const start = { labels: ["Staff", "User"], keys: { Staff: [{ uid: wrap("badge") }], ...node("a").keys } };
    expect(await people({ ...change("r", "c"), start })).toEqual([upsert("a", "b")]);
    expect(await people({ ...change("r", "c"), end: { ...node("b"), labels: ["Company"] } })).toEqual([]);
  });

  test("ask for a key constraint when a node has no key", async () => {
    expect(await read({ ...change("r", "d"), end: { elementId: "4:x:9", keys: {} } })).toContain(
      "REQUIRE n.uid IS NODE KEY",
    );
  });
});

test("Neo4j Streams' events are read, with every digit of their ids", async () => {
  const payload = `{"type":"relationship","label":"FRIEND","start":{"ids":{"id":${BIG}}},"end":{"ids":{"id":2}}}`;
  const read = (operation) =>
    decoded({ format: "neo4j", relationship: "FRIEND" })(
      `{"meta":{"operation":"${operation}"},"payload":${payload},"schema":{}}`,
    );
  expect(await read("created")).toEqual([upsert(BIG, "2")]);
  expect(await read("deleted")).toEqual([remove(BIG, "2")]);
});

test.each([
  [{ brokers: "kafka://host" }, "host:port"],
  [{ topics: "friends.*" }, "not a pattern"],
  [{ format: "neo4j" }, "name the type to follow"],
  [{ fields: { source: "from" } }, "set it to rows"],
  [{ format: "rows", ops: { a: "upsert" } }, "needs fields.op"],
  [{ tls: { certFile: "cert.pem" } }, "together"],
  [{ topic: "typo" }, "topic"],
  [{ topics: undefined }, "name the topics to read"],
  [{ writeBack: "t" }, "a topic that this source reads"],
  [{ pairNeeds: "both" }, "needs remembered rows"],
  [{ format: "rows", meaning: "attributes" }, "list their columns"],
])("the configuration %j is refused", (settings, cause) => {
  const { error } = kafkaSourceSchema.safeParse({
    type: "kafka",
    brokers: "127.0.0.1:9092",
    topics: "t",
    ...settings,
  });
  expect(error.issues[0].message).toContain(cause);
});
