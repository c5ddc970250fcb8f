/** Keys and values that are not what they seem. */
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { FieldCheck } from "../../../connectors/tables/field-check.js";
import { fromMariaDb } from "./kafka-captures.js";
import { decoded, factsOf, tableSource } from "./kafka-support.js";

const pair = (source, target, rest) => ({ source, target, ...rest });
const edgesOf = ({ sink }) => factsOf(sink.network).edges;

describe("a text key of flat rows", () => {
  test("that many rows share never lets one replace another", () =>
    fc.assert(
      fc.asyncProperty(
        fc.constantFrom("tenant-1234", "1234", "tenant-12", "org-1-region-2-shard-3", "t12-34x1"),
        fc.uniqueArray(fc.subarray([1, 2, 3, 4, 12, 23, 34, 123, 234], { minLength: 2, maxLength: 2 }), {
          selector: String,
          size: "large",
          maxLength: 20,
        }),
        async (key, pairs) => {
          const table = tableSource({ format: "rows" });
          await table.send(...pairs.map(([a, b]) => ({ key, value: pair(a, b) })));
          expect(edgesOf(table)).toHaveLength(pairs.length);
        },
      ),
      { seed: 1 },
    ));

  test.each([
    ["12|34", 12, 34],
    ["34:12", 12, 34],
    ["t7:friend:u1:u11", 1, 11],
    ["anabo", "ana", "bo"],
    ["a-b-a", "a-b", "a"],
  ])("such as %s names the row of %s and %s", async (key, a, b) => {
    const table = tableSource({ format: "rows" });
    await table.send({ key, value: pair(a, b) }, { key, value: null });
    expect([edgesOf(table), table.sink.deadLetters]).toEqual([[], []]);
  });
});

describe.each([{}, { fields: { key: "id" } }, { rememberRows: true }])(
  "with %j, a Java integer key",
  (settings) => {
    const bytesOf = (id, size) =>
      Buffer.from(
        BigInt.asUintN(8 * size, id)
          .toString(16)
          .padStart(2 * size, "0"),
        "hex",
      );

    test.each([
      [5n, 4],
      [16_777_216n, 4],
      [2_147_483_647n, 4],
      [-7n, 4],
      [0x7b000001n, 4],
      [0x61626364n, 4],
      [2n ** 62n + 200n, 8],
    ])("of %d in %d bytes finds its row", async (id, size) => {
      const table = tableSource({ format: "rows", ...settings });
      const row = (id, target) => ({
        key: bytesOf(id, size),
        value: `{"id":${id},"source":1,"target":${target}}`,
      });
      await table.send(row(6n, 3), row(id, 2), { key: bytesOf(id, size), value: null });
      expect([edgesOf(table), table.sink.deadLetters]).toEqual([["1-3"], []]);
    });

    test("is not seen in text of four letters", async () => {
      const table = tableSource({ format: "rows", ...settings });
      await table.send({ key: "abcd", value: pair(1, 2, { id: "abcd" }) }, { key: "abcd", value: null });
      expect([edgesOf(table), table.sink.deadLetters]).toEqual([[], []]);
    });
  },
);

describe.each(["debezium", "rows"])("a value that an update did not send, in %s,", (format) => {
  const UNSENT = "__debezium_unavailable_value";
  const row = (op, id, rest) => ({
    key: { id },
    value: format === "rows" ? { id, ...rest, __op: op } : { op, before: null, after: { id, ...rest } },
  });

  test.each(["person", "attributes"])("keeps the attribute of a row of %s", async (meaning) => {
    const table = tableSource({ format, meaning, fields: { source: "id", attributes: ["bio", "city"] } });
    await table.send(row("c", 1, { bio: "long", city: "a" }), row("u", 1, { bio: UNSENT, city: "b" }));
    expect(table.sink.network.attributes.has("1", Object.entries({ bio: "long", city: "b" }))).toBe(true);
    expect(table.sink.deadLetters).toEqual([]);
  });

  test("keeps the group, and is a dead letter for a row that is not remembered", async () => {
    const table = tableSource({
      format,
      meaning: "membership",
      groupPrefix: "g:",
      fields: { source: "id", weight: "w" },
    });
    const { network } = table.sink;
    await table.send(row("c", 1, { group: "chess" }), row("c", 2, { group: "go" }));
    await table.send(...[1, 2, 3].map((id) => row("u", id, { group: UNSENT, w: 2 })));
    expect([...network.groups.events()]).toMatchObject([
      { node: "1", group: "g:chess", weight: 2 },
      { node: "2", group: "g:go", weight: 2 },
    ]);
    expect(table.sink.deadLetters).toMatchObject([{ cause: expect.stringContaining("REPLICA IDENTITY") }]);
  });
});

