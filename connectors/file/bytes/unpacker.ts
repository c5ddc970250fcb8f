/** What the unpackers share: their input, the limit on their output, and their messages. */
import { InputError } from "../../../src/common/errors.js";
import type { Journal } from "../journal.js";
import { inMiB, MAX_HELD_BYTES, MAX_PACKING_RATIO, MAX_UNPACKED_BYTES, RATIO_FROM } from "../limits.js";
import { type Chunks, collect } from "./chunks.js";

export interface Bytes {
  readonly chunks: Chunks;
  /** The name of the file, or of the archive's entry. */
  readonly name: string;
  /** Where the same bytes lie on disk, if they do. */
  readonly disk?: { readonly path: string; readonly size: number };
  /** The chunks are the CSV that a workbook or a Parquet file was turned into. */
  readonly converted?: "xlsx" | "parquet";
}

export type Unpacker = (packed: Bytes, limit: SizeLimit, journal: Journal) => Bytes | Promise<Bytes>;

/** An unpacker reads this far ahead at a time, so that the ratio is known closely. */
const PIECE = 1 << 16;

/** Limits what every layer unpacks by the size of the outermost packed bytes, so that layers cannot multiply their ratios. */
export class SizeLimit {
  #packed = 0;

  constructor(readonly journal: Journal) {}

  /** The outermost bytes, counted as they are read. */
  async *counting(source: Chunks): Chunks {
    for await (const chunk of source) {
      for (let at = 0; at < chunk.length; at += PIECE) {
        const piece = chunk.subarray(at, at + PIECE);
        this.#packed += piece.length;
        yield piece;
      }
    }
  }

  check(unpacked: number, packing: string): void {
    if (unpacked <= Math.min(MAX_UNPACKED_BYTES, Math.max(RATIO_FROM, MAX_PACKING_RATIO * this.#packed)))
      return;
    throw this.journal.refusal(
      `the ${packing} data unpacks to more than the limit of ${MAX_PACKING_RATIO} times its size or ` +
        `${inMiB(MAX_UNPACKED_BYTES)}. If you trust the file, unpack it first.`,
    );
  }

  /** An unpacker's output within the limit. Its faults become refusals. */
  async *guard(unpacked: Chunks, packing: string): Chunks {
    let size = 0;
    try {
      for await (const chunk of unpacked) {
        size += chunk.length;
        this.check(size, packing);
        yield chunk;
      }
    } catch (error) {
      throw damaged(error, packing, this.journal);
    }
  }

  /** A path or a buffer, for a format that is read from its end. */
  async seekable({ chunks, disk }: Bytes, packing: string): Promise<string | Buffer> {
    if (disk) {
      this.#packed = disk.size;
      return disk.path;
    }
    return collect(chunks, MAX_HELD_BYTES, () =>
      this.journal.refusal(
        `${packing} data that is piped or packed is held in memory, and this is over the limit of ` +
          `${inMiB(MAX_HELD_BYTES)}. Save it as a file of its own, and name that.`,
      ),
    );
  }
}

/** The refusal for a library's error. Refusals and errors of the file system stay as they are. */
export function damaged(error: unknown, packing: string, journal: Journal): unknown {
  const { message, syscall } = error as NodeJS.ErrnoException;
  if (error instanceof InputError || syscall !== undefined) return error;
  const fault = /unexpected (end|EOF)|prematurely/i.test(message) ? "truncated" : "damaged";
  return journal.refusal(`the ${packing} data is ${fault} (${message}). Download or copy the file again.`);
}
