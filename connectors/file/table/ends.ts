/** Chooses the two columns of ids: by option, else by name, else by content. */
import { type Journal, quote } from "../journal.js";
import { findEnds, isTimeName, isWeightName } from "../names.js";
import { chosenColumn, isCounter, isLabel, mention, type Profile, type Table, titleOf } from "./profile.js";

type Ends = readonly [source: Profile, target: Profile];

/** The share of the distinct values of `a` that `b` has too. The two ends of a graph's edges share many. */
function shared(a: Profile, b: Profile): number {
  const [own, others] = [new Set(a.values), new Set(b.values)];
  return [...own].filter((value) => others.has(value)).length / Math.max(own.size, 1);
}

const overlap = (a: Profile, b: Profile): boolean => shared(a, b) > 0;
const isConstant = ({ values }: Profile): boolean => values.length > 1 && new Set(values).size === 1;

/** Whether two later columns look like the ends while the first two do not, as after a row number or a time. */
function laterPairFits([a, b, ...rest]: readonly Profile[]): boolean {
  if (a.values.length < 20 || isConstant(a) || shared(a, b) > 0.5) return false;
  const later = [b, ...rest.slice(0, 3)].filter(({ values }) => new Set(values).size >= 10);
  const arePair = (x: Profile, y: Profile): boolean =>
    x.values.some((value, row) => value !== y.values[row]) && shared(x, y) > 0.5 && shared(y, x) > 0.5;
  return later.some((x) => later.some((y) => arePair(x, y)));
}

/** Unix times from 1998 to 2033, in seconds down to nanoseconds, or dates such as 20240131. */
const RECENT_TIME = /^((9\d{8}|1\d{9})(\d{3}){0,3}(\.\d+)?|(19|20)\d{6})$/;

/** Ids may be as large as times, so it takes recent times, and two columns after them that could be ids. */
function startsWithTimes(a: Profile, b: Profile, c: Profile): boolean {
  const areTimes =
    a.timestamps === 1 && new Set(a.values).size > 1 && a.values.every((value) => RECENT_TIME.test(value));
  const areIds = ({ kind, timestamps, values }: Profile): boolean =>
    kind === "text" || (timestamps === 0 && values.every((value) => /^\d+$/.test(value)));
  return areTimes && areIds(b) && areIds(c);
}

const isRowKey = ({ name }: Profile): boolean => /^_?id$|:id\b/i.test(name);

function endsByContent(table: Table, free: readonly Profile[]): Ends | undefined {
  const { columns, named } = table;
  if (columns.length === 2 && !named) return [columns[0], columns[1]];
  const isNamedExtra = ({ name }: Profile): boolean => name === "" || isWeightName(name) || isTimeName(name);
  const isExtra = (column: Profile): boolean =>
    column.kind === "filler" || column.kind === "date" || isRowKey(column) || (named && isNamedExtra(column));
  const candidates = free.filter((column) => !isExtra(column));
  const [a, b, c] = candidates;
  // A key beside columns that share nothing is a list of nodes.
  if (b === undefined || (columns.some(isRowKey) && !overlap(a, b))) return undefined;
  // Names and then numbers after an empty column are a target and a weight that lost their source.
  if (c === undefined)
    return columns[0].kind === "filler" && a.kind !== b.kind && !named ? undefined : [a, b];
  if (startsWithTimes(a, b, c)) {
    return overlap(b, c) || (b.kind === "text" && c.kind === "text") ? [b, c] : undefined;
  }
  if (a.kind === "number" && b.kind === "text") {
    if (c.kind === "text" && (overlap(b, c) || isCounter(a))) return [b, c];
    // As in `1 knows 2`.
    if (isConstant(b) && overlap(a, c)) return undefined;
  }
  if (laterPairFits(candidates) || (named && isCounter(a) && !isCounter(b) && overlap(b, c)))
    return undefined;
  if (!isLabel(c, table) || (a.kind === "number" && b.kind === "number")) return [a, b];
  const belong = overlap(a, b) || (named && a.kind === b.kind);
  return belong && !overlap(a, c) && !overlap(b, c) ? [a, b] : undefined;
}

/** `free` are the columns that no other option has taken. */
export function chooseEnds(table: Table, free: readonly Profile[], journal: Journal): Ends {
  const { columns } = table;
  const source = chosenColumn(journal.options.sourceColumn, "--source-column", table, journal);
  const target = chosenColumn(journal.options.targetColumn, "--target-column", table, journal);
  if (source && target) return [source, target];
  const mayBeId = (column: Profile): boolean =>
    free.includes(column) && (column.kind !== "date" || free.length === 2);
  const named = findEnds(columns.map((column) => (mayBeId(column) ? column.name : "")));
  const found: Ends | undefined = named
    ? [columns[named.source], columns[named.target]]
    : endsByContent(table, free);
  if (found && !source && !target) {
    if (!named?.sure && columns.length > 2 && (found[1].at > 1 || (table.named && !named))) {
      const choice = `${mention(found[0])} and ${mention(found[1])}`;
      journal.note(`The ids were read from ${choice}; --source-column and --target-column choose others.`);
    }
    return found;
  }
  if (found && (found[0] === source || found[1] === target)) return found;
  if (found && (found[1] === source || found[0] === target)) return [found[1], found[0]];
  const shown = quote(table.named ? columns.map(titleOf).join(", ") : (table.rows[0]?.text ?? ""));
  const spaces = table.delimiter === " " ? " Ids with spaces need quotes, or another delimiter." : "";
  throw journal.refusal(
    `it is not clear which two columns of ${shown} hold the ids. Pass --source-column and --target-column.${spaces}`,
    table.rows[0]?.line,
  );
}
