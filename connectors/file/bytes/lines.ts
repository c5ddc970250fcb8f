import type { Journal } from "../journal.js";
import { inMiB, MAX_LINE_BYTES } from "../limits.js";
import type { Chunks } from "./chunks.js";

export const LF = 0x0a;
const CR = 0x0d;

export function countLines(bytes: Buffer): number {
  let count = 0;
  for (let at = 0; at < bytes.length; at++) if (bytes[at] === LF) count++;
  return count;
}

/** Turns CRLF and CR into LF, and empties the first `skipped` lines, so that the rest keep their numbers. */
export class Newlines {
  /** The line that the next chunk starts in. */
  line = 1;
  #afterCr = false;

  constructor(readonly skipped = 0) {}

  normalize(chunk: Buffer): Buffer {
    const { skipped } = this;
    if (this.line > skipped && !this.#afterCr && !chunk.includes(CR)) {
      this.line += countLines(chunk);
      return chunk;
    }
    const out = Buffer.allocUnsafe(chunk.length);
    let { line } = this;
    let afterCr = this.#afterCr;
    let length = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (byte === CR || (byte === LF && !afterCr)) {
        out[length++] = LF;
        line++;
      } else if (byte !== LF && line > skipped) {
        out[length++] = byte;
      }
      afterCr = byte === CR;
    }
    this.line = line;
    this.#afterCr = afterCr;
    return out.subarray(0, length);
  }
}

export const tooLong = (line: number, journal: Journal): Error =>
  journal.refusal(
    `the line is longer than the limit of ${inMiB(MAX_LINE_BYTES)}. Put each edge on a line of its own.`,
    line,
  );

/** The same text in blocks that end with LF. A line over the limit is refused before it is held whole. */
export async function* wholeLines(text: Chunks, journal: Journal): Chunks {
  let open: Buffer[] = [];
  let openLength = 0;
  let line = 1;
  for await (const chunk of text) {
    // A piece is no longer than the limit, so only a line that spans pieces can be too long.
    for (let from = 0; from < chunk.length; from += MAX_LINE_BYTES) {
      const piece = chunk.subarray(from, from + MAX_LINE_BYTES);
      const cut = piece.lastIndexOf(LF) + 1;
      if (openLength + (cut > 0 ? piece.indexOf(LF) : piece.length) > MAX_LINE_BYTES) {
        throw tooLong(line, journal);
      }
      if (cut > 0) {
        const block = Buffer.concat([...open, piece.subarray(0, cut)]);
        line += countLines(block);
        open = [];
        openLength = 0;
        yield block;
      }
      open.push(piece.subarray(cut));
      openLength += piece.length - cut;
    }
  }
  if (openLength > 0) yield Buffer.concat([...open, Buffer.of(LF)]);
}

/** Calls `visit` with each line that is not blank, trimmed, and its number. */
export async function eachLine(
  text: Chunks,
  journal: Journal,
  visit: (text: string, line: number) => void,
): Promise<void> {
  let line = 0;
  for await (const block of wholeLines(text, journal)) {
    for (const raw of block.toString("utf8", 0, block.length - 1).split("\n")) {
      const trimmed = raw.trim();
      line++;
      // Old Windows tools end a file with Ctrl-Z.
      if (trimmed !== "" && trimmed !== "\x1a") visit(trimmed, line);
    }
  }
}
