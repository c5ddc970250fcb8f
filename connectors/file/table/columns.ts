/** Gives each column its role. Weights and times are chosen by option, else by name, else by content. */
import type { Journal } from "../journal.js";
import { isTimeName, isWeightName } from "../names.js";
import { chooseEnds } from "./ends.js";
import { chosenColumn, isLabel, mention, type Profile, type Table } from "./profile.js";

export interface Roles {
  readonly source: Profile;
  readonly target: Profile;
  readonly weight?: Profile;
  readonly time?: Profile;
  /** Only its values say that the time column holds no weights, so later rows must bear that out. */
  readonly timeIsGuess: boolean;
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

function namedWeight(rest: readonly Profile[], journal: Journal): Profile | undefined {
  const numbers = rest.filter(
    (column) => column.kind === "number" && !holdsTimes(column) && !isTimeName(column.name),
  );
  const weight =
    rest.find(({ name }) => isWeightName(name)) ?? numbers.find(({ name }) => /^value$/i.test(name));
  const spare = numbers.find(({ name }) => name !== "" && !/id$/i.test(name));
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
    journal.note(`The weights were read from ${mention(weight)}; --weight none ignores them.`);
  } else if (candidates.length > 0) {
    journal.note(`The text in ${mention(candidates[0])} was ignored.`);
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
  const apartFrom = (...taken: (Profile | undefined)[]): Profile[] =>
    table.columns.filter((column) => !taken.includes(column));
  let weight = weightOption === "none" ? undefined : chosenColumn(weightOption, "--weight", table, journal);
  let time = timeColumn === "none" ? undefined : chosenColumn(timeColumn, "--time-column", table, journal);
  const [source, target] = chooseEnds(table, apartFrom(weight, time), journal);
  const used = [source, target, weight, time].filter((column) => column !== undefined);
  if (new Set(used).size < used.length) {
    throw journal.refusal("one column was chosen for two purposes. Check the column options.");
  }
  if (weightOption === undefined) {
    const rest = apartFrom(...used);
    const afterIds = rest.filter(({ at }) => at > source.at && at > target.at);
    weight = table.named ? namedWeight(rest, journal) : unnamedWeight(afterIds, table, journal);
  }
  if (timeColumn !== undefined) return { source, target, weight, time, timeIsGuess: false };

  time = guessTime(apartFrom(source, target, weight), table);
  const timeIsGuess = !table.named && !weight && weightOption === undefined && time?.timestamps === 1;
  if (time && !table.named) {
    const otherwise = timeIsGuess ? ` If it holds weights, pass --weight ${time.at + 1}.` : "";
    journal.note(`Column ${time.at + 1} was read as a time, not as a weight.${otherwise}`);
  }
  return { source, target, weight, time, timeIsGuess };
}
