import { type Journal, NO_EDGES, quote } from "../journal.js";
import { findEnds, idSpaceOf } from "../names.js";
import { delimiterName } from "../options.js";
import type { ColumnReport } from "../report.js";
import { type DecimalMark, evidentMarks, isClock, isRemoval } from "../values.js";
import { chooseColumns, type Roles } from "./columns.js";
import { findDelimiter } from "./delimiter.js";
import { findTop, type Top } from "./header.js";
import { isCounter, type Profile, profileOf, type Table, titleOf } from "./profile.js";
import { couldBeRow, type Row, type Sample, takeSample } from "./sample.js";
import { declaredSize, guessSize, type SizeLine } from "./size-line.js";

/** All that is needed to turn a table's rows into edges. Columns count from 0, and -1 is none. */
export interface Layout {
  readonly delimiter: string;
  /** The last line of the title, the header and the size line. */
  readonly topEnd: number;
  readonly source: number;
  readonly target: number;
  readonly weight: number;
  readonly time: number;
  readonly timeIsGuess: boolean;
  /** The most cells that a row may have. */
  readonly width: number;
  /** The header's names for the two ids. Files that were joined repeat them. */
  readonly headings?: readonly [string, string];
  /** Where the two ends count separately, these keep source 1 and target 1 apart. */
  readonly prefixes: readonly [string, string];
  readonly decimal: DecimalMark;
  /** The weight is in a networkx dictionary after the ids. */
  readonly dictionary: boolean;
  readonly markedRows: boolean;
  readonly size?: SizeLine;
}

/** Columns beyond these are not looked at. */
const MOST_COLUMNS = 1000;

function matrixConvention(banner: string, journal: Journal): Table["convention"] {
  const unread = /\b(array|complex|hermitian|vector)\b/i.exec(banner);
  if (unread) {
    throw journal.refusal(
      `Matrix Market "${unread[1]}" files are not read. Save it as a real coordinate matrix.`,
      1,
    );
  }
  journal.report.directed = /\bgeneral\b/i.test(banner);
  return /\bpattern\b/i.test(banner) ? "pattern" : "values";
}

