import { withRoom } from "../../../src/common/arrays.js";
import type { Chunks } from "../bytes/chunks.js";
import { countLines, LF, wholeLines } from "../bytes/lines.js";
import type { Journal } from "../journal.js";
import { MAX_LINE_BYTES } from "../limits.js";
import { isShortAndPlain } from "./digits.js";
import { parseQuotedRow } from "./quoted.js";

const TAB = 0x09;
const CTRL_Z = 0x1a;
const SPACE = 0x20;
const QUOTE = 0x22;
const HASH = 0x23;
const PERCENT = 0x25;
const ZERO = 0x30;

/** The length of the padding at `at`: a space, a tab, a no-break space or a stray byte-order mark. */
function paddingAt(bytes: Buffer, at: number): number {
  const byte = bytes[at];
  if (byte === SPACE || byte === TAB || byte === CTRL_Z) return 1;
  if (byte < 0xc2) return 0;
  if (byte === 0xc2) return bytes[at + 1] === 0xa0 ? 2 : 0;
  return byte === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf ? 3 : 0;
}

function trimmedEnd(bytes: Buffer, start: number, end: number): number {
  let at = end;
  while (at > start) {
    const byte = bytes[at - 1];
    if (byte === SPACE || byte === TAB) at--;
    else if (byte === 0xa0 && bytes[at - 2] === 0xc2) at -= 2;
    else break;
  }
  return at;
}

/**
 * Steps through a table's rows and gives each cell as a range of `bytes`, with no string or array per row.
 * A row with an escaped quote or a line break in a cell is left to the CSV library.
 */
export class RowScanner {
  bytes: Buffer = Buffer.alloc(0);
  start = new Int32Array(16);
  end = new Int32Array(16);
  /** The row's cells, and those up to the last that is not empty. */
  width = 0;
  count = 0;
  line = 0;
  /** The row starts with `#` or `%`. */
  marked = false;
  /** The row's quotes do not pair up, and it has no cells. */
  broken = false;
  readonly #delimiter: number;
  #block: Buffer = Buffer.alloc(0);
  #final = false;
  #rowAt = 0;
  #at = 0;
  #nextLine = 1;

  /** A space as the delimiter stands for any run of spaces and tabs. */
  constructor(readonly delimiter: string) {
    this.#delimiter = delimiter.charCodeAt(0);
  }

  /** Continues with a block of whole lines. */
  feed(block: Buffer, final: boolean): void {
    const rest = this.#block.subarray(this.#at);
    this.#block = rest.length > 0 ? Buffer.concat([rest, block]) : block;
    this.#final = final;
    this.#at = 0;
  }

