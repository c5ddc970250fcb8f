/** Tells a matrix, with a cell for each pair, from a table with a row for each edge. */
import type { Journal } from "../journal.js";
import { type Row, type Sample, TITLE_LINES } from "../table/sample.js";
import { isMissing, isNumber, isTruthWord, toNumber, truthOf } from "../values.js";
import { findEnds, isFriendName } from "./column-names.js";

export interface Matrix {
  /** The row of the columns' names. */
  readonly header?: Row;
  readonly firstLine: number;
  /** The id of each column after the row's name, or "" for one that holds no pairs. */
  readonly columns: readonly string[];
  /** Whether each row starts with its id. If not, rows come in the columns' order. */
  readonly labeled: boolean;
  /** Rows and columns are different kinds of node, as people and clubs are. */
  readonly twoSided: boolean;
}

/** True for a cell such as `x` or `1`, false for one such as `0` or an empty one, and undefined for other numbers and words. */
export const tieOf = (cell: string): boolean | undefined =>
  isMissing(cell) || cell === "." ? false : /^[x✓✔]$/i.test(cell) ? true : truthOf(cell);

const isEntry = (cell: string): boolean => tieOf(cell) !== undefined || isNumber(cell);
const isZero = (cell = ""): boolean => tieOf(cell) === false || toNumber(cell) === 0;
const isBinary = (cell: string): boolean => tieOf(cell) !== undefined || isZero(cell) || toNumber(cell) === 1;
const numbersTo = (length: number): string[] => Array.from({ length }, (_, at) => String(at + 1));

/** R turns the names of columns into identifiers: `101` into `X101`, `Ana Li` into `Ana.Li`, and none into `V1`. */
const asInR = (label: string): string => label.replace(/^(?=[\d_])/, "X").replace(/[^\p{L}\d_.]/gu, ".");

/** Whether the name is that of a spreadsheet's row or column of sums. */
export const isTotal = (name: string): boolean =>
  /^((grand |row |column )?totals?|sum|all|degree)$/i.test(name);

/** The id that a column's name stands for. `label` is the name of the row in the same place. */
function idOfColumn(name: string, label: string | undefined, numbered: boolean): string {
  if (label === undefined) return numbered && /^[XV]\d+$/.test(name) ? name.slice(1) : name;
  return [asInR(label), `V${label}`].includes(name) || name.toLowerCase() === label.toLowerCase()
    ? label
    : name;
}

function withRowLabels(
  header: Row,
  below: readonly Row[],
  complete: boolean,
  asked: boolean,
): Matrix | undefined {
  // R leaves out the corner's cell.
  const cornerless = below.every(({ width }) => width === header.width + 1);
  const corner = cornerless ? "" : header.cells[0];
  const rows = below.filter(({ cells }, at) => !(at === below.length - 1 && isTotal(cells[0] ?? "")));
  const labels = rows.map(({ cells }) => cells[0] ?? "");
  if (rows.length === 0 || (!asked && new Set(labels).size < rows.length)) return undefined;
  const cellsOf = (column: number): string[] => rows.map(({ cells }) => cells[column + 1] ?? "");
  const names = header.cells.slice(cornerless ? 0 : 1);
  // A column of remarks or of sums is passed over. A stray word in another is a bad row later.
  const isOfPairs = names.map(
    (name, at) =>
      !(at === names.length - 1 && isTotal(name)) &&
      name !== "" &&
      2 * cellsOf(at).filter(isEntry).length > rows.length,
  );
  let place = 0;
  const columns = names.map((name, at) =>
    isOfPairs[at] ? idOfColumn(name, labels[place++], /^\d+$/.test(labels[0])) : "",
  );
  const ids = new Set(columns.filter((id) => id !== ""));
  if (ids.size < place || place < 2 || (!asked && 2 * place <= names.length)) return undefined;

  const found = { header, firstLine: rows[0].line, columns, labeled: true };
  const values = names.flatMap((_, at) => (isOfPairs[at] ? cellsOf(at) : [])).filter(isEntry);
  const zeros = values.filter(isZero).length / values.length;
  const known = labels.filter((label) => ids.has(label)).length;
  // A short edge list from pandas has an index 0, 1 beside columns that are named 0, 1.
  const couldBeFrame = names[0] === "0" && names.length <= 3 && !(rows.length === 3 && zeros >= 1 / 3);
  const isSquare = known === rows.length && (complete ? known === ids.size : ids.size > 20);
  if (isSquare && (asked || (!couldBeFrame && (!isNumber(corner) || (zeros > 0 && ids.size > 3)))))
    return { ...found, twoSided: false };
  const isIncidence =
    (ids.size > 2 || (corner === "" && !isNumber(labels[0]))) &&
    !isNumber(corner) &&
    !couldBeFrame &&
    zeros > 0 &&
    zeros < 1 &&
    !findEnds(header.cells)?.sure &&
    // If the second column holds names too, the table is an edge list with flags.
    isOfPairs[0] &&
    // A column of true and false that is true for nobody is a setting, not a group.
    !(
      corner !== "" &&
      values.some(isTruthWord) &&
      names.some((_, at) => isOfPairs[at] && !cellsOf(at).some(tieOf))
    ) &&
    (values.every(isBinary) || (corner === "" && zeros > 0.4 && !names.some(isFriendName)));
  // Where some did not answer a survey, their rows are missing but their columns are not.
  const isOneKind =
    2 * known > Math.min(rows.length, ids.size) && (!isNumber(labels[0]) || known === rows.length);
  return asked || isIncidence ? { ...found, twoSided: !isOneKind } : undefined;
}

