import { findEnds } from "../columns/column-names.js";
import { type Journal, quote } from "../journal.js";
import { isNumber } from "../values.js";
import { filledCells, idsOf, isValue, namesTheEnds, recurs, unclearTop } from "./header-signs.js";
import { type Row, TITLE_LINES } from "./sample.js";

function hasNumericIds(row: Row): boolean {
  const ids = idsOf(row);
  return ids.length === 2 && ids.every(isNumber);
}

/** The position of a header that is known by its names, unless edges stand above it. */
function aboveHeader(rows: readonly Row[]): number | undefined {
  const header = rows.slice(0, TITLE_LINES).findIndex((row, at) => {
    const next = rows[at + 1];
    // A title may itself read "from A to B". It then stands apart, or right above the real header.
    const isTitle =
      next !== undefined &&
      next.text !== row.text &&
      (findEnds(next.cells)?.sure || (row.follows === "gap" && row.width !== next.width));
    return !isTitle && namesTheEnds(row, rows.slice(at + 1));
  });
  if (header < 0) return undefined;
  const isEdge = (row: Row, at: number): boolean =>
    row.cells.length === rows[header].cells.length && (hasNumericIds(row) || recurs(row, rows.slice(at + 1)));
  return rows.slice(0, header).some(isEdge) ? undefined : header;
}

/** Where all ids below are numbers, text above them is a title, and its last row may be a header. */
function aboveNumbers(rows: readonly Row[], journal: Journal): number | undefined {
  const first = rows.slice(0, TITLE_LINES).findIndex(hasNumericIds);
  if (first <= 0) return undefined;
  const [above, data] = [rows.slice(0, first), rows.slice(first)];
  if (!data.every((row) => hasNumericIds(row) || filledCells(row).length < 2)) return undefined;
  // A lone number is the count of nodes, or else an edge that lost its target.
  const isStray = ({ cells }: Row): boolean =>
    cells.length === 1 && isNumber(cells[0]) && data.some((row) => idsOf(row).some((id) => +id > +cells[0]));
  if (above.some(isStray)) return undefined;

  const fits = (row: Row): boolean => row.cells.length === data[0].cells.length;
  const rowLike = above.filter((row) => fits(row) && row.follows !== "gap");
  if (rowLike.some((row) => recurs(row, rows.slice(rows.indexOf(row) + 1)))) return undefined;
  const halfNumeric = rowLike.find((row) => row.cells.some(isValue));
  if (halfNumeric && data.length >= 10 && !journal.options.header) throw unclearTop(halfNumeric, journal);
  const last = above[first - 1];
  if (halfNumeric || rowLike.some((row) => row !== last)) return undefined;
  return fits(last) && !last.cells.some(isValue) ? first - 1 : first;
}

/** Counts title rows of one cell: with several words, a final colon or a gap below. One bare word is an edge without its target. */
function aboveCells(rows: readonly Row[]): number {
  const first = rows.slice(0, TITLE_LINES).findIndex((row) => filledCells(row).length > 1);
  const isTitle = ({ cells, follows }: Row): boolean =>
    cells.length === 1 && (follows !== undefined || /\S \S|:$/.test(cells[0]));
  return first > 0 && rows.slice(0, first).every(isTitle) ? first : 0;
}

/** The number of rows above the header or the first edge. */
export function titleLength(rows: readonly Row[], journal: Journal): number {
  return aboveHeader(rows) ?? aboveNumbers(rows, journal) ?? aboveCells(rows);
}

export function noteTitle(title: Row, first: Row, journal: Journal): void {
  journal.note(`The text above line ${first.line}, ${quote(title.text)}, was passed over as a title.`);
}
