/** The layout of a table whose columns have roles: ids, a weight, a time, a status. */

import { findEnds, idSpaceOf, isFollowerName } from "../columns/column-names.js";
import { missingAmong } from "../columns/missing-ids.js";
import {
  isCounter,
  isDistinct,
  type Profile,
  profileOf,
  shared,
  type Table,
  titleOf,
} from "../columns/profile.js";
import { chooseColumns, type Roles } from "../columns/roles.js";
import { type Journal, quote } from "../journal.js";
import type { ColumnReport } from "../read-report.js";
import { decimalMarkOf, isClock, isRemoval } from "../values.js";
import { findTop, type Top } from "./header.js";
import type { Layout } from "./layout.js";
import { couldBeRow, hasDictionary, LOOKALIKE_COMMENTS, type Row, type Sample } from "./sample.js";
import { declaredSize, guessSize } from "./size-line.js";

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
  return names.length === data[0]?.width && findEnds(names)?.sure ? names : undefined;
}

/** Counts the comments above the first row that may be rows whose id starts with # or %. */
function noteLookalikes({ comments, rows }: Sample, named: boolean, journal: Journal): void {
  if (journal.options.comments !== undefined) return;
  const ids = new Set(rows.flatMap(({ cells }) => cells.slice(0, 2)));
  const alike = comments.filter(
    ({ cells, width }) => couldBeRow(cells[0] ?? "", cells.length) && width === rows[0].width,
  );
  if (named && !alike.some(({ cells }) => ids.has(cells[1]))) return;
  for (const { line } of alike) journal.tally(LOOKALIKE_COMMENTS, line);
}

function namesOf({ header, data }: Top): string[] | undefined {
  if (header === undefined) return undefined;
  const names = Array.from({ length: header.width }, (_, at) => header.cells[at] ?? "");
  // R's write.table starts each row with its quoted number, and gives that column no name.
  const numbered = data.every((row) => row.width === names.length + 1 && row.text.startsWith('"'));
  return numbered && isCounter(profileOf(data, 0, "")) ? ["", ...names] : names;
}