function withoutRowLabels(
  header: Row | undefined,
  rows: readonly Row[],
  complete: boolean,
  asked: boolean,
): Matrix | undefined {
  const size = (header ?? rows[0]).cells.length;
  const fits = ({ cells }: Row): boolean =>
    (header ? cells.length <= size : cells.length === size) && cells.every(isEntry);
  if (size < (asked ? 2 : 3) || rows.length < 2 || !rows.every(fits)) return undefined;
  if (header && (header.cells.includes("") || new Set(header.cells).size < size)) return undefined;
  const found = {
    header,
    firstLine: rows[0].line,
    columns: header?.cells ?? numbersTo(size),
    labeled: false,
  };
  const binary = rows.every(({ cells }) => cells.every(isBinary));
  if (complete ? rows.length !== size : rows.length >= size) {
    const isIncidence = !header && binary && rows.length > 2 && rows.some(({ cells }) => isZero(cells[2]));
    return isIncidence || (asked && !header) ? { ...found, twoSided: true } : undefined;
  }
  const hollow = rows.every(({ cells }, at) => isZero(cells[at]));
  const symmetric =
    size > 3 && rows.every(({ cells }, i) => rows.every((other, j) => cells[j] === other.cells[i]));
  return asked || hollow || binary || symmetric ? { ...found, twoSided: false } : undefined;
}

/** `asked` means that --input-format names a matrix, so only its layout is left to find. */
export function findMatrix(
  { rows: all, complete }: Sample,
  asked: boolean,
  journal: Journal,
): Matrix | undefined {
  const widest = Math.max(...all.map(({ width }) => width));
  // A title, or a line with the matrix's size, is narrower than the matrix.
  const top = all.findIndex(({ cells }) => cells.length >= Math.max(2, widest - 1));
  if (widest < (asked ? 2 : 3) || top < 0 || top >= TITLE_LINES) return undefined;
  const [first, ...rest] = all.slice(top);
  if (rest.length === 0) return undefined;
  const { header } = journal.options;
  const bare =
    header || (header === undefined && !isNumber(first.cells[0]))
      ? undefined
      : withoutRowLabels(undefined, [first, ...rest], complete, false);
  const matrix =
    bare ??
    (header === false
      ? undefined
      : (withRowLabels(first, rest, complete, false) ?? withoutRowLabels(first, rest, complete, false))) ??
    (header ? undefined : withoutRowLabels(undefined, [first, ...rest], complete, false));
  if (matrix || !asked) return matrix;
  if (!header && first.cells.every(isNumber))
    return withoutRowLabels(undefined, [first, ...rest], complete, true);
  return withoutRowLabels(first, rest, complete, true) ?? withRowLabels(first, rest, complete, true);
}