/** SNAP, NumPy and graph-tool name the columns in the last comment. */
function commentedNames(
  { comments }: Sample,
  data: readonly Row[],
  delimiter: string,
  journal: Journal,
): string[] | undefined {
  const last = comments.at(-1);
  if (last === undefined || journal.options.header === false) return undefined;
  const text = last.text.replace(/^[#%\s]+/, "");
  const separator = delimiter !== " " && text.includes(delimiter) ? delimiter : /[\s,]+/;
  const names = text.split(separator).map((name) => name.trim());
  if (names.length !== data[0]?.width) return undefined;
  if (findEnds(names)?.sure) return names;
  if (journal.options.comments === undefined && couldBeRow(last.cells[0] ?? "", last.cells.length)) {
    journal.note(
      `Line ${last.line}, ${quote(last.text)}, was read as a comment. If it is a row, pass --no-comments.`,
    );
  }
  return undefined;
}

function namesOf({ header, data }: Top): string[] | undefined {
  if (header === undefined) return undefined;
  const names = Array.from({ length: header.width }, (_, at) => header.cells[at] ?? "");
  // R's write.table starts each row with its quoted number, and gives that column no name.
  const numbered = data.every((row) => row.width === names.length + 1 && row.text.startsWith('"'));
  return numbered && isCounter(profileOf(data, 0, "")) ? ["", ...names] : names;
}

/** Refuses tables whose rows are not edges, though two of their columns would pass for ids. */
function refuseOtherTables({ columns, rows, named }: Table, journal: Journal): void {
  const labels = columns.slice(1).map(({ name }) => name);
  const isLabeledMatrix =
    named &&
    rows.length > 1 &&
    rows.every(({ cells }, at) => cells[0] === labels[at]) &&
    (rows.length > 2 || labels[0] !== "0");
  const isBareMatrix =
    !named &&
    rows.length > 2 &&
    rows.every(({ cells }, at) => cells.length === rows.length && Number(cells[at]) === 0);
  if (isLabeledMatrix || isBareMatrix) {
    throw journal.refusal(
      "the table is an adjacency matrix. Write one edge on each row: source, target and weight.",
    );
  }
  const action = columns.find(({ name }) => /^(op|operation|action)$/i.test(name));
  const removal = action && rows.find(({ cells }) => isRemoval(cells[action.at] ?? ""));
  if (removal) {
    const cause = `${quote(removal.text)} is an event, and a table's rows can only add edges`;
    throw journal.refusal(
      `${cause}. Write the events as NDJSON, or pass --source-column and --target-column to add every row.`,
      removal.line,
    );
  }
}

function prefixesOf(roles: Roles, twoSided: boolean, journal: Journal): [string, string] {
  const spaces = twoSided ? ["left", "right"] : [idSpaceOf(roles.source.name), idSpaceOf(roles.target.name)];
  const [left, right] = spaces;
  if (!left || !right || left === right) return ["", ""];
  journal.note(
    `The two ends are different kinds of node, so their ids start with ${quote(`${left}:`)} and ${quote(`${right}:`)}.`,
  );
  return [`${left}:`, `${right}:`];
}

function decimalOf({ weight }: Roles, delimiter: string): DecimalMark {
  const marks = evidentMarks(weight?.values ?? []);
  if (marks.length > 0) return marks.length === 1 ? marks[0] : undefined;
  // Spreadsheets separate by semicolons where the comma is the decimal mark.
  return delimiter === ";" && weight?.values.some((value) => value.includes(",")) ? "comma" : undefined;
}

/** A longer row is refused, because a delimiter inside a name or a number shifts every cell after it. */
function widthOf(table: Table, roles: Roles, journal: Journal): number {
  const { weight, sourceColumn, targetColumn } = journal.options;
  const { columns, named, delimiter, convention } = table;
  if (!named) {
    const isChosen = weight !== undefined || (sourceColumn !== undefined && targetColumn !== undefined);
    return isChosen || convention === "pattern" ? Infinity : Math.max(columns.length, 2);
  }
  const lastUsed = Math.max(roles.source.at, roles.target.at, roles.weight?.at ?? 0);
  const last = columns.findLast(({ name }) => name !== "") ?? roles.target;
  // Between spaces, a last column of free text or of dates with a time of day has any number of cells.
  const runsOn =
    delimiter === " " && last.at > lastUsed && (last.kind === "date" || roles.target.kind === "number");
  return runsOn ? Infinity : Math.max(last.at, lastUsed) + 1;
}

function saysDirected({ columns }: Table, { source, target }: Roles, preamble: string): boolean {
  const typed = columns.some(
    ({ name, values }) => /^type$/i.test(name) && values.some((value) => /^directed$/i.test(value)),
  );
  return (
    typed ||
    /^[#% \t]*(directed\b|asym\b)/im.test(preamble) ||
    /:START_ID|follower/i.test(source.name + target.name)
  );
}

function columnsOf(rows: readonly Row[], names: readonly string[] = []): Profile[] {
  const widest = Math.max(2, names.length, ...rows.map(({ cells }) => cells.length));
  return Array.from({ length: Math.min(widest, MOST_COLUMNS) }, (_, at) =>
    profileOf(rows, at, names[at] ?? ""),
  );
}

function columnReport({ columns }: Table, { source, target, weight, time }: Roles): ColumnReport {
  const isUsed = (column: Profile): boolean =>
    [source, target, weight, time].includes(column) ||
    (column.at - 1 === time?.at && column.values.every(isClock));
  return {
    source: titleOf(source),
    target: titleOf(target),
    weight: weight && titleOf(weight),
    time: time && titleOf(time),
    ignored: columns.filter((column) => column.kind !== "filler" && !isUsed(column)).map(titleOf),
  };
}

const hasDictionary = ({ cells, text }: Row): boolean => cells[2]?.startsWith("{") && text.endsWith("}");

/** Finds the layout from `head`, which holds whole lines, and records it in the report. */
export function findLayout(head: Buffer, complete: boolean, journal: Journal): Layout {
  const { options, report } = journal;
  const delimiter = findDelimiter(head.toString(), journal);
  const sample = takeSample(head, complete, delimiter, options.comments);
  if (sample.rows.length === 0) {
    const tooLong =
      "the file starts with a great many comments or empty lines. Pass --skip-lines with their number.";
    throw journal.refusal(complete ? NO_EDGES : tooLong);
  }
  const preamble = sample.comments.map(({ text }) => text).join("\n");
  const konect = /^%\s*(sym|asym|bip)\s+\w+/.exec(preamble)?.[1];
  const isMatrix = report.format === "matrix-market";
  let convention: Table["convention"] = konect ? "konect" : undefined;
  if (isMatrix) convention = matrixConvention(sample.comments[0]?.text ?? "", journal);

  const top: Top = isMatrix ? { data: sample.rows } : findTop(sample.rows, journal);
  let size = isMatrix ? declaredSize(top.data[0], journal) : undefined;
  if (!convention && !top.header && options.header === undefined) size = guessSize(top.data, sample.complete);
  const sizeLine = size?.standing === "possible" ? undefined : size;
  const rows = top.data.slice(sizeLine ? 1 : 0);
  const names = namesOf(top) ?? (convention ? undefined : commentedNames(sample, rows, delimiter, journal));
  const dictionary = delimiter === " " && rows.length > 0 && rows.every(hasDictionary);
  const columns = columnsOf(rows, names).slice(0, dictionary ? 2 : undefined);
  const table: Table = { rows, columns, named: names !== undefined, delimiter, convention };
  if (options.sourceColumn === undefined && !convention) refuseOtherTables(table, journal);

  const roles = chooseColumns(table, journal);
  const twoSided = konect === "bip" || sizeLine?.sources !== sizeLine?.targets;
  report.delimiter = delimiterName(delimiter);
  report.header = table.named;
  report.directed = !twoSided && (report.directed || saysDirected(table, roles, preamble));
  report.columns = columnReport(table, roles);
  const weighsByDictionary = dictionary && options.weight !== "none";
  if (weighsByDictionary) report.columns.weight = "weight";
  return {
    delimiter,
    topEnd: (sizeLine?.row ?? top.header)?.line ?? rows[0].line - 1,
    source: roles.source.at,
    target: roles.target.at,
    weight: roles.weight?.at ?? -1,
    time: roles.time?.at ?? -1,
    timeIsGuess: roles.timeIsGuess,
    width: dictionary ? Infinity : widthOf(table, roles, journal),
    headings: top.header && [roles.source.name, roles.target.name],
    prefixes: prefixesOf(roles, twoSided, journal),
    decimal: options.decimal ?? decimalOf(roles, delimiter),
    dictionary: weighsByDictionary,
    markedRows: sample.markedRows,
    size,
  };
}
