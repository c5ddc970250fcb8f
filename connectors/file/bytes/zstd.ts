/**
 * fzstd decodes the blocks. It neither bounds a frame's window nor verifies its checksum, so the frames are
 * walked here (RFC 8878, section 3.1) and handed over a block at a time.
 */
import { Decompress } from "fzstd";
import xxhash from "xxhash-wasm";
import type { Journal } from "../journal.js";
import { inMiB, MAX_ZSTD_WINDOW } from "../limits.js";
import type { Chunks } from "./chunks.js";
import type { Unpacker } from "./unpacker.js";

const MAGIC = 0xfd2fb528;
const SKIPPABLE = 0x184d2a5;
const REPEATED_BYTE = 1;

class ByteReader {
  readonly #source: AsyncIterator<Buffer>;
  #held: Buffer = Buffer.alloc(0);

  constructor(source: Chunks) {
    this.#source = source[Symbol.asyncIterator]();
  }

  async has(length: number): Promise<boolean> {
    while (this.#held.length < length) {
      const next = await this.#source.next();
      if (next.done) return false;
      this.#held = Buffer.concat([this.#held, next.value]);
    }
    return true;
  }

  async take(length: number): Promise<Buffer> {
    if (!(await this.has(length))) throw new Error("unexpected end of file");
    const taken = this.#held.subarray(0, length);
    this.#held = this.#held.subarray(length);
    return taken;
  }
}

/** The header after the magic number. */
async function frameHeader(bytes: ByteReader): Promise<{ header: Buffer; window: number; summed: boolean }> {
  const [flags] = await bytes.take(1);
  const single = (flags >> 5) & 1;
  if (flags & 3) throw new Error("it needs a dictionary");
  const rest = await bytes.take(1 - single + (flags >> 6 ? 1 << (flags >> 6) : single));
  // A frame of one segment has its content's size as its window.
  const window = single
    ? rest.reduceRight((size, byte) => 256 * size + byte, 0)
    : 2 ** (10 + (rest[0] >> 3)) * (1 + (rest[0] & 7) / 8);
  return { header: Buffer.concat([Buffer.of(flags), rest]), window, summed: (flags & 4) > 0 };
}

async function* decoded(packed: Chunks, journal: Journal): Chunks {
  const { create64 } = await xxhash();
  const bytes = new ByteReader(packed);
  while (await bytes.has(1)) {
    const magic = await bytes.take(4);
    if (magic.readUInt32LE() >>> 4 === SKIPPABLE) {
      for (let left = (await bytes.take(4)).readUInt32LE(); left > 0; left -= 1 << 16) {
        await bytes.take(Math.min(left, 1 << 16));
      }
      continue;
    }
    if (magic.readUInt32LE() !== MAGIC) throw new Error("other bytes follow a frame");
    const { header, window, summed } = await frameHeader(bytes);
    if (window > MAX_ZSTD_WINDOW) {
      throw journal.refusal(
        `the zstd window is over the limit of ${inMiB(MAX_ZSTD_WINDOW)}. Unpack the file first.`,
      );
    }
    const hash = create64();
    const blocks: Buffer[] = [];
    const decoder = new Decompress((block) => {
      hash.update(block);
      blocks.push(Buffer.from(block));
    });
    let parts = [magic, header];
    for (let last = false; !last; parts = []) {
      const head = await bytes.take(3);
      last = (head[0] & 1) === 1;
      const body = await bytes.take(((head[0] >> 1) & 3) === REPEATED_BYTE ? 1 : head.readUIntLE(0, 3) >> 3);
      const sum = await bytes.take(last && summed ? 4 : 0);
      decoder.push(Buffer.concat([...parts, head, body, sum]), last);
      if (sum.length > 0 && sum.readUInt32LE() !== Number(BigInt.asUintN(32, hash.digest()))) {
        throw new Error("wrong checksum");
      }
      yield* blocks.splice(0);
    }
  }
}

export const unpack: Unpacker = ({ chunks, name }, limit, journal) => ({
  name: name.replace(/\.zstd?$/i, ""),
  chunks: limit.guard(decoded(chunks, journal), "zstd"),
});
