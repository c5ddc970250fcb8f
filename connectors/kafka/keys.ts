import { isUtf8 } from "node:buffer";
import { InputError } from "../../src/common/errors.js";
import { isRow, type Key, type PlainKey, textOf } from "../tables/row.js";
import { PayloadReader } from "./payload.js";
import type { Registry } from "./registry.js";

/** The Confluent wire format, a JSON object, or JSON text. */
const STRUCTURED_STARTS = [...Buffer.from('\0{"')];

/** Reads the keys of one topic's messages. */
export class KeyReader {
  readonly #payloads: PayloadReader;
  /** The topic has had a key that could only be an integer. */
  #hasIntegers = false;

  constructor(registry: Registry | undefined) {
    this.#payloads = new PayloadReader(registry);
  }

  /** `hasRow` tells that the message has columns, which show how a key that could be text or an integer is meant. */
  read(bytes: Buffer | null, hasRow: boolean): Key {
    if (bytes === null || bytes.length === 0) return null;
    if (!STRUCTURED_STARTS.includes(bytes[0])) return this.#plain(bytes, hasRow);
    try {
      const { data } = this.#payloads.read(bytes);
      if (data === null || isRow(data)) return data;
      return typeof data === "object" ? this.#plain(bytes, hasRow) : [textOf(data)];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return this.#plain(bytes, hasRow);
    }
  }

  /** Java writes an integer in four or eight bytes. Remembered rows are stored under the first reading, so that must not change. */
  #plain(bytes: Buffer, hasRow: boolean): PlainKey {
    const isText = isUtf8(bytes);
    const text = bytes.toString(isText ? "utf8" : "base64");
    if (bytes.length !== 4 && bytes.length !== 8) return [text];
    const integer = String(bytes.length === 4 ? bytes.readInt32BE() : bytes.readBigInt64BE());
    if (!isText || bytes.some((byte) => byte < 0x20)) this.#hasIntegers = true;
    if (bytes[0] === 0) return [integer];
    return hasRow || this.#hasIntegers ? [text, integer] : [text];
  }
}
