/** LZ4 frames. lz4js expands the blocks; its own frame reader looks for a block's checksum on the wrong side. */
import { createRequire } from "node:module";
import { InputError } from "../../src/common/errors.js";

const require = createRequire(import.meta.url);
const lz4: {
  decompressBlock(from: Uint8Array, to: Uint8Array, start: number, length: number, at: number): number;
} = require("lz4js");

const MAGIC = 0x184d2204;
const HAS_BLOCK_CHECKSUMS = 0x10;
const HAS_CONTENT_SIZE = 0x08;
const HAS_CONTENT_CHECKSUM = 0x04;
const STORED_PLAIN = 0x80000000;
const CHECKSUM_BYTES = 4;
/** LZ4 cannot expand one byte to more than this many. */
const MOST_EXPANSION = 255;

interface Block {
  readonly start: number;
  readonly length: number;
  readonly isPlain: boolean;
  readonly mostBytes: number;
}

const damaged = (): InputError =>
  new InputError("A batch is not a whole LZ4 frame. Fix its producer, and delete that batch from the topic.");

function* blocksOf(bytes: Buffer): Generator<Block> {
  let at = 0;
  const word = (): number => {
    if (at + 4 > bytes.length) throw damaged();
    at += 4;
    return bytes.readUInt32LE(at - 4);
  };
  while (at < bytes.length) {
    if (word() !== MAGIC) throw damaged();
    const flags = bytes[at];
    const blockBytes = 2 ** (8 + 2 * ((bytes[at + 1] >> 4) & 7));
    at += flags & HAS_CONTENT_SIZE ? 11 : 3;
    for (let size = word(); size !== 0; size = word()) {
      const length = size % STORED_PLAIN;
      const isPlain = size >= STORED_PLAIN;
      const mostBytes = isPlain ? length : Math.min(blockBytes, MOST_EXPANSION * length);
      yield { start: at, length, isPlain, mostBytes };
      at += length + (flags & HAS_BLOCK_CHECKSUMS ? CHECKSUM_BYTES : 0);
    }
    if (flags & HAS_CONTENT_CHECKSUM) at += CHECKSUM_BYTES;
  }
}

/** The checksums are passed over, since the broker has checked the batch's own. */
export function unlz4(bytes: Buffer): Buffer {
  const blocks = [...blocksOf(bytes)];
  const output = Buffer.alloc(blocks.reduce((sum, { mostBytes }) => sum + mostBytes, 0));
  let end = 0;
  for (const { start, length, isPlain } of blocks) {
    if (isPlain) end += bytes.copy(output, end, start, start + length);
    else end = lz4.decompressBlock(bytes, output, start, length, end);
    if (!(end <= output.length)) throw damaged();
  }
  return output.subarray(0, end);
}
