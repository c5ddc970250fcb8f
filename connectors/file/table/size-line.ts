import { checkSize, MAX_EDGES } from "../../../src/graph/limits.js";
import { counted, type Journal, quote } from "../journal.js";
import type { Row } from "./sample.js";

/** A first row of the form `nodes edges` or `rows columns entries`. */
export interface SizeLine {
  readonly row: Row;
  readonly sources: number;
  readonly targets: number;
  readonly entries: number;
  /** `declared` by a Matrix Market banner, `evident` from the rows below, or only `possible`. */
  readonly standing: "declared" | "evident" | "possible";
  /** The nodes are numbered from 1 up to these sizes, with or without edges. */
  readonly numbered: boolean;
}

const isCount = (cell: string | undefined): boolean => /^\d{1,15}$/.test(cell ?? "");

function sizesOf({ cells }: Row): Pick<SizeLine, "sources" | "targets" | "entries"> | undefined {
  if (cells.length < 2 || cells.length > 3 || !cells.every(isCount)) return undefined;
  return { sources: +cells[0], targets: +cells[cells.length - 2], entries: +cells[cells.length - 1] };
}

/** The size line that must follow a Matrix Market banner. */
export function declaredSize(row: Row, journal: Journal): SizeLine {
  const sizes = row.cells.length === 3 ? sizesOf(row) : undefined;
  if (sizes === undefined) {
    const cause = `${quote(row.text)} is not a Matrix Market size line of rows, columns and entries`;
    throw journal.refusal(`${cause}. Add one, or pass --input-format edges.`, row.line);
  }
  checkSize(sizes.sources + (sizes.sources === sizes.targets ? 0 : sizes.targets), 0);
  return { row, ...sizes, standing: "declared", numbered: true };
}

/** The first row as a size line, if it fits the rows below it. */
export function guessSize(rows: readonly Row[], complete: boolean): SizeLine | undefined {
  const [row, ...rest] = rows;
  const sizes = rest.length > 0 ? sizesOf(row) : undefined;
  if (sizes === undefined) return undefined;
  const { sources, targets, entries } = sizes;
  const inRange = ({ cells }: Row): boolean =>
    isCount(cells[0]) && isCount(cells[1]) && +cells[0] <= sources && +cells[1] <= targets;
  if (entries < rest.length || entries > 2 * MAX_EDGES || !rest.every(inRange)) return undefined;
  const square = row.cells.length === 3 && sources === targets;
  const standsOut = rest.every(({ cells }) => cells.length !== row.cells.length);
  const exact = complete && entries === rest.length;
  if (complete && !exact && !(square && standsOut)) return undefined;
  // Read as an edge, a square size would be a self-loop, and a large count a node that no other row could name.
  const evident =
    square || (standsOut && rest.length > 1) || (exact && row.cells.length === 2 && entries > sources + 1);
  const numbered =
    square && !rest.some(({ cells }) => +cells[0] === 0 || +cells[1] === 0) && sources <= 2 * entries;
  return { row, ...sizes, standing: evident ? "evident" : "possible", numbered };
}

/** Below this many rows, a first edge that happens to equal the counts is likelier than a size line. */
const FEWEST_TELLING_ROWS = 5;

/** Compares the size line with the `rows` that the whole file turned out to have. */
export function checkEntries({ row, entries, standing }: SizeLine, rows: number, journal: Journal): void {
  if (standing === "possible") {
    if (rows - 1 !== entries || entries < FEWEST_TELLING_ROWS) return;
    throw journal.refusal(
      `${quote(row.text)} could be an edge, or the counts of nodes and edges. ` +
        `Pass --no-header if it is an edge, or else --skip-lines ${row.line}.`,
      row.line,
    );
  }
  if (standing === "evident") journal.note(`Line ${row.line}, ${quote(row.text)}, was read as a size line.`);
  if (rows === entries) return;
  const cause = `the size line promises ${counted(entries, "row")}, but the file has ${rows.toLocaleString("en-US")}`;
  // Too few rows mean that the file was cut short. Too many lose nothing.
  if (standing === "evident" || rows > entries || journal.options.skipBadRows)
    journal.note(`On line ${row.line} ${cause}.`);
  else
    throw journal.refusal(
      `${cause}. Copy the file again, or pass --skip-bad-rows to read what is there.`,
      row.line,
    );
}
