import { createRequire } from "node:module";
import type { Options, parse } from "csv-parse/sync";
import { LF } from "../bytes/lines.js";

const QUOTE = 0x22;

interface QuotedRow {
  /** Undefined if the quotes make no sense; the row is then its first line. */
  readonly cells?: string[];
  /** The bytes that the row takes up. */
  readonly length: number;
  /** A quote was still open where the bytes ended, so more of them may give another answer. */
  readonly open: boolean;
}

let library: { parse: typeof parse } | undefined;

function cellsOf(row: Buffer, delimiter: string, options: Options): string[] | undefined {
  // Loaded on first need, which for most files never comes.
  library ??= createRequire(import.meta.url)("csv-parse/sync") as { parse: typeof parse };
  const spaced = delimiter === " ";
  const dialect = { delimiter: spaced ? [" ", "\t"] : delimiter, trim: !spaced, record_delimiter: "\n" };
  try {
    const records = library.parse(row, { ...dialect, ...options }) as string[][];
    if (records.length !== 1) return undefined;
    return spaced ? records[0].filter((cell) => cell !== "") : records[0];
  } catch {
    return undefined;
  }
}

/** The position after the first line end outside quotes, or -1. */
function balancedEnd(bytes: Buffer): number {
  let inside = false;
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] === QUOTE) inside = !inside;
    else if (bytes[at] === LF && !inside) return at + 1;
  }
  return -1;
}

/**
 * The row at the start of `bytes`, by RFC 4180 or else with the backslashes of SQL exports. Only a
 * well-formed row may span lines, so that a stray quote cannot swallow the rows after it.
 */
export function parseQuotedRow(bytes: Buffer, delimiter: string): QuotedRow {
  const end = balancedEnd(bytes);
  const standard = end < 0 ? undefined : cellsOf(bytes.subarray(0, end), delimiter, {});
  if (standard) return { cells: standard, length: end, open: false };
  const line = bytes.subarray(0, bytes.indexOf(LF) + 1);
  const cells =
    (line.includes('\\"') ? cellsOf(line, delimiter, { escape: "\\" }) : undefined) ??
    cellsOf(line, delimiter, { relax_quotes: true, trim: false })?.map((cell) => cell.trim());
  return { cells, length: line.length, open: end < 0 };
}
