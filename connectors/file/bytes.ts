import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import type { Journal } from "./journal.js";
import { GZIP_RATIO_FROM, inMiB, MAX_GZIP_RATIO, MAX_UNPACKED_BYTES } from "./limits.js";

export type Chunks = AsyncIterable<Buffer>;

interface Peeked {
  /** At most the size asked for, so that what is concluded from it does not depend on how chunks arrive. */
  readonly head: Buffer;
  /** The head is all there is. */
  readonly complete: boolean;
  /** Everything, from the first byte. */
  readonly chunks: Chunks;
}

export async function peek(source: Chunks, size: number): Promise<Peeked> {
  const iterator = source[Symbol.asyncIterator]();
  const taken: Buffer[] = [];
  let length = 0;
  while (length <= size) {
    const next = await iterator.next();
    if (next.done) break;
    taken.push(next.value);
    length += next.value.length;
  }
  async function* chunks(): Chunks {
    yield* taken.splice(0);
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head: Buffer.concat(taken, Math.min(length, size)), complete: length <= size, chunks: chunks() };
}

/** Containers by their first bytes, as Latin-1. */
const CONTAINERS: readonly (readonly [offset: number, magic: string, what: string, remedy: string])[] = [
  [0, "PK\x03\x04", "a zip archive or a workbook", "Unzip it, or save the sheet as CSV"],
  [0, "\xd0\xcf\x11\xe0", "an Excel workbook", "Save the sheet as CSV"],
  [4, "1AY&SY", "packed with bzip2", "Unpack it with bunzip2"],
  [0, "\xfd7zXZ", "packed with xz", "Unpack it with unxz"],
  [0, "\x28\xb5\x2f\xfd", "packed with zstd", "Unpack it with unzstd"],
  [0, "\x1f\x8b", "packed with gzip twice", "Unpack it once with gunzip"],
  [257, "ustar\0", "a tar archive", "Extract the file of edges from it"],
  [257, "ustar  \0", "a tar archive", "Extract the file of edges from it"],
  [0, "PAR1\x15", "a Parquet file", "Export its edges as CSV"],
  [0, "SQLite format 3\0", "a SQLite database", "Export its edges as CSV"],
  [0, "%PDF-", "a PDF document", "Export the edges as CSV"],
];

async function* gunzip(packed: Chunks, journal: Journal): Chunks {
  const stream = createGunzip({ chunkSize: 1 << 18 });
  // A failure on either side destroys `stream`, and so surfaces in the loop.
  pipeline(Readable.from(packed), stream, () => {});
  let size = 0;
  try {
    for await (const chunk of stream) {
      size += chunk.length;
      if (
        size > MAX_UNPACKED_BYTES ||
        size > Math.max(GZIP_RATIO_FROM, MAX_GZIP_RATIO * stream.bytesWritten)
      ) {
        throw journal.refusal(
          `the gzip data unpacks to more than the limit of ${MAX_GZIP_RATIO} times its size or ` +
            `${inMiB(MAX_UNPACKED_BYTES)}. If you trust the file, unpack it with gunzip first.`,
        );
      }
      yield chunk;
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith("Z_")) throw error;
    const fault = code === "Z_BUF_ERROR" ? "truncated" : "damaged";
    throw journal.refusal(`the gzip data is ${fault} (${message}). Download or copy the file again.`);
  }
}

/** The file's content: gzip is unpacked, whatever the file's name, and other containers are refused. */
export async function unpack(source: Chunks, journal: Journal): Promise<Chunks> {
  let { head, chunks } = await peek(source, 512);
  if (head[0] === 0x1f && head[1] === 0x8b) {
    journal.report.gzip = true;
    ({ head, chunks } = await peek(gunzip(chunks, journal), 512));
  }
  const start = head.toString("latin1");
  for (const [offset, magic, what, remedy] of CONTAINERS) {
    if (start.startsWith(magic, offset)) throw journal.refusal(`the file is ${what}. ${remedy}.`);
  }
  return chunks;
}