describe.each([
  ["schemas", "debezium"],
  ["bare", "debezium"],
  ["flat", "rows"],
])("MariaDB's messages, %s,", (variant, format) => {
  async function read(name, settings, fields) {
    const table = tableSource({ format, ...settings, fields: { source: "a", target: "b", ...fields } });
    await table.send(...fromMariaDb(variant, name));
    expect(table.sink.deadLetters).toEqual([]);
    return table;
  }
  const uuid = (digit) => `${String(digit).repeat(8)}-aaaa-4bbb-8ccc-dddddddddddd`;

  test("give UUIDs with binaryIds, and no time for a zero TIMESTAMP", async () => {
    const table = await read("friends", { binaryIds: "uuid" }, { time: "since" });
    const pairs = [
      [1, 2],
      [1, 3],
      [2, 4],
    ].map((digits) => digits.map(uuid));
    expect([edgesOf(table), table.warnings()]).toEqual([pairs.map((ids) => ids.join("-")), []]);
    const times = table.sink.events.slice(0, 2).map(({ says }) => says.time);
    expect(times).toEqual([undefined, Date.UTC(2026, 0, 2) / 1000]);
  });

  test("keep ids in base64 without it, and name the setting", async () => {
    const friends = await read("friends");
    expect(edgesOf(friends)[0]).toContain("EREREaqqS7uMzN3d3d3d3Q==");
    expect(friends.warnings()).toEqual([expect.stringContaining("binaryIds: { a: uuid, b: uuid }")]);
    expect((await read("blocks")).warnings()).toEqual(
      variant === "schemas" ? [] : [expect.stringContaining("binaryIds: { a: number, b: number }")],
    );
  });

  test.each(["bit", "bits", "decimal", "binary", "tinyint"])(
    "keep a block whose %s flag is zero",
    async (type) => {
      const table = await read(
        "blocks",
        { meaning: "block", binaryIds: "number" },
        { deleted: `as_${type}` },
      );
      expect(factsOf(table.sink.network).blocks).toEqual(["100000-100001", "100003-100004"]);
    },
  );
});

test("names that happen to be valid base64 bring no warning", async () => {
  const table = tableSource({ format: "rows" });
  await table.send(...[pair("Adam", "anna"), pair("AB12", "MaryJane")].map((value) => ({ value })));
  expect(table.warnings()).toEqual([]);
});

test("MongoDB's change events name the transform that they need", async () => {
  expect(await decoded({ format: "debezium" })({ op: "c", after: '{"_id":1}' })).toContain(
    "ExtractNewDocumentState",
  );
});

test("a fault of granch's own stops the source, and makes no dead letter", async () => {
  const spy = vi.spyOn(FieldCheck.prototype, "row").mockImplementationOnce(() => undefined.row);
  const table = tableSource({ format: "rows" });
  await expect(table.send({ offset: 7, value: pair(1, 2) })).rejects.toThrow(/offset 7 of t.*TypeError/);
  spy.mockRestore();
  expect(table.sink.deadLetters).toEqual([]);
});

test("no value in any column can pass for such a fault", () => {
  const odd = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom(
      { toString: 1 },
      [{ toString: 1 }],
      { scale: 0.5, value: "AQ==" },
      { type: "type" },
      "a",
      1,
      "u",
      "d",
    ),
  );
  const some = (names, value) =>
    fc.record(Object.fromEntries(names.map((name) => [name, value])), { requiredKeys: [] });
  const row = some(
    ["id", "source", "target", "group", "op", "weight", "time", "x", "__deleted", "eventType", "operation"],
    odd,
  );
  const change = fc.record({ op: fc.constantFrom("c", "u", "d"), before: row, after: row });
  const schema = fc.record({ fields: fc.array(some(["field", "name", "parameters", "fields"], odd)) });
  const fields = fc.constantFrom(
    {},
    { deleted: "x", weight: "weight", time: "time" },
    { op: "x", key: "id", scope: "time", private: "id" },
  );
  const settings = fc.oneof(
    fc.constantFrom(
      {},
      { format: "neo4j", relationship: "a" },
      { format: "event" },
      { format: "event", fields: { sequence: "x" } },
      {
        format: "typed",
        fields: { type: "op" },
        types: {
          u: {
            op: ["dismiss", "join", "set"],
            source: "source",
            target: "target",
            until: "x",
            node: "id",
            group: "group",
            weight: "weight",
            private: "x",
            attributes: ["x"],
          },
        },
      },
    ),
    fc.record({
      format: fc.constantFrom("rows", "debezium"),
      meaning: fc.constantFrom("friendship", "block", "person", "membership", "opt-out"),
      fields,
    }),
  );
  const value = fc.oneof(
    row,
    change,
    fc.record({ schema, payload: change }),
    fc.constant(`${"[".repeat(2e4)}${"]".repeat(2e4)}`),
  );
  return fc.assert(
    fc.asyncProperty(settings, fc.oneof(row, odd), value, async (settings, key, value) => {
      await expect(tableSource(settings).send({ key, value })).resolves.toBeUndefined();
    }),
    { seed: 4, numRuns: 1500 },
  );
});