  /** Moves to the next row. False if it takes another block. */
  next(): boolean {
    if (this.#at >= this.#block.length) return false;
    this.bytes = this.#block;
    this.#rowAt = this.#at;
    this.line = this.#nextLine;
    this.broken = false;
    const after = this.#split();
    if (after < 0) return this.#splitQuoted();
    this.#at = after;
    this.#nextLine++;
    return true;
  }

  /**
   * Passes the rows ahead that are two small integers and nothing else, for as long as `take` accepts them.
   * Most rows of most large files are, and this spares them the splitting into cells.
   */
  skipNumberPairs(take: (first: number, second: number) => boolean): void {
    const bytes = this.#block;
    const delimiter = this.#delimiter;
    const other = delimiter === SPACE ? TAB : delimiter;
    const { length } = bytes;
    let from = this.#at;
    let rows = 0;
    while (from < length) {
      // The block ends with a line feed, which stops both loops.
      let at = from;
      let first = 0;
      let second = 0;
      for (let digit = bytes[at] - ZERO; digit >= 0 && digit <= 9; digit = bytes[++at] - ZERO)
        first = (10 * first + digit) | 0;
      if ((bytes[at] !== delimiter && bytes[at] !== other) || !isShortAndPlain(bytes, from, at)) break;
      const middle = ++at;
      for (let digit = bytes[at] - ZERO; digit >= 0 && digit <= 9; digit = bytes[++at] - ZERO)
        second = (10 * second + digit) | 0;
      if (bytes[at] !== LF || !isShortAndPlain(bytes, middle, at) || !take(first, second)) break;
      from = at + 1;
      rows++;
    }
    this.#at = from;
    this.#nextLine += rows;
  }

  cell(column: number): string {
    return column >= 0 && column < this.count
      ? this.bytes.toString("utf8", this.start[column], this.end[column])
      : "";
  }

  /** False where the CSV library has read the row. */
  isQuoted(column: number): boolean {
    return this.bytes === this.#block && this.bytes[this.start[column] - 1] === QUOTE;
  }

  /** The row as the file has it, trimmed. */
  text(): string {
    return this.#block.toString("utf8", this.#rowAt, this.#at).trim();
  }

  /** Returns the position after the row, or -1 if its quotes are not of the simple kind. */
  #split(): number {
    const bytes = this.#block;
    const delimiter = this.#delimiter;
    const spaced = delimiter === SPACE;
    const other = spaced ? TAB : delimiter;
    let at = this.#at;
    this.width = this.count = 0;
    this.marked = false;
    for (;;) {
      at = this.#skipPadding(at);
      let byte = bytes[at];
      if (byte === HASH || byte === PERCENT) {
        if (this.width === 0) this.marked = true;
        else if (spaced && this.width > 1 && byte === HASH) return bytes.indexOf(LF, at) + 1;
      }
      const start = at;
      if (byte === QUOTE) {
        do byte = bytes[++at];
        while (byte !== QUOTE && byte !== LF);
        if (byte === LF) return -1;
        this.#push(start + 1, at++);
        if (!spaced) at = this.#skipPadding(at);
        byte = bytes[at];
        if (byte !== delimiter && byte !== other && byte !== LF) return -1;
      } else {
        if (spaced && byte === LF) return at + 1;
        while (byte !== delimiter && byte !== other && byte !== LF) byte = bytes[++at];
        this.#push(start, trimmedEnd(bytes, start, at));
      }
      at++;
      if (byte === LF) return at;
    }
  }

  #skipPadding(from: number): number {
    const bytes = this.#block;
    let at = from;
    for (let length = paddingAt(bytes, at); length > 0; length = paddingAt(bytes, at)) {
      if (bytes[at] === this.#delimiter && this.#delimiter !== SPACE) break;
      at += length;
    }
    return at;
  }

  #push(start: number, end: number): void {
    const column = this.width++;
    if (column === this.start.length) {
      this.start = withRoom(this.start, this.width);
      this.end = withRoom(this.end, this.width);
    }
    this.start[column] = start;
    this.end[column] = end;
    if (end > start) this.count = this.width;
  }

  #splitQuoted(): boolean {
    const rest = this.#block.subarray(this.#at, this.#at + MAX_LINE_BYTES + 1);
    const mayGrow = !this.#final && rest.length <= MAX_LINE_BYTES;
    // A quote in a comment opens nothing.
    const row = parseQuotedRow(this.marked ? rest.subarray(0, rest.indexOf(LF) + 1) : rest, this.delimiter);
    if (row.open && mayGrow && !this.marked) return false;
    this.#at += row.length;
    this.#nextLine += countLines(rest.subarray(0, row.length));
    this.width = this.count = 0;
    this.broken = row.cells === undefined;
    this.bytes = Buffer.from(row.cells?.join("") ?? "");
    let at = 0;
    for (const cell of row.cells ?? []) {
      const start = at;
      at += Buffer.byteLength(cell);
      this.#push(start, at);
    }
    return true;
  }
}

/** Calls `visit` with the scanner on each row of the text. */
export async function eachRow(
  text: Chunks,
  scanner: RowScanner,
  journal: Journal,
  visit: () => void,
): Promise<void> {
  const scan = (block: Buffer, final: boolean): void => {
    scanner.feed(block, final);
    while (scanner.next()) visit();
  };
  for await (const block of wholeLines(text, journal)) scan(block, false);
  scan(Buffer.alloc(0), true);
}