/** Refuses a table of events, though two of its columns would pass for ids. */
function refuseEvents({ columns, rows }: Table, journal: Journal): void {
  const action = columns.find(({ name }) => /^(op|operation|action)$/i.test(name));
  const removal = action && rows.find(({ cells }) => isRemoval(cells[action.at] ?? ""));
  if (removal) {
    const cause = `${quote(removal.text)} is an event, and a table's rows can only add edges`;
    throw journal.refusal(
      `${cause}. Write the events as NDJSON, each with its op, source and target.`,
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

/** A longer row is refused, because a delimiter inside a name or a number shifts every cell after it. */
function widthOf(table: Table, roles: Roles, journal: Journal): number {
  const { weight, sourceColumn, targetColumn } = journal.options;
  const { columns, named, delimiter, convention } = table;
  if (!named) {
    const isChosen = weight !== undefined || (sourceColumn !== undefined && targetColumn !== undefined);
    return isChosen || convention === "pattern" ? Infinity : Math.max(columns.length, 2);
  }
  const lastUsed = Math.max(
    roles.source.at,
    roles.target.at,
    roles.weight?.at ?? 0,
    ...(roles.targets ?? []).map(({ at }) => at),
  );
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

/** Whether the file calls its edges undirected, or the column in which Gephi does so for each. */
function saysMutual({ columns }: Table, preamble: string): Layout["mutual"] {
  const typed = columns.find(
    ({ name, values }) => /^type$/i.test(name) && /^((un)?directed|mutual)$/i.test(values[0] ?? ""),
  );
  return typed?.at ?? /^[#% \t]*(undirected\b|sym\b|MatrixMarket.* symmetric)/im.test(preamble);
}

function columnsOf(rows: readonly Row[], names: readonly string[] = []): Profile[] {
  const widest = Math.max(2, names.length, ...rows.map(({ cells }) => cells.length));
  return Array.from({ length: Math.min(widest, MOST_COLUMNS) }, (_, at) =>
    profileOf(rows, at, names[at] ?? ""),
  );
}

function columnReport(
  { columns }: Table,
  { source, target, targets = [target], weight, time, status }: Roles,
): ColumnReport {
  const isUsed = (column: Profile): boolean =>
    [source, ...targets, weight, time].includes(column) ||
    status.has(column) ||
    (column.at - 1 === time?.at && column.values.every(isClock));
  return {
    source: titleOf(source),
    target: targets.map(titleOf).join(", "),
    weight: weight && titleOf(weight),
    time: time && titleOf(time),
    ...(status.size > 0 && { status: [...status.keys()].map(titleOf) }),
    ignored: columns.filter((column) => column.kind !== "filler" && !isUsed(column)).map(titleOf),
  };
}

/** APOC's CSV has the columns of nodes and then, from `_start` on, those of relationships. A row fills one set. */
export const isApocHeader = (names: readonly string[]): boolean =>
  names[0] === "_id" && names[1] === "_labels" && names[names.indexOf("_start") + 1] === "_end";

export function layoutOfColumns(sample: Sample, delimiter: string, journal: Journal): Layout {
  const firstRow = sample.rows[0].cells;
  const firstOfEdge = isApocHeader(firstRow) ? firstRow.indexOf("_start") : 0;
  if (firstOfEdge > 0) journal.assume({ sourceColumn: "_start", targetColumn: "_end" });
  const { options, report } = journal;
  const preamble = sample.comments.map(({ text }) => text).join("\n");
  const konect = /^%\s*(sym|asym|bip)\s+\w+/.exec(preamble)?.[1];
  const isMatrix = report.format === "matrix-market";
  let convention: Table["convention"] = konect ? "konect" : undefined;
  if (isMatrix) convention = matrixConvention(sample.comments[0]?.text ?? "", journal);

  const top: Top = isMatrix ? { data: sample.rows } : findTop(sample.rows, journal);
  let size = isMatrix ? declaredSize(top.data[0], journal) : undefined;
  if (!convention && !top.header && options.header === undefined) size = guessSize(top.data, sample.complete);
  const sizeLine = size?.standing === "possible" ? undefined : size;
  const rows = top.data
    .slice(sizeLine ? 1 : 0)
    .filter(({ cells }) => firstOfEdge === 0 || cells[firstOfEdge]);
  const names = namesOf(top) ?? (convention ? undefined : commentedNames(sample, rows, delimiter, journal));
  const dictionary = !top.header && rows.length > 0 && rows.every(hasDictionary);
  // There --weight names a key and no column.
  const weightKey =
    dictionary && options.weight !== "none"
      ? String(options.weight ?? "weight").replace(/^3$/, "weight")
      : undefined;
  if (dictionary) journal.options = { ...options, weight: "none" };
  const columns = columnsOf(
    rows,
    names?.map((name, at) => (at < firstOfEdge ? "" : name)),
  ).slice(0, dictionary ? 2 : undefined);
  const table: Table = { rows, columns, named: names !== undefined, delimiter, convention };
  if (options.sourceColumn === undefined && !convention) refuseEvents(table, journal);
  if (!convention) noteLookalikes(sample, table.named, journal);

  const roles = chooseColumns(table, journal);
  const { source, target, targets, separator, time } = roles;
  const twoSided = konect === "bip" || sizeLine?.sources !== sizeLine?.targets;
  report.header = table.named;
  report.directed = !twoSided && (report.directed || saysDirected(table, roles, preamble));
  report.columns = columnReport(table, roles);
  if (weightKey) report.columns.weight = weightKey;
  const ids = [source, ...(separator ? [] : (targets ?? [target]))].flatMap(({ values }) => values);
  const mayBeMore = !sample.complete && !convention && options.format === undefined;
  return {
    delimiter,
    topEnd: (sizeLine?.row ?? top.header)?.line ?? rows[0].line - 1,
    source: source.at,
    target: target.at,
    declaresNodes: firstOfEdge > 0,
    friends:
      targets || separator ? { columns: (targets ?? [target]).map(({ at }) => at), separator } : undefined,
    weight: roles.weight?.at ?? -1,
    time: time?.at ?? -1,
    timeIsGuess: roles.timeIsGuess,
    clock: time !== undefined && (columns[time.at + 1]?.values.some(isClock) ?? false),
    status: [...roles.status].map(([{ at }, judge]) => [at, judge]),
    missing: missingAmong(isMatrix ? [] : ids, table.named, journal),
    mutual: options.directed ? saysMutual(table, preamble) : false,
    reversed: options.directed === true && options.targetColumn === undefined && isFollowerName(target.name),
    width: dictionary ? Infinity : widthOf(table, roles, journal),
    headings: top.header && [source.name, target.name],
    prefixes: prefixesOf(roles, twoSided, journal),
    decimal: options.decimal ?? decimalMarkOf(roles.weight?.values ?? [], delimiter),
    dictionary: weightKey,
    markedRows: sample.markedRows,
    mayBeTgf: mayBeMore && !table.named && isDistinct(source) && shared(target, source) === 0,
    mayTurnIntoLists: mayBeMore && options.listSeparator === undefined && ids.every((id) => /^\d+$/.test(id)),
    size,
  };
}
