import { isUtf8 } from "node:buffer";
import { parse } from "lossless-json";
import { InputError } from "../../src/common/errors.js";

/** Integers of up to 15 digits survive `JSON.parse`, which is several times faster. */
const LONG_NUMBER = /[:,[]\s*-?\d{16}/;

/**
 * A long integer that is a field's value. Inside a string a quote is escaped, so the only false match
 * starts at a string's opening quote, and quoting there makes the JSON invalid.
 */
const LONG_FIELD = /(?<!\\)":\s*(-?\d{16,})(?=\s*[,}])/g;

const exactNumber = (digits: string): number | bigint =>
  /^-?\d{16,}$/.test(digits) ? BigInt(digits) : Number(digits);

/** Long ids and times in microseconds are common, so they must not cost the slow parser. */
function parseExactly(text: string): unknown {
  if (!LONG_NUMBER.test(text)) return JSON.parse(text);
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

export function tryJson(bytes: Buffer): unknown {
  try {
    return parseJson(bytes);
  } catch {
    return undefined;
  }
}

const FIRST_FIELD = Buffer.from('{"before":');
const METADATA = ',"source":{"version":';
const OP = ',"op":"';

/**
 * Debezium's change event without its metadata, which is most of the message; undefined for any other
 * layout. The cut is known to lie between two fields of the event because what precedes it parses.
 */
export function tryChangeEvent(bytes: Buffer): unknown {
  if (!FIRST_FIELD.every((byte, at) => bytes[at] === byte)) return undefined;
  const text = bytes.toString();
  const cut = text.indexOf(METADATA);
  const op = text.lastIndexOf(OP) + OP.length;
  if (cut < 0 || op < cut || text[op + 1] !== '"' || text.includes("\ufffd")) return undefined;
  try {
    const event = parseExactly(`${text.slice(0, cut)},"op":"${text[op]}"}`) as object;
    return "after" in event ? event : undefined;
  } catch {
    return undefined;
  }
}
