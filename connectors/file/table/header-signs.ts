/** Ways in which a row at the top of a table can differ from the rows below it. */

import { findEnds } from "../columns/column-names.js";
import { type Journal, quote } from "../journal.js";
import { isDate, isNumber } from "../values.js";
import type { Row } from "./sample.js";

export const isValue = (cell: string): boolean => isNumber(cell) || isDate(cell);

export const filledCells = (row: Row): string[] => row.cells.filter((cell) => cell !== "");

/** The cells that would be the ids if the row were an edge. */
export function idsOf(row: Row): string[] {
  const ids: string[] = [];
  for (const cell of row.cells) if (cell !== "" && !isDate(cell) && ids.push(cell) === 2) break;
  return ids;
}

/** Whether one of the row's ids comes up again in a row that differs. A column's name does not. */
export function recurs(row: Row, below: readonly Row[]): boolean {
  const ids = idsOf(row);
  return below.some((other) => other.text !== row.text && other.cells.some((cell) => ids.includes(cell)));
}

const shapeOf = (id: string): string => (/^\p{L}$/u.test(id) ? "letter" : id.replace(/\d+/g, "0"));

/** Whether one of the row's ids is built like an id below, as `user1` is like `user27`, or `u` like `x`. */
export function resembles(row: Row, below: readonly Row[]): boolean {
  const shapes = idsOf(row).map(shapeOf);
  return below.some(
    (other) => other.text !== row.text && idsOf(other).some((id) => shapes.includes(shapeOf(id))),
  );
}

/** Whether the row names the two ends. Names such as `node1` do so only if the ids below look different. */
export function namesTheEnds(row: Row, below: readonly Row[]): boolean {
  const ends = findEnds(row.cells);
  if (ends === undefined || ends.sure) return ends !== undefined;
  if (below.length === 0 || row.cells.some(isValue) || /^a\W+b$/i.test(row.text)) return false;
  return !recurs(row, below) && !resembles(row, below);
}

export function unclearTop(row: Row, journal: Journal): Error {
  const flags = `--header, --skip-lines ${row.line} or --no-header`;
  return journal.refusal(
    `${quote(row.text)} could be a header, a title or an edge. Pass ${flags}.`,
    row.line,
  );
}
