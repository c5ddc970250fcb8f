/**
 * Finds the dead letters that name erased people. A dead letter could not be decoded, so this looks for
 * whole values that equal an id: in JSON, also broken JSON, in plain text, and in binary messages.
 */
import type { DeadLetter } from "../../src/network/source-batch.js";

/** A JSON string, which the end of a message may cut short. */
const QUOTED = /"((?:[^"\\]|\\.)*)(?:"|\\?$)/gs;
const ESCAPE = /\\(u[\da-fA-F]{4}|.)/gs;
const ESCAPED: Readonly<Record<string, string>> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };
/** Fields of events and of change records whose value is a measure or a position, never a person. */
const MEASURE =
  /"(?:weight|time|until|timestamp|ts_[mun]s|lsn|txId|txEventId|txEventsCount|seq|pos|row|server_id|version|scale|total_order|data_collection_order)"\s*:\s*"?-?[\d.eE+-]+"?(?=\s*[,}]|$)/g;
const SEPARATOR = /[\s\p{Cc}\ufffd,;:|='"()[\]{}]/u;
const BINARY = /[^\P{Cc}\t\n\r]|\ufffd/u;
/** JSON can hold JSON as a string. */
const DEEPEST = 3;
/** A shorter run of bytes would turn up by chance. */
const LEAST_NUMBER_BYTES = 3;

const unescaped = (text: string): string =>
  text.replace(ESCAPE, (_, code: string) =>
    code.length === 5 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPED[code] ?? code),
  );

const hasStrayQuote = (text: string): boolean =>
  (text.replace(ESCAPE, "").match(/"/g)?.length ?? 0) % 2 === 1;

function standsAlone(id: string, text: string): boolean {
  const separates = (character = " "): boolean => SEPARATOR.test(character);
  for (let at = text.indexOf(id); at >= 0; at = text.indexOf(id, at + 1)) {
    const end = at + id.length;
    const endsSentence = /[.!?]/.test(text[end]) && separates(text[end + 1]);
    if (separates(text[at - 1]) && (separates(text[end]) || endsSentence)) return true;
  }
  return false;
}

function varint(value: bigint): number[] {
  return value < 128n ? [Number(value)] : [Number(value & 127n) | 128, ...varint(value >> 7n)];
}

/** The id as Avro and as Protobuf write it: a string after its length, or a number. */
function binaryForms(id: string): Buffer[] {
  const bytes = Buffer.from(id);
  const both = (value: bigint): number[][] => [varint(2n * value), varint(value)];
  const numbers = /^[1-9]\d{0,18}$/.test(id) ? both(BigInt(id)) : [];
  return [
    ...both(BigInt(bytes.length)).map((length) => Buffer.from([...length, ...bytes])),
    ...numbers.filter((form) => form.length >= LEAST_NUMBER_BYTES).map((form) => Buffer.from(form)),
  ];
}

/** Debezium sends a NUMERIC column as the base64 of its two's complement. */
function decimalForms(id: string): string[] {
  if (!/^[1-9]\d*$/.test(id)) return [];
  const hex = BigInt(id).toString(16);
  const padding = hex.length % 2 === 1 ? "0" : hex[0] >= "8" ? "00" : "";
  return [Buffer.from(padding + hex, "hex").toString("base64")];
}

/** Returns a test for whether a dead letter names one of these ids. */
export function letterNaming(erased: Iterable<string>): (letter: DeadLetter) => boolean {
  const ids = [...erased];
  const strings = new Set([...ids, ...ids.flatMap(decimalForms)]);
  const forms = ids.flatMap(binaryForms);

  function inText(given: string, depth = 0): boolean {
    const text = given.replace(MEASURE, " ");
    for (const [, content] of text.matchAll(QUOTED)) {
      const value = unescaped(content);
      if (strings.has(value) || (depth < DEEPEST && /^\s*[[{]/.test(value) && inText(value, depth + 1)))
        return true;
    }
    // After a stray quote, strings and the text between them have changed places.
    const bare = unescaped(hasStrayQuote(text) ? text : text.replace(QUOTED, " "));
    return ids.some((id) => standsAlone(id, bare));
  }
  function inBytes(bytes: Buffer): boolean {
    const text = bytes.toString();
    return inText(text) || (BINARY.test(text) && forms.some((form) => bytes.includes(form)));
  }

  return ({ payload, encoding, cause, key = "", headers = {} }) =>
    inBytes(Buffer.from(payload, encoding)) ||
    inText(key) ||
    inText(JSON.stringify(Object.values(headers))) ||
    (/^([\w+/]{4})*([\w+/]{2}==|[\w+/]{3}=)?$/.test(key) && inBytes(Buffer.from(key, "base64"))) ||
    // Only the cause of a binary message can show a value that the message does not.
    (encoding === "base64" &&
      [...cause.matchAll(QUOTED)].some(([, content]) => strings.has(unescaped(content))));
}
