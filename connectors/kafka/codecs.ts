import { createRequire } from "node:module";
import { gunzipSync } from "node:zlib";
import { decompress as unzstd } from "fzstd";
import { unlz4 } from "./lz4.js";

const require = createRequire(import.meta.url);
const snappy: { uncompress(block: Buffer): Buffer } = require("snappyjs");

const XERIAL_MAGIC = Buffer.from("\x82SNAPPY\x00", "latin1");
const XERIAL_HEADER_BYTES = 16;

/** Java's producer writes length-prefixed blocks behind a header; librdkafka writes one bare block. */
function unsnappy(bytes: Buffer): Buffer {
  if (!bytes.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return snappy.uncompress(bytes);
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < bytes.length; ) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(snappy.uncompress(bytes.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}

/** By the number that a batch's attributes give its compression. */
const CODECS: ((bytes: Buffer) => Uint8Array)[] = [
  (bytes) => bytes,
  gunzipSync,
  unsnappy,
  unlz4,
  (bytes) => unzstd(bytes),
];

export function decompress(codec: number, bytes: Buffer): Buffer {
  const { buffer, byteOffset, length } = CODECS[codec](bytes);
  return Buffer.from(buffer, byteOffset, length);
}
