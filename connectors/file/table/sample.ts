import { RowScanner } from "./scanner.js";

/** The layout is found from this many rows, and every later row is held to it. */
export const SAMPLE_ROWS = 1000;
/** A header is looked for this far down. */
export const TITLE_LINES = 20;
/** Excel's first line for naming the delimiter. */
export const SEPARATOR_HINT = /^"?sep=([\t -~])"?[\s,;]*$/i;

const RULE = /^(?=.*(---|===|[+|:]-))[-+=|:,;\s]+$/;
const REMARK = /^(```\w*$|\/\/ )/;
const ROW_COUNT = /^(\(\d+ rows?( affected)?\)|\d+ rows? (in set|selected).*)$/i;

/** The rules, fences and row counts that psql, mysql, sqlcmd and Markdown put around a table. */
export const isDecoration = (line: string): boolean =>
  RULE.test(line) || REMARK.test(line) || ROW_COUNT.test(line);

export interface Row {
  readonly line: number;
  readonly text: string;
  /** Up to the last cell that is not empty. */
  readonly cells: string[];
  /** With the empty cells at its end. */
  readonly width: number;
  /** What the next line is, if it is not a row. */
  follows?: "gap" | "rule";
}

export interface Sample {
  readonly rows: readonly Row[];
  /** The comments above the first row. */
  readonly comments: readonly Row[];
  /** The rows are all that the file has. */
  readonly complete: boolean;
  /** Lines such as `#tag,#topic` are rows. */
  readonly markedRows: boolean;
}

/** Whether a line that starts with `#` or `%` could be a row whose first id starts so. */
export const couldBeRow = (firstCell: string, cells: number): boolean =>
  cells > 1 && /^[#%][^\s#%]/.test(firstCell);

export const LOOKALIKE_COMMENTS = "Comments that look like rows were left out; --no-comments reads them";

/** networkx writes an edge's attributes after its ids, as a Python dictionary. */
export const hasDictionary = ({ cells }: Row): boolean =>
  /^\{(\}|['"])/.test(cells[2] ?? "") && cells[cells.length - 1].endsWith("}");

/** The first rows of `head`, which holds whole lines. `comments` is the option of that name. */
export function takeSample(head: Buffer, complete: boolean, delimiter: string, comments?: boolean): Sample {
  const scanner = new RowScanner(delimiter);
  const all: (Row & { marked: boolean })[] = [];
  let unmarked = 0;
  scanner.feed(head, complete);
  while (unmarked < SAMPLE_ROWS && scanner.next()) {
    const { line, width, marked, count, broken } = scanner;
    const text = scanner.text();
    const last = all.at(-1);
    if ((count === 0 && !broken) || isDecoration(text) || (last === undefined && SEPARATOR_HINT.test(text))) {
      if (last?.line === line - 1) last.follows = RULE.test(text) ? "rule" : "gap";
      continue;
    }
    all.push({
      line,
      text,
      width,
      marked,
      cells: Array.from({ length: count }, (_, at) => scanner.cell(at)),
    });
    if (!marked) unmarked++;
  }
  // A second cell that starts with the mark shows that ids do.
  const isTagged = ({ cells }: Row): boolean => /^#(?!N\/A|REF!|VALUE!)[^\s#]+$/.test(cells[1] ?? "");
  // So does a row as networkx writes it, unless the id is also there without its mark.
  const isWrittenRow = (row: (typeof all)[number]): boolean =>
    row.marked &&
    hasDictionary(row) &&
    couldBeRow(row.cells[0], 2) &&
    !all.some(({ cells }) => cells.includes(row.cells[0].slice(1)));
  const markedRows =
    comments === undefined ? all.some((row) => isTagged(row) || isWrittenRow(row)) : !comments;
  const isRow = (row: (typeof all)[number]): boolean =>
    !row.marked || (markedRows && couldBeRow(row.cells[0] ?? "", row.cells.length));
  const rows = all.filter(isRow);
  return {
    rows: rows.slice(0, SAMPLE_ROWS),
    comments: all.filter((row) => row.line < (rows[0]?.line ?? Infinity)),
    complete: complete && rows.length < SAMPLE_ROWS,
    markedRows,
  };
}
