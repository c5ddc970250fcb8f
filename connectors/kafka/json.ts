import { isUtf8 } from "node:buffer";
import { parse } from "lossless-json";
import { InputError } from "../../src/graph/errors.js";

/** Integers of up to 15 digits survive `JSON.parse`, which is several times faster. */
const LONG_NUMBER = /[:,[]\s*-?\d{16}/;

const exactNumber = (digits: string): number | bigint =>
  /^-?\d{16,}$/.test(digits) ? BigInt(digits) : Number(digits);

/** JSON whose long integers keep every digit, as bigints. */
export function parseJson(bytes: Buffer): unknown {
  // Decoding would turn every bad byte into the same character, and so merge different ids.
  if (!isUtf8(bytes)) {
    throw new InputError("The message is not UTF-8. Send JSON, or Avro in the Confluent wire format.");
  }
  const text = bytes.toString();
  try {
    return LONG_NUMBER.test(text) ? parse(text, null, exactNumber) : JSON.parse(text);
  } catch (error) {
    throw new InputError(`The message is not JSON (${(error as Error).message}). Fix its producer.`);
  }
}
