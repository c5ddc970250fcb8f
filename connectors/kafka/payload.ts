import { InputError } from "../../src/common/errors.js";
import { isRow } from "../tables/row.js";
import { ConnectSchema } from "./connect-schema.js";
import { parseJson, tryJson } from "./json.js";
import type { Registry } from "./registry.js";

/** The Confluent wire format: a zero, the schema's id in four bytes, then the body. */
const WIRE_HEADER_BYTES = 5;
const SCHEMA_START = '{"schema":';
const PAYLOAD_START = Buffer.from(',"payload":');
const CLOSING_BRACE = 0x7d;
const MOST_KNOWN_SCHEMAS = 16;

export interface Payload {
  /** Null for a tombstone. */
  readonly data: unknown;
  readonly schema?: ConnectSchema;
}

/** Reads keys or values as plain data, without Kafka Connect's schema wrapper. */
export class PayloadReader {
  /** A wrapped message is mostly its schema, so each one is parsed once, and then known by its bytes. */
  readonly #known: { readonly prefix: Buffer; readonly schema: ConnectSchema }[] = [];

  /** `shortcut` reads the usual messages of a format faster, and gives undefined for others. */
  constructor(
    private readonly registry: Registry | undefined,
    private readonly shortcut?: (json: Buffer) => unknown,
  ) {}

  read(bytes: Buffer | null): Payload {
    if (bytes === null) return { data: null };
    if (bytes[0] === 0 && bytes.length >= WIRE_HEADER_BYTES) {
      if (this.registry === undefined) {
        throw new InputError(
          "The message is in the Confluent wire format. Set registry.url, then replay it.",
        );
      }
      return unwrapped(this.registry.read(bytes.readUInt32BE(1), bytes.subarray(WIRE_HEADER_BYTES)));
    }
    const known = this.#readKnown(bytes);
    if (known !== undefined) return known;
    const payload = unwrapped(this.shortcut?.(bytes) ?? parseJson(bytes));
    if (payload.schema !== undefined) this.#learn(bytes, payload.schema);
    return payload;
  }

  #readKnown(bytes: Buffer): Payload | undefined {
    for (const { prefix, schema } of this.#known) {
      if (bytes.length <= prefix.length || prefix.compare(bytes, 0, prefix.length) !== 0) continue;
      if (bytes[bytes.length - 1] !== CLOSING_BRACE) return undefined;
      const body = bytes.subarray(prefix.length, -1);
      const data = this.shortcut?.(body) ?? tryJson(body);
      return data === undefined ? undefined : { data: schema.decode(data), schema };
    }
    return undefined;
  }

  #learn(bytes: Buffer, schema: ConnectSchema): void {
    const end = bytes.indexOf(PAYLOAD_START);
    if (end < 0 || bytes.toString("latin1", 0, SCHEMA_START.length) !== SCHEMA_START) return;
    if (tryJson(bytes.subarray(SCHEMA_START.length, end)) === undefined) return;
    const prefix = Buffer.from(bytes.subarray(0, end + PAYLOAD_START.length));
    if (this.#known.unshift({ prefix, schema }) > MOST_KNOWN_SCHEMAS) this.#known.pop();
  }
}

function unwrapped(data: unknown): Payload {
  if (!(isRow(data) && "schema" in data && "payload" in data && Object.keys(data).length === 2))
    return { data };
  const schema = new ConnectSchema(data.schema);
  return { data: schema.decode(data.payload), schema };
}
