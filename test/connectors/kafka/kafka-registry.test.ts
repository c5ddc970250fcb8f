import avro from "avsc";
import { expect, test } from "vitest";
import { InputError } from "../../../src/common/errors.js";
import { memorySink } from "../memory-sink.js";
import { decoded, decoderOf, derived, framed, mockRegistry, remove, upsert } from "./kafka-support.js";

const record = (name, fields) => ({
  type: "record",
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const served = (schema, rest) => ({ schema: JSON.stringify(schema), ...rest });

/** Avro's zigzag varint, written out so that the test shares no long type with the code. */
function long(value) {
  const bytes = [];
  let rest = BigInt.asUintN(64, (value << 1n) ^ (value >> 63n));
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return [...bytes, Number(rest)];
}

const pair = record("Pair", { source: "long", target: { type: "long", "connect.name": "id" } });
const [MAX, MIN] = [2n ** 63n - 1n, -(2n ** 63n)];
const pairBytes = [...long(MAX), ...long(MIN)];

test("Debezium's Avro keeps 64-bit ids, in values, keys and referenced schemas", async () => {
  const envelope = record("Envelope", { before: ["null", "Pair"], after: ["null", "Pair"], op: "string" });
  const registry = await mockRegistry({
    "/schemas/ids/1": served(pair),
    "/schemas/ids/2": served(envelope, { references: [{ name: "Pair", subject: "pair", version: 1 }] }),
    "/subjects/pair/versions/1": served(pair),
  });
  const read = decoded({ format: "debezium", registry: { url: registry.url } });
  const op = (letter) => [2, letter.charCodeAt(0)];
  expect(await read(framed(2, [0, 2, ...pairBytes, ...op("c")]))).toEqual([upsert(`${MAX}`, `${MIN}`)]);
  expect(await read(framed(2, [0, 0, ...op("d")]), framed(1, pairBytes))).toEqual([
    remove(`${MAX}`, `${MIN}`),
  ]);
  expect(registry.requests).toHaveLength(3);
});

test("two versions of one Avro record are read side by side, with nullable and default longs", async () => {
  const first = record("Event", { op: "string", source: "string", target: "string" });
  const second = record("Event", {
    op: "string",
    source: ["null", "long"],
    target: "long",
    weight: ["null", "double"],
  });
  second.fields[2].default = 0;
  const registry = await mockRegistry({ "/schemas/ids/1": served(first), "/schemas/ids/2": served(second) });
  const read = decoded({ registry: { url: registry.url } });
  const encode = (id, schema, value) => framed(id, avro.Type.forSchema(schema).toBuffer(value));
  expect(await read(encode(1, first, upsert("a", "b")))).toEqual([upsert("a", "b")]);
  expect(await read(encode(2, second, { ...upsert(1, 2), weight: null }))).toEqual([upsert("1", "2")]);
});

test("JSON Schema messages keep every digit, under a schema with Kafka Connect's keywords", async () => {
  const schema = {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    properties: { source: { "connect.index": 0 } },
  };
  const registry = await mockRegistry({ "/sr/schemas/ids/3": served(schema, { schemaType: "JSON" }) });
  const read = decoded({
    format: "rows",
    registry: { url: `${registry.url}/sr/`, username: "u", password: "p" },
  });
  expect(await read(framed(3, `{"source":${MAX},"target":1}`))).toEqual([upsert(`${MAX}`, "1")]);
  expect(registry.requests[0].authorization).toBe(`Basic ${btoa("u:p")}`);
});

test("an unknown schema, Protobuf and a cut body are faults of the message", async () => {
  const proto = { schema: 'syntax = "proto3"; message Pair { string source = 1; }', schemaType: "PROTOBUF" };
  const registry = await mockRegistry({ "/schemas/ids/1": served(pair), "/schemas/ids/2": proto });
  const read = decoded({ format: "rows", registry: { url: registry.url } });
  expect(await read(framed(9, []))).toContain("Schema 9 is not in the registry");
  expect(await read(framed(2, [0]))).toContain("Protobuf");
  expect(await read(framed(1, pairBytes.slice(0, 4)))).toContain("does not fit Avro schema 1");
});

test.each([503, 429, 404, 200, "hang up"])("a registry that answers with %s is waited for", async (fault) => {
  const registry = await mockRegistry({ "/schemas/ids/1": served(pair) });
  const read = decoded({ format: "rows", registry: { url: registry.url } });
  registry.fault = fault;
  const error = await read(framed(1, pairBytes)).catch((error) => error);
  expect(error.message).toContain("does not give schema 1");
  expect(error).not.toBeInstanceOf(InputError);
  registry.fault = undefined;
  expect(await read(framed(1, pairBytes))).toHaveLength(1);
});

test("a refused login fails the source without showing the password in its URL", async () => {
  const registry = await mockRegistry({});
  registry.fault = 401;
  const read = decoded({ registry: { url: registry.url.replace("//", "//u:hunter2@") } });
  const error = await read(framed(1, [])).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(`${registry.url} refused the login`);
  expect(registry.requests[0].authorization).toBe(`Basic ${btoa("u:hunter2")}`);
});

test("a tombstone and a value that lacked a registry are replayed once it is set", async () => {
  const message = { topic: "t", partition: 0, offset: 0 };
  const { deadLetters, unclear } = await decoderOf({ format: "rows" }).batch([
    { ...message, key: null, value: framed(1, pairBytes) },
    { ...message, key: framed(1, pairBytes), value: null },
  ]);
  expect(deadLetters[0].cause).toContain("Set registry.url");
  const registry = await mockRegistry({ "/schemas/ids/1": served(pair) });
  const mended = decoderOf({ format: "rows", registry: { url: registry.url } });
  const sink = memorySink("kafka");
  expect(derived(await mended.letter(deadLetters[0], sink))).toEqual([upsert(`${MAX}`, `${MIN}`)]);
  expect(derived(await mended.letter([...unclear.values()][0](), sink))).toEqual([
    remove(`${MAX}`, `${MIN}`),
  ]);
});

test("an Avro decimal is read as its digits, also where it may be null or has a default", async () => {
  const decimal = (scale) => ({ type: "bytes", logicalType: "decimal", precision: 20, scale });
  const schema = record("Row", { source: decimal(0), target: ["null", decimal(0)], w: decimal(2) });
  schema.fields[0].default = "\u0000";
  const registry = await mockRegistry({ "/schemas/ids/1": served(schema) });
  const read = decoded({ format: "rows", fields: { weight: "w" }, registry: { url: registry.url } });
  const body = avro.Type.forSchema(schema).toBuffer({
    source: Buffer.from("7fffffffffffffff", "hex"),
    target: Buffer.of(0xff),
    w: Buffer.of(0, 250),
  });
  expect(await read(framed(1, body))).toEqual([{ ...upsert(`${MAX}`, "-1"), weight: 2.5 }]);
});

test("a union that avsc wraps is read as its value, in a column and at the top", async () => {
  const row = (name) =>
    record(name, { source: "string", target: "string", gone: ["null", "boolean", "int", "double"] });
  const schema = [row("Made"), row("Changed")];
  const registry = await mockRegistry({ "/schemas/ids/1": served(schema) });
  const read = decoded({ format: "rows", fields: { deleted: "gone" }, registry: { url: registry.url } });
  const send = (gone) =>
    read(framed(1, avro.Type.forSchema(schema).toBuffer({ Changed: { source: "a", target: "b", gone } })));
  expect(await send({ boolean: false })).toEqual([upsert("a", "b")]);
  expect(await send({ int: 1 })).toEqual([remove("a", "b")]);
});

test("a namespace with a hyphen, a null default after a string, and bytes are read", async () => {
  const inner = { ...record("Id", { id: "bytes" }), namespace: "my-app.2024" };
  const schema = {
    ...record("Row", { a: inner, b: "my-app.2024.Id", note: ["string", "null"], gone: "bytes" }),
    namespace: "my-app",
  };
  schema.fields[2].default = null;
  const registry = await mockRegistry({ "/schemas/ids/1": served(schema) });
  const settings = {
    format: "rows",
    fields: { source: "a.id", target: "b.id", deleted: "gone" },
    registry: { url: registry.url },
  };
  const message = framed(1, [2, 0xab, 2, 0xcd, 2, 2, 0]);
  expect(await decoded({ ...settings, binaryIds: "hex" })(message)).toEqual([upsert("ab", "cd")]);
  expect(await decoded(settings)(message)).toContain("binaryIds");
});

test("a reference to a soft-deleted subject is read, and one that is gone is a fault of the message", async () => {
  const referring = (subject) =>
    served(record("Outer", { row: "Pair" }), { references: [{ name: "Pair", subject, version: 1 }] });
  const registry = await mockRegistry({
    "/schemas/ids/1": referring("soft"),
    "/schemas/ids/2": referring("hard"),
    "/subjects/soft/versions/1?deleted=true": served(pair),
  });
  const read = decoded({
    format: "rows",
    fields: { source: "row.source", target: "row.target" },
    registry: { url: registry.url },
  });
  expect(await read(framed(1, pairBytes))).toEqual([upsert(`${MAX}`, `${MIN}`)]);
  expect(await read(framed(2, pairBytes))).toContain("version 1 of hard");
});
