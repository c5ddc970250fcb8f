import { isUtf8 } from "node:buffer";
import { parse } from "lossless-json";
import { InputError } from "../../src/graph/errors.js";

/** Integers of up to 15 digits survive `JSON.parse`, which is several times faster. */
const LONG_NUMBER = /[:,[]\s*-?\d{16}/;

/**
 * A long integer that is a field's value. Inside a string a quote is escaped, so the only false match
 * starts at a string's opening quote, and quoting there makes the JSON invalid.
 */
const LONG_FIELD = /(?<!\\)":\s*(-?\d{16,})(?=\s*[,}])/g;

const exactNumber = (digits: string): number | bigint =>
  /^-?\d{16,}$/.test(digits) ? BigInt(digits) : Number(digits);

/** Every Debezium message has long times, so they must not cost the slow parser. */
function parseExactly(text: string): unknown {
  const quoted = text.replace(LONG_FIELD, '":"$1"');
  try {
    if (!LONG_NUMBER.test(quoted)) return JSON.parse(quoted);
  } catch (error) {
    if (quoted === text) throw error;
  }
  return parse(text, null, exactNumber);
}

/** JSON whose long integers keep every digit, as text or as bigints. */
export function parseJson(bytes: Buffer): unknown {
  // Decoding would turn every bad byte into the same character, and so merge different ids.
  if (!isUtf8(bytes)) {
    throw new InputError("The message is not UTF-8. Send JSON, or Avro in the Confluent wire format.");
  }
  const text = bytes.toString();
  try {
    return parseExactly(text);
  } catch (error) {
    throw new InputError(`The message is not JSON (${(error as Error).message}). Fix its producer.`);
  }
}
