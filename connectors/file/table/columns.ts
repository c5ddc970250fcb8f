/** Chooses the columns of the ids, the weight and the time: by option, else by name, else by content. */
import { type Journal, quote } from "../journal.js";
import { findEnds, isTimeName, isWeightName } from "../names.js";
import type { Column } from "../options.js";
import { isNumber } from "../values.js";
import { isCounter, overlap, type Profile, profileOf, titleOf } from "./profile.js";
import type { Row } from "./sample.js";

export interface Table {
  readonly rows: readonly Row[];
  readonly columns: readonly Profile[];
  readonly named: boolean;
  readonly delimiter: string;
  /** What the format says of the third and fourth columns. */
  readonly convention?: "konect" | "pattern" | "values";
}

export interface Roles {
  readonly source: Profile;
  readonly target: Profile;
  readonly weight?: Profile;
  readonly time?: Profile;
  /** Only its values say that the time column holds no weights, so later rows must bear that out. */
  readonly timeIsGuess: boolean;
}

const mention = (column: Profile): string => (column.name ? `column ${quote(column.name)}` : titleOf(column));
const capitalized = (text: string): string => text[0].toUpperCase() + text.slice(1);

function chosen(
  column: Column | undefined,
  flag: string,
  table: Table,
  journal: Journal,
): Profile | undefined {
  if (column === undefined) return undefined;
  const { columns } = table;
  const wanted = String(column);
  const byName = (same: (name: string) => boolean): Profile[] => columns.filter(({ name }) => same(name));
  const isPosition = typeof column === "number" || /^[1-9]\d*$/.test(column);
  const exact = byName((name) => name === wanted);
  const found =
    isPosition && Number(column) <= columns.length
      ? [columns[Number(column) - 1]]
      : exact.length > 0
        ? exact
        : byName((name) => name.toLowerCase() === wanted.toLowerCase());
  if (found.length === 1) return found[0];
  const known = table.named
    ? `The columns are ${columns
        .slice(0, 20)
        .map((each) => quote(titleOf(each)))
        .join(", ")}`
    : `There is no header, and ${columns.length} columns`;
  const cause = found.length === 0 ? "names no column" : "names several columns";
  throw journal.refusal(`${flag} ${quote(wanted)} ${cause}. ${known}; give a name, or a position from 1.`);
}

function endsByContent(table: Table, free: readonly Profile[], journal: Journal): Profile[] | undefined {
  const isExtra = ({ name }: Profile): boolean =>
    table.named && (/^_?(id|)$/i.test(name) || isWeightName(name) || isTimeName(name));
  if (table.columns.length <= 2 && !table.named)
    return [0, 1].map((at) => table.columns[at] ?? profileOf([], at, ""));
  const [a, b, c] = free.filter(
    (column) => column.kind !== "filler" && column.kind !== "date" && !isExtra(column),
  );
  if (b === undefined) return undefined;
  if (c === undefined) return [a, b];
  if (a.timestamps === 1 && b.timestamps === 0 && c.timestamps === 0 && new Set(a.values).size > 1) {
    return overlap(b, c) || (b.kind === "text" && c.kind === "text") ? [b, c] : undefined;
  }
  if (a.kind === "number" && b.kind === "text") {
    if (c.kind === "text" && (overlap(b, c) || isCounter(a))) return [b, c];
    if (new Set(b.values).size === 1 && b.values.length > 1 && overlap(a, c)) return undefined;
  }
  if (c.kind === "number" && isCounter(a) && !isCounter(b) && overlap(b, c)) {
    if (table.named) return undefined;
    if (a.values.length >= 10) {
      journal.note(
        "Column 1 was read as the source. If it numbers the rows, pass --source-column 2 --target-column 3.",
      );
    }
  }
  if (c.kind === "number" || !isLabel(c, table) || (a.kind === "number" && b.kind === "number"))
    return [a, b];
  return (overlap(a, b) || (table.named && a.kind === b.kind)) && !overlap(a, c) && !overlap(b, c)
    ? [a, b]
    : undefined;
}

