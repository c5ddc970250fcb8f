import { isColumnName, isWeightName } from "../columns/column-names.js";
import { isRowKey } from "../columns/profile.js";
import { type Journal, quote } from "../journal.js";
import type { ReadOptions } from "../options.js";
import { isDate, isMissing, isNumber, isTruthWord } from "../values.js";
import { filledCells, idsOf, isValue, namesTheEnds, recurs, resembles, unclearTop } from "./header-signs.js";
import { type Row, TITLE_LINES } from "./sample.js";
import { noteTitle, titleLength } from "./title.js";

export interface Top {
  readonly header?: Row;
  readonly data: readonly Row[];
}

/** pandas leaves its index unnamed, and numbers the columns that have no name. */
const PANDAS_HEADER = /^,0,1(,2)?$/;

/** Whether a first row `0,1` is pandas' header for columns without names. A note says what was assumed. */
function numbersColumns(row: Row, below: readonly Row[], journal: Journal): boolean {
  if (below.length < 2 || !/^0,1(,2(,3)?)?$/.test(row.cells.join())) return false;
  const ids = new Set(below.flatMap(idsOf));
  // If the pair comes again, it is an edge either way.
  if (below.some((other) => idsOf(other).sort().join() === "0,1")) return false;
  const isHeader = ![...ids].some((id) => /^\d$/.test(id));
  const [was, remedy] = isHeader
    ? ["the header that pandas writes", "If it is an edge, pass --no-header"]
    : ["an edge, but may be the header that pandas writes", `If it is, pass --skip-lines ${row.line}`];
  // Between spaces it is nearly always an edge, and the note would be noise.
  if (isHeader || !/^0\s/.test(row.text))
    journal.note(`Line ${row.line}, ${quote(row.text)}, was read as ${was}. ${remedy}.`);
  return isHeader;
}

/** The row's cells that fail a test which nearly all cells below them pass. */
function oddCells(row: Row, below: readonly Row[], test: (cell: string) => boolean): string[] {
  const passing = (at: number): number => below.filter(({ cells }) => test(cells[at] ?? "")).length;
  return row.cells.filter((cell, at) => cell !== "" && !test(cell) && passing(at) > 0.9 * below.length);
}

/** Whether nearly every id comes up twice, so that two which never do stand out. */
function idsRepeat(rows: readonly Row[]): boolean {
  const counts = new Map<string, number>();
  for (const id of rows.flatMap(idsOf)) counts.set(id, (counts.get(id) ?? 0) + 1);
  return rows.length >= 20 && [...counts.values()].filter((count) => count === 1).length < counts.size / 10;
}

/** Judges a first row that does not name the ends, by its words and by how it differs from the rest. */
function isHeader(row: Row, below: readonly Row[], journal: Journal): boolean {
  if (PANDAS_HEADER.test(row.text) || (row.follows === "rule" && below.length > 0)) return true;
  const cells = filledCells(row);
  if (cells.length < 2 || cells.some(isValue)) return false;
  const overValues = oddCells(row, below, isValue);
  if (overValues.some((cell) => cell.length > 1 && isWeightName(cell))) return true;
  if (recurs(row, below)) return false;
  if (isRowKey({ name: cells[0] }) && below.every((other) => isNumber(other.cells[0]))) return true;
  if (idsOf(row).every(isColumnName) || overValues.length > 1 || overValues.some(isColumnName)) return true;
  const isDateOrFlag = (cell: string): boolean => isDate(cell) || (below.length > 1 && isTruthWord(cell));
  if (oddCells(row, below, isDateOrFlag).some((cell) => !isMissing(cell))) return true;
  if (below.length === 0 || resembles(row, below)) return false;
  if (below.length >= 3 && oddCells(row, below, (cell) => /[\d@]/.test(cell)).length >= 2) return true;

  // A word above a column of numbers is that column's name, or else a bad weight in the first edge.
  const [word] = cells.length > 2 ? oddCells(row, below, isNumber) : [];
  if (word !== undefined && (isMissing(word) || /^-?inf(inity)?$/i.test(word))) return false;
  if (word !== undefined || idsRepeat(below)) throw unclearTop(row, journal);
  journal.note(
    `Line ${row.line}, ${quote(row.text)}, was read as an edge. If it names the columns, pass --header.`,
  );
  return false;
}

/** The position of the header, if --header or the names of columns in the options show it, or -1. */
function givenHeader(rows: readonly Row[], { header, sourceColumn, targetColumn }: ReadOptions): number {
  const names = [sourceColumn, targetColumn].flatMap((column) =>
    typeof column === "string" && !/^[\d,]+$/.test(column) ? [column.toLowerCase()] : [],
  );
  const hasNames = ({ cells }: Row): boolean =>
    names.every((name) => cells.some((cell) => [name, name.split(",")[0]].includes(cell.toLowerCase())));
  if (names.length > 0) return rows.slice(0, TITLE_LINES).findIndex(hasNames);
  return header && filledCells(rows[0]).length > 1 && rows[0].follows !== "gap" ? 0 : -1;
}

/** Splits the sample's rows into a header, if there is one, and data. A title is dropped with a note. */
export function findTop(rows: readonly Row[], journal: Journal): Top {
  const { options } = journal;
  if (options.header === false || rows.length === 0) return { data: rows };
  const given = givenHeader(rows, options);
  const skipped = given >= 0 ? given : titleLength(rows, journal);
  const [first, ...rest] = rows.slice(skipped);
  if (skipped > 0) noteTitle(rows[0], first, journal);
  if (options.header === undefined && given < 0 && numbersColumns(first, rest, journal))
    return { data: rest };
  if (options.header || given >= 0 || namesTheEnds(first, rest)) return { header: first, data: rest };
  const others = rest.filter(({ text }) => text !== first.text);
  if (!isHeader(first, others, journal)) return { data: [first, ...rest] };
  journal.note(
    `Line ${first.line}, ${quote(first.text)}, was read as the header. If it is an edge, pass --no-header.`,
  );
  return { header: first, data: rest };
}
