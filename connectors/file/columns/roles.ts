/** Gives each column its role. Weights and times are chosen by option, else by name, else by content. */
import type { Journal } from "../journal.js";
import type { Column } from "../options.js";
import { isFriendName, isTimeName, isWeightName } from "./column-names.js";
import { findFriendColumns, separatorOf } from "./friend-columns.js";
import { chooseEnds } from "./id-columns.js";
import {
  chosenColumn,
  isCounter,
  isLabel,
  isRowKey,
  mention,
  type Profile,
  shared,
  type Table,
  titleOf,
} from "./profile.js";
import { holdsStatuses, isStatusName, type Judge, judgeOf } from "./status.js";

export interface Roles {
  readonly source: Profile;
  readonly target: Profile;
  /** All columns of friends, where there are several. `target` is the first. */
  readonly targets?: readonly Profile[];
  /** What separates the friends in a cell, where it holds several. */
  readonly separator?: string;
  readonly status: ReadonlyMap<Profile, Judge>;
  readonly weight?: Profile;
  readonly time?: Profile;
  /** The time column was guessed from its values and could hold weights, so later rows are checked too. */
  readonly timeIsGuess: boolean;
}

/** Whether the column holds seconds since a recording began: whole, sorted and starting at 0, which no weight does. */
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
  const ids = { values: table.columns.slice(0, 2).flatMap(({ values }) => values) };
  if (weight.kind === "text" && shared(weight, ids) > 0.5) {
    const quotes = table.delimiter === " " ? " If an id has a space in it, put it in quotes." : "";
    throw journal.refusal(
      `column ${number} holds ids too, as in an adjacency list. Pass --input-format adjacency-list if a row lists several friends.${quotes}`,
      table.rows.find(({ cells }) => cells.length >= number)?.line,
    );
  }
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
      "put such numbers in quotes. If a row lists several friends, pass --input-format adjacency-list",
    );
  }
  if (numbers.length > 1 || numbers[0].values.length < weight.values.length) {
    const zeros = numbers.some(
      ({ values }) => values.filter((value) => value === "0").length > values.length / 4,
    );
    const format = zeros ? "adjacency-matrix" : "adjacency-list";
    throw journal.refusal(
      `the rows look like an ${format.replace("-", " ")}. Pass --input-format ${format}, or --weight ${number} if they are edges with weights.`,
      table.rows[0].line,
    );
  }
}

function namedWeight(rest: readonly Profile[], journal: Journal): Profile | undefined {
  const numbers = rest.filter(
    (column) => column.kind === "number" && !holdsTimes(column) && !isTimeName(column.name),
  );
  const weight =
    rest.find(({ name }) => isWeightName(name)) ?? numbers.find(({ name }) => /^value$/i.test(name));
  const spare = numbers.find(
    (column) =>
      column.name !== "" && !/id$/i.test(column.name) && !isRowKey(column) && !isStatusName(column.name),
  );
  if (weight && !/weight/i.test(weight.name)) {
    journal.note(`The weights were read from ${mention(weight)}; --weight none ignores them.`);
  } else if (!weight && spare) {
    journal.note(
      `The numbers in ${mention(spare)} were ignored. If they are weights, pass --weight ${spare.at + 1}.`,
    );
  }
  return weight;
}

/** `rest` are the columns after the ids. */
function unnamedWeight(rest: readonly Profile[], table: Table, journal: Journal): Profile | undefined {
  if (table.convention === "pattern") return undefined;
  const candidates = rest.filter((column) => column.kind !== "filler" && !holdsTimes(column));
  if (table.convention === "konect") return candidates.find(({ at }) => at === 2);
  if (table.convention === "values") return candidates[0];
  const weight = candidates.find((column) => !isLabel(column, table));
  if (weight) {
    checkUnnamedWeight(weight, rest, table, journal);
    const [first, second] = table.columns;
    if (
      weight.at === 2 &&
      first.values.length > 5 &&
      isCounter(first) &&
      !isCounter(second) &&
      shared(second, weight) > 0
    ) {
      journal.note(
        "Column 1 was read as ids. If it only numbers the rows, pass --source-column 2 --target-column 3.",
      );
    }
    journal.note(`The weights were read from ${mention(weight)}; --weight none ignores them.`);
  } else if (candidates.length > 0) {
    journal.note(`The text in ${mention(candidates[0])} was ignored.`);
  }
  return weight;
}

