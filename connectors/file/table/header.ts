/** Tells a table's title and header from its first edge. */
import { type Journal, quote } from "../journal.js";
import { findEnds, isColumnName } from "../names.js";
import { isDate, isNumber } from "../values.js";
import { type Row, TITLE_LINES } from "./sample.js";

export interface Top {
  readonly header?: Row;
  readonly data: readonly Row[];
}

const isValue = (cell: string): boolean => isNumber(cell) || isDate(cell);
const filled = (row: Row): string[] => row.cells.filter((cell) => cell !== "");
const idsOf = (row: Row): string[] =>
  filled(row)
    .filter((cell) => !isDate(cell))
    .slice(0, 2);
const hasNumericIds = (row: Row): boolean => idsOf(row).length === 2 && idsOf(row).every(isNumber);
const shapeOf = (id: string): string => (/^\p{L}$/u.test(id) ? "letter" : id.replace(/\d+/g, "0"));

/** Whether one of the row's ids comes up again in a row that differs. A column's name does not. */
function recurs(row: Row, rest: readonly Row[]): boolean {
  const ids = idsOf(row);
  return rest.some((other) => other.text !== row.text && other.cells.some((cell) => ids.includes(cell)));
}

function ambiguity(row: Row, journal: Journal): Error {
  return journal.refusal(
    `${quote(row.text)} could be a header, a title or an edge. Pass --header, --skip-lines ${row.line} or --no-header.`,
    row.line,
  );
}

/** Whether nearly every id comes up twice, so that two which never do stand out. */
function idsRepeat(rows: readonly Row[]): boolean {
  const counts = new Map<string, number>();
  for (const id of rows.flatMap(idsOf)) counts.set(id, (counts.get(id) ?? 0) + 1);
  return rows.length >= 20 && [...counts.values()].filter((count) => count === 1).length < counts.size / 10;
}

/** Judges a first row whose names are not sure ones, by how it differs from the rest. */
function isHeader(row: Row, rest: readonly Row[], journal: Journal): boolean {
  if (row.follows === "rule" && rest.length > 0) return true;
  // pandas leaves its index unnamed, and numbers the columns that have no name.
  if (/^,0,1(,2)?$/.test(row.text)) return true;
  const cells = filled(row);
  if (cells.length < 2 || cells.some(isValue) || recurs(row, rest)) return false;
  const ids = idsOf(row);
  if (
    ids.every(isColumnName) ||
    cells.slice(2).some((cell) => isColumnName(cell) && !rest.some((other) => other.cells.includes(cell)))
  ) {
    if (rest.length > 0 || ids.every(isColumnName) || findEnds(row.cells)) return true;
  }
  if (rest.length === 0) return false;

  const others = rest.filter((other) => other.text !== row.text);
  const isAbove = (test: (cell: string) => boolean) => (cell: string, at: number) =>
    cell !== "" &&
    !test(cell) &&
    others.filter((other) => test(other.cells[at] ?? "")).length > 0.9 * others.length;
  const otherIds = others.flatMap(idsOf);
  const shapes = new Set(otherIds.map(shapeOf));
  const looksLikeTheRest = ids.some((id) => shapes.has(shapeOf(id)));
  if (row.cells.filter(isAbove(isValue)).length >= 2 || row.cells.some(isAbove(isDate))) return true;
  if (looksLikeTheRest && !row.cells.some(isAbove(isNumber))) return false;
  if (!looksLikeTheRest && findEnds(row.cells) && !/^a\W+b$/i.test(row.text)) return true;
  const isCoded = (id: string): boolean => /[\d@]/.test(id);
  if (others.length >= 3 && otherIds.every(isCoded) && !ids.some(isCoded)) return true;
  // Text above numbers in one column only: a column's name, or a bad weight in the first edge.
  if (row.cells.some(isAbove(isNumber)) && cells.length > 2) {
    if (looksLikeTheRest || /^(n\/?a|nan|null|-?inf(inity)?)$/i.test(cells[2])) return false;
    throw ambiguity(row, journal);
  }
  if (idsRepeat(others)) throw ambiguity(row, journal);
  journal.note(
    `Line ${row.line}, ${quote(row.text)}, was read as an edge. If it names the columns, pass --header.`,
  );
  return false;
}

