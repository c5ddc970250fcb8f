import type { Journal } from "../journal.js";
import { inMiB, MAX_LINE_BYTES } from "../limits.js";
import type { Chunks } from "./chunks.js";

export const LF = 0x0a;
const CR = 0x0d;

/** Goes four bytes at a time, since every byte of a file is counted twice. */
export function countLines(bytes: Buffer): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let count = 0;
  let at = 0;
  for (const last = bytes.length - 4; at <= last; at += 4) {
    // A line feed becomes a zero byte, and only a zero byte keeps its top bit. The product adds up those bits.
    const word = view.getInt32(at, true) ^ 0x0a0a0a0a;
    const tops = ~(((word & 0x7f7f7f7f) + 0x7f7f7f7f) | word) & 0x80808080;
    count += Math.imul(tops >>> 7, 0x01010101) >>> 24;
  }
  for (; at < bytes.length; at++) if (bytes[at] === LF) count++;
  return count;
}

/** The bytes without their carriage returns, or undefined if one is not followed by a line feed. */
function withoutCr(bytes: Buffer): Buffer | undefined {
  const { length } = bytes;
  const out = Buffer.allocUnsafe(length);
  let kept = 0;
  for (let at = 0; at < length; at++) {
    const byte = bytes[at];
    if (byte !== CR) out[kept++] = byte;
    else if (at + 1 === length || bytes[at + 1] !== LF) return undefined;
  }
  return out.subarray(0, kept);
}

/** Turns CRLF and CR into LF, and empties the first `skipped` lines, so that the rest keep their numbers. */
export class Newlines {
  /** The line that the next chunk starts in. */
  line = 1;
  #afterCr = false;

  constructor(readonly skipped = 0) {}

  normalize(chunk: Buffer): Buffer {
    const { skipped } = this;
    const plain = this.line > skipped && !this.#afterCr && (chunk.includes(CR) ? withoutCr(chunk) : chunk);
    if (plain) {
      this.line += countLines(plain);
      return plain;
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
