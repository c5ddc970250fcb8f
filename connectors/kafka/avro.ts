/** Avro bodies as plain data. */
import avro from "avsc";
import { decimalText } from "../tables/decimal.js";
import { isRow } from "../tables/row.js";

/** avsc's own long refuses values past 2^53. */
const exactLong = (): avro.Type =>
  avro.types.LongType.__with({
    fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
    toBuffer: (value: bigint) => Buffer.from(BigInt64Array.of(value).buffer),
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value: unknown) => typeof value === "bigint",
    compare: (a: bigint, b: bigint) => Number(a > b) - Number(a < b),
  });

const isLong = (schema: unknown): boolean =>
  schema === "long" || (schema as { type?: unknown })?.type === "long";

/** Reads Avro's decimal, which is how a NUMERIC column arrives, as its digits. */
class DecimalType extends avro.types.LogicalType {
  readonly #scale: number;

  constructor(schema: avro.Schema & { scale?: number }, options: unknown) {
    super(schema, options);
    this.#scale = schema.scale ?? 0;
  }

  protected override _fromValue(bytes: Buffer): string {
    return decimalText(bytes, this.#scale);
  }

  /** avsc demands this, though nothing is written. */
  protected override _toValue(): Buffer {
    return Buffer.of(0);
  }
}

const validName = (name: string): string =>
  name.replace(/[^\w.]|(?<=^|\.)\d/g, (char) => `_${char.charCodeAt(0)}`);

/**
 * A schema without what avsc refuses and Java's Avro lets pass: names with a hyphen, and defaults that do not
 * fit a union's first branch. A body is read with the schema that wrote it, so neither matters.
 */
function lenient(schema: unknown): unknown {
  if (typeof schema === "string") return validName(schema);
  if (Array.isArray(schema)) return schema.map(lenient);
  if (!isRow(schema)) return schema;
  const { default: _, aliases: __, fields, ...rest } = schema as Record<string, unknown>;
  for (const part of ["name", "namespace", "type", "items", "values"]) {
    if (part in rest) rest[part] = lenient(rest[part]);
  }
  if (!Array.isArray(fields)) return rest;
  return { ...rest, fields: fields.map(({ name, type }) => ({ name, type: lenient(type) })) };
}

/** avsc wraps a union's value in an object where its branches could be confused, as two records or two numbers can. */
function withoutWrappers(value: unknown): unknown {
  if (typeof value !== "object" || value === null || Buffer.isBuffer(value)) return value;
  const parts = value as Record<string, unknown>;
  if (typeof parts.unwrap === "function") return withoutWrappers(parts.unwrap());
  for (const name of Object.keys(parts)) parts[name] = withoutWrappers(parts[name]);
  return value;
}

/** A reader for the last of these schemas, which may use the types of those before it. Throws if one is invalid. */
export function avroReader(schemas: readonly string[]): (body: Buffer) => unknown {
  const options = {
    registry: {},
    typeHook: (schema: unknown) => (isLong(schema) ? exactLong() : undefined),
    logicalTypes: { decimal: DecimalType },
  } as Partial<avro.ForSchemaOptions>;
  const types = schemas.map((text) => avro.Type.forSchema(lenient(JSON.parse(text)) as avro.Schema, options));
  const type = types[types.length - 1];
  return (body) => withoutWrappers(type.fromBuffer(body));
}