/** The number of rows above the header or the first edge. */
function titleLength(rows: readonly Row[], journal: Journal): number {
  const top = rows.slice(0, TITLE_LINES);
  const named = top.findIndex((row, at) => {
    const ends = findEnds(row.cells);
    // A title may itself read "from A to B"; a header is as wide as its rows.
    const next = rows[at + 1];
    return (
      ends?.sure &&
      !(next && findEnds(next.cells)?.sure && next.text !== row.text) &&
      !(at === 0 && row.follows === "gap" && next && row.width !== next.width)
    );
  });
  const isEdge = (row: Row, at: number): boolean =>
    row.cells.length === rows[named].cells.length && (hasNumericIds(row) || recurs(row, rows.slice(at + 1)));
  if (named >= 0 && !top.slice(0, named).some(isEdge)) return named;

  const numeric = top.findIndex(hasNumericIds);
  if (numeric > 0 && rows.slice(numeric).every((row) => hasNumericIds(row) || filled(row).length < 2)) {
    const above = rows.slice(0, numeric);
    const data = rows.slice(numeric);
    const fits = (row: Row): boolean => row.cells.length === data[0].cells.length;
    const doubtful = above.find((row) => fits(row) && row.follows !== "gap" && row.cells.some(isValue));
    if (doubtful && data.length >= 10 && !recurs(doubtful, data) && journal.options.header === undefined) {
      throw ambiguity(doubtful, journal);
    }
    const last = above[numeric - 1];
    const isProse = (row: Row): boolean => !fits(row) || row.follows === "gap";
    if (
      !doubtful &&
      above.slice(0, -1).every(isProse) &&
      !above.some((row, at) => !isProse(row) && recurs(row, rows.slice(at + 1)))
    ) {
      if (above.every((row) => filled(row).length > 1 || !isNumber(row.text.replace(/[,;|]+$/, "")))) {
        return fits(last) && !last.cells.some(isValue) ? numeric - 1 : numeric;
      }
    }
  }
  const wide = top.findIndex((row) => filled(row).length > 1);
  const isTitle = (row: Row): boolean =>
    row.cells.length === 1 && (row.follows !== undefined || /\S \S/.test(row.cells[0]));
  return wide > 0 && top.slice(0, wide).every(isTitle) ? wide : 0;
}

/** Splits the sample's rows into a header, if there is one, and data. A title is dropped with a note. */
export function findTop(rows: readonly Row[], journal: Journal): Top {
  const { header, sourceColumn, targetColumn } = journal.options;
  if (header === false || rows.length === 0) return { data: rows };
  const asked = [sourceColumn, targetColumn].filter(
    (name) => typeof name === "string" && !/^\d+$/.test(name),
  );
  const hasAsked = (row: Row): boolean =>
    asked.length > 0 &&
    asked.every((name) => row.cells.some((cell) => cell.toLowerCase() === `${name}`.toLowerCase()));
  const askedAt = rows.slice(0, TITLE_LINES).findIndex(hasAsked);
  const skipped =
    askedAt >= 0
      ? askedAt
      : header && filled(rows[0]).length > 1 && rows[0].follows !== "gap"
        ? 0
        : titleLength(rows, journal);
  if (skipped > 0) {
    const lines =
      skipped === 1 ? `Line ${rows[0].line}` : `Lines ${rows[0].line} to ${rows[skipped - 1].line}`;
    journal.note(
      `${lines}, ${quote(rows[0].text)}, ${skipped === 1 ? "was" : "were"} passed over as a title.`,
    );
  }
  const [first, ...rest] = rows.slice(skipped);
  if (header || askedAt >= 0 || findEnds(first.cells)?.sure) return { header: first, data: rest };
  if (!isHeader(first, rest, journal)) return { data: [first, ...rest] };
  journal.note(
    `Line ${first.line}, ${quote(first.text)}, was read as the header. If it is an edge, pass --no-header.`,
  );
  return { header: first, data: rest };
}
