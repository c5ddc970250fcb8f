import { InputError } from "../../src/graph/errors.js";
import { isRow } from "./formats/format.js";
import { parseJson } from "./json.js";
import type { Registry } from "./registry.js";

/** The Confluent wire format: a zero, the schema's id in four bytes, then the body. */
const WIRE_HEADER_BYTES = 5;

function decode(bytes: Buffer, registry: Registry | undefined): unknown {
  if (bytes[0] !== 0 || bytes.length < WIRE_HEADER_BYTES) return parseJson(bytes);
  if (registry === undefined) {
    throw new InputError("The message is in the Confluent wire format. Set registry.url, then replay it.");
  }
  return registry.read(bytes.readUInt32BE(1), bytes.subarray(WIRE_HEADER_BYTES));
}

/** A key or a value as plain data, without Kafka Connect's schema wrapper. Null is a tombstone. */
export function readPayload(bytes: Buffer | null, registry: Registry | undefined): unknown {
  const data = bytes === null ? null : decode(bytes, registry);
  const wrapped = isRow(data) && "schema" in data && "payload" in data && Object.keys(data).length === 2;
  return wrapped ? data.payload : data;
}