function guessTime(rest: readonly Profile[], table: Table): Profile | undefined {
  if (table.convention === "konect" && rest.includes(table.columns[3])) return table.columns[3];
  // An index counts up from 0 as elapsed seconds do.
  const numbersRows = (column: Profile): boolean =>
    isElapsedTime(column) &&
    (isCounter(column) || isRowKey(column) || column.at === 0 || (table.named && column.name === ""));
  return (
    rest.find(
      ({ name, kind }) =>
        isTimeName(name) && kind !== "text" && (kind !== "filler" || table.rows.length === 0),
    ) ?? rest.find((column) => holdsTimes(column) && !/id$/i.test(column.name) && !numbersRows(column))
  );
}

/** Notes an unused column whose name and values look like more friends. */
function noteFurtherIds(
  rest: readonly Profile[],
  [source, ...targets]: readonly Profile[],
  journal: Journal,
): void {
  const ids = { values: [source, ...targets].flatMap(({ values }) => values) };
  const further = rest.find((column) => isFriendName(column.name) && shared(column, ids) > 0.5);
  if (further === undefined || journal.options.targetColumn !== undefined) return;
  const columns = [...targets, further].map(({ at }) => at + 1).join();
  journal.note(
    `The ids in ${mention(further)} were ignored. If they are friends too, pass --source-column ${source.at + 1} --target-column ${columns}.`,
  );
}

function statusColumns(rest: readonly Profile[], table: Table, journal: Journal): Map<Profile, Judge> {
  const { statusColumn, statusKeep } = journal.options;
  const status = new Map<Profile, Judge>();
  if (statusColumn === "none") return status;
  const given = chosenColumn(statusColumn, "--status-column", table, journal);
  for (const column of given ? [given] : rest) {
    const byValues = column.kind === "text" && holdsStatuses(column.values);
    const judge =
      judgeOf(titleOf(column), column === given, journal) ??
      (byValues ? judgeOf(titleOf(column), true, journal) : undefined);
    if (judge) status.set(column, judge);
  }
  if (
    statusKeep !== undefined &&
    !given &&
    ![...status.keys()].some(({ name, values }) => isStatusName(name) || holdsStatuses(values))
  ) {
    throw journal.refusal(
      "--status-keep was given, but no column is named like a status. Pass --status-column too.",
    );
  }
  return status;
}

export function chooseColumns(table: Table, journal: Journal): Roles {
  const { weight: weightOption, timeColumn, statusColumn } = journal.options;
  const apartFrom = (...taken: (Profile | undefined)[]): Profile[] =>
    table.columns.filter((column) => !taken.includes(column));
  const chosen = (option: Column | undefined, flag: string): Profile | undefined =>
    option === "none" ? undefined : chosenColumn(option, flag, table, journal);
  let weight = chosen(weightOption, "--weight");
  let time = chosen(timeColumn, "--time-column");
  const ids =
    findFriendColumns(table, journal) ??
    chooseEnds(table, apartFrom(weight, time, chosen(statusColumn, "--status-column")), journal);
  const [source, target] = ids;
  const used = [...ids, weight, time].filter((column) => column !== undefined);
  if (new Set(used).size < used.length) {
    throw journal.refusal("one column was chosen for two purposes. Check the column options.");
  }
  noteFurtherIds(apartFrom(...used), ids, journal);
  const status = statusColumns(apartFrom(...ids), table, journal);
  const separator = table.convention ? undefined : separatorOf(source, target, journal);
  const found = { source, target, targets: ids.length > 2 ? ids.slice(1) : undefined, separator, status };
  if (weightOption === undefined) {
    const rest = apartFrom(...used);
    const afterIds = rest.filter(
      (column) => column.at > source.at && column.at > target.at && !status.has(column),
    );
    weight = table.named ? namedWeight(rest, journal) : unnamedWeight(afterIds, table, journal);
  }
  if (timeColumn !== undefined) return { ...found, weight, time, timeIsGuess: false };

  // The date on which an edge was deleted or blocked is not the one on which it began.
  const endings = [...status.keys()].filter(({ name }) => !/accepted|confirmed|approved/i.test(name));
  time = guessTime(apartFrom(...ids, ...endings, weight), table);
  const timeIsGuess = !table.named && !weight && weightOption === undefined && time?.timestamps === 1;
  if (time && !table.named) {
    const otherwise = timeIsGuess ? ` If it holds weights, pass --weight ${time.at + 1}.` : "";
    journal.note(`Column ${time.at + 1} was read as a time, not as a weight.${otherwise}`);
  }
  return { ...found, weight, time, timeIsGuess };
}