/** A column of words in every row. One with gaps or numbers in it is rather a column of weights with faults. */
const isLabel = ({ kind, values }: Profile, { rows }: Table): boolean =>
  kind === "text" &&
  rows.length > 1 &&
  values.length === rows.length &&
  !values.some((value) => isNumber(value) || /^(\{|(-?inf(inity)?|nan|n\/a)$)/i.test(value));

function chooseEnds(table: Table, taken: readonly (Profile | undefined)[], journal: Journal): Profile[] {
  const source = chosen(journal.options.sourceColumn, "--source-column", table, journal);
  const target = chosen(journal.options.targetColumn, "--target-column", table, journal);
  if (source && target) return [source, target];
  const free = table.columns.filter((column) => !taken.includes(column));
  const mayBeId = (column: Profile): boolean =>
    free.includes(column) && (column.kind !== "date" || free.length === 2);
  const named = findEnds(table.columns.map((column) => (mayBeId(column) ? column.name : "")));
  const found = named
    ? [table.columns[named.source], table.columns[named.target]]
    : endsByContent(table, free, journal);
  if (found && !source && !target) {
    if (!named && table.columns.length > 2 && (table.named || found[1].at > 1)) {
      journal.note(
        `The ids were read from ${mention(found[0])} and ${mention(found[1])}; --source-column and --target-column choose others.`,
      );
    }
    return found;
  }
  if (found && (found[0] === source || found[1] === target)) return found;
  if (found && (found[1] === source || found[0] === target)) return found.toReversed();
  const shown = table.named ? table.columns.map(titleOf).join(", ") : table.rows[0].text;
  const spaces = table.delimiter === " " ? " Ids with spaces need quotes, or another delimiter." : "";
  throw journal.refusal(
    `it is not clear which two columns of ${quote(shown)} hold the ids. Pass --source-column and --target-column.${spaces}`,
    table.rows[0]?.line,
  );
}

/** Seconds since a recording began: whole, sorted, and from 0, which no weight is. */
const isElapsedTime = ({ values }: Profile): boolean =>
  values[0] === "0" &&
  new Set(values).size >= 10 &&
  values.every((value, row) => /^\d+$/.test(value) && +value >= +(values[row - 1] ?? 0));

const holdsTimes = (column: Profile): boolean =>
  column.kind === "date" ||
  column.timestamps === 1 ||
  isElapsedTime(column) ||
  (column.values.length > 0 && column.values.every((value) => value === "\\N"));

/** Refuses an unnamed column that could be weights and could be something else. */
function checkUnnamedWeight(weight: Profile, rest: readonly Profile[], table: Table, journal: Journal): void {
  const number = weight.at + 1;
  const refuse = (cause: string, other: string): never => {
    const row = table.rows.find(({ cells }) => cells.length > number) ?? table.rows[0];
    throw journal.refusal(
      `${cause}. Pass --weight ${number} if column ${number} holds weights, or else ${other}.`,
      row.line,
    );
  };
  const areYears =
    new Set(weight.values).size > 1 && weight.values.every((value) => /^(19|20)\d\d$/.test(value));
  if (areYears || (weight.timestamps > 0.5 && weight.values.every((value) => /^\d+$/.test(value)))) {
    refuse(
      `column ${number} has no name, and its values could be times or weights`,
      `--time-column ${number}`,
    );
  }
  const numbers = rest.filter(
    (column) => column.at > weight.at && column.kind === "number" && !holdsTimes(column),
  );
  const areWhole = (column: Profile): boolean => column.values.every((value) => /^\d+$/.test(value));
  if (numbers[0]?.at !== number || !areWhole(weight) || !areWhole(numbers[0])) return;
  if (table.delimiter === ",") {
    refuse(
      `columns ${number} and ${number + 1} could be one number with a decimal comma`,
      "put such numbers in quotes",
    );
  }
  if (numbers.length > 1 || numbers[0].values.length < weight.values.length) {
    refuse("the rows look like an adjacency list or matrix", "write one edge on each line");
  }
}

function guessWeight(
  rest: readonly Profile[],
  after: number,
  table: Table,
  journal: Journal,
): Profile | undefined {
  if (table.named) {
    const isValue = (column: Profile): boolean =>
      /^value$/i.test(column.name) && column.kind === "number" && !holdsTimes(column);
    const weight = rest.find(({ name }) => isWeightName(name)) ?? rest.find(isValue);
    const spare = rest.find(
      (column) =>
        column.kind === "number" &&
        !holdsTimes(column) &&
        !isTimeName(column.name) &&
        !/(^|id)$/i.test(column.name),
    );
    if (weight && !/weight/i.test(weight.name))
      journal.note(`${capitalized(mention(weight))} was read as the weight; --weight none ignores it.`);
    if (!weight && spare)
      journal.note(
        `${capitalized(mention(spare))} was ignored. If it holds weights, pass --weight ${spare.at + 1}.`,
      );
    return weight;
  }
  if (table.convention === "pattern") return undefined;
  const weight = rest.find(
    (column) =>
      column.at > after &&
      column.kind !== "filler" &&
      !holdsTimes(column) &&
      (table.convention !== undefined || !isLabel(column, table)),
  );
  if (weight && table.convention === undefined) {
    checkUnnamedWeight(weight, rest, table, journal);
    journal.note(`${capitalized(mention(weight))} was read as the weight; --weight none ignores it.`);
  }
  return weight;
}

function guessTime(rest: readonly Profile[], table: Table): Profile | undefined {
  if (table.convention === "konect" && rest.includes(table.columns[3])) return table.columns[3];
  return (
    rest.find(({ name, kind }) => isTimeName(name) && kind !== "text" && kind !== "filler") ??
    rest.find((column) => holdsTimes(column) && !/id$/i.test(column.name))
  );
}

export function chooseColumns(table: Table, journal: Journal): Roles {
  const { weight: weightOption, timeColumn } = journal.options;
  let weight = weightOption === "none" ? undefined : chosen(weightOption, "--weight", table, journal);
  let time = timeColumn === "none" ? undefined : chosen(timeColumn, "--time-column", table, journal);
  const [source, target] = chooseEnds(table, [weight, time], journal);
  const used = [source, target, weight, time].filter((column) => column !== undefined);
  if (new Set(used).size < used.length)
    throw journal.refusal("one column was chosen for two purposes. Check the column options.");
  const rest = table.columns.filter((column) => !used.includes(column));
  if (weightOption === undefined) weight = guessWeight(rest, Math.max(source.at, target.at), table, journal);
  if (timeColumn === undefined)
    time = guessTime(
      rest.filter((column) => column !== weight),
      table,
    );
  const timeIsGuess =
    !table.named &&
    !weight &&
    weightOption === undefined &&
    timeColumn === undefined &&
    time?.timestamps === 1;
  if (time && !table.named && timeColumn === undefined) {
    const otherwise = timeIsGuess ? ` If it holds weights, pass --weight ${time.at + 1}.` : "";
    journal.note(`${capitalized(mention(time))} was read as a time, not as a weight.${otherwise}`);
  }
  return { source, target, weight, time, timeIsGuess };
}
