/** Chooses the two columns of ids: by option, else by name, else by content. */
import type { Journal } from "../journal.js";
import {
  findEnds,
  isFriendName,
  isPersonName,
  isPluralName,
  isTimeName,
  isWeightName,
} from "./column-names.js";
import { areKeysAndNames, doubtAbout, type Ends, unclearIds } from "./evidence.js";
import { findSeparator, splitList } from "./list-cells.js";
import {
  chosenColumn,
  isCounter,
  isDistinct,
  isLabel,
  isRowKey,
  mention,
  type Profile,
  shared,
  type Table,
} from "./profile.js";

const overlap = (a: Profile, b: Profile): boolean => shared(a, b) > 0;
const isConstant = ({ values }: Profile): boolean => values.length > 1 && new Set(values).size === 1;

const isBinary = ({ values }: Profile): boolean =>
  values.length > 3 && values.every((value) => value === "0" || value === "1");

const arePair = (x: Profile, y: Profile): boolean =>
  x.values.some((value, row) => value !== y.values[row]) && shared(x, y) > 0.5 && shared(y, x) > 0.5;

/** Two later columns that look like the ends while the first two do not, as after a row number or a time. */
function laterPair([a, b, ...rest]: readonly Profile[]): Ends | undefined {
  if (a.values.length < 20 || isConstant(a) || shared(a, b) > 0.5) return undefined;
  const later = [b, ...rest.slice(0, 3)].filter(({ values }) => new Set(values).size >= 10);
  return later.flatMap((x) => later.filter((y) => arePair(x, y)).map((y): Ends => [x, y]))[0];
}

/** Whether `key` only numbers the rows of the edges between `x` and `y`. */
function numbersRows(key: Profile, x: Profile, y: Profile, named: boolean): boolean {
  if (key.values.length < 3 || x.kind !== y.kind || x.kind === "date" || !isDistinct(key) || isCounter(x))
    return false;
  const isStranger = !overlap(key, x) && !overlap(key, y);
  const isOfPeople = ({ name }: Profile): boolean =>
    isPersonName(name) || isFriendName(name) || /id\d?$/i.test(name);
  if (named && !isPersonName(key.name) && isCounter(key) && isOfPeople(x) && isOfPeople(y) && overlap(x, y))
    return true;
  if (named && !isPersonName(key.name))
    return arePair(x, y) ? isStranger || shared(key, x) < 0.7 : isStranger && overlap(x, y);
  if (!isCounter(key) || Number(key.values[0]) > 1 || y.values.some((value) => /\.\d*[1-9]/.test(value)))
    return false;
  // Otherwise the three are a source, a target and a weight, and a weight is small.
  if (isStranger)
    return shared(x, y) > 0.3 || shared(y, x) > 0.3 || (overlap(x, y) && new Set(y.values).size > 100);
  // A graph has more edges than people.
  const areFewer = [...x.values, ...y.values].every((id) => 1.5 * Number(id) < key.values.length);
  return !named && arePair(x, y) && areFewer && new Set(y.values).size >= 10;
}

/** The column with each of its lists split into ids. */
function itemsOf(column: Profile, other: Profile): Profile {
  const separator = findSeparator(column.values, column.name, other.values);
  return separator
    ? { ...column, values: column.values.flatMap((cell) => splitList(cell, separator)) }
    : column;
}

/**
 * Corrects a choice by name from the values. `id` may hold the people or only number the rows, and beside `name`
 * the friends may be given by another column's keys.
 */
function checkedByContent([source, target]: Ends, free: readonly Profile[]): Ends {
  const others = free.filter((column) => column !== source && column !== target && column.name !== "");
  const separator = findSeparator(target.values, target.name, []);
  const friends = itemsOf(target, source);
  // The sample of a large file holds the rows of few friends, so there the form of the key decides.
  const isByKey = areKeysAndNames([source, friends]);
  const isCount =
    target.kind === "number" &&
    !separator &&
    friends.values.length <= source.values.length &&
    !/id$/i.test(target.name);
  if (separator || isByKey || isPluralName(target.name) || source.kind !== target.kind) {
    const rivals = others.filter(
      (column) =>
        ((isRowKey(column) || isPersonName(column.name)) && shared(friends, column) >= 0.5) ||
        (isByKey && !isCount && isRowKey(column) && areKeysAndNames([source, column])),
    );
    const rival = rivals.find((column) => !isRowKey(column)) ?? rivals[0];
    if (
      rival &&
      shared(friends, source) === 0 &&
      (separator || !isPersonName(source.name) || source.kind === "text")
    )
      return [rival, target];
    if (separator) return [source, target];
  }
  const idLike = others.filter((column) => !isRowKey(column) && column.kind === target.kind);
  if (isRowKey(source) && isDistinct(source)) {
    const rival = idLike.find(
      (column) =>
        isPersonName(column.name) &&
        (target.kind === "number" || overlap(column, target) || !overlap(source, target)),
    );
    const partner = rival ?? idLike.find((column) => /id$/i.test(column.name) && arePair(column, target));
    if (partner) return [partner, target];
  }
  // In a table of contacts, `contact_id` is the row's own key.
  const partner =
    target.at === 0 &&
    isCounter(target) &&
    idLike.find((column) => numbersRows(target, source, column, true));
  if (!partner) return [source, target];
  return partner.at < source.at ? [partner, source] : [source, partner];
}

/** Unix times from 1998 to 2033, in seconds down to nanoseconds, or dates such as 20240131. */
const RECENT_TIME = /^((9\d{8}|1\d{9})(\d{3}){0,3}(\.\d+)?|(19|20)\d{6})$/;

/** Whether the first column holds times. Ids can be as large, so the times must be recent and two id columns must follow. */
function startsWithTimes(a: Profile, b: Profile, c: Profile): boolean {
  const areTimes =
    a.timestamps === 1 && new Set(a.values).size > 1 && a.values.every((value) => RECENT_TIME.test(value));
  const areIds = ({ kind, timestamps, values }: Profile): boolean =>
    kind === "text" || (timestamps === 0 && values.every((value) => /^\d+$/.test(value)));
  return areTimes && areIds(b) && areIds(c);
}

function endsByContent(table: Table, free: readonly Profile[]): Ends | undefined {
  const { columns, named } = table;
  if (columns.length === 2 && !named) return [columns[0], columns[1]];
  const isNamedExtra = ({ name }: Profile): boolean => name === "" || isWeightName(name) || isTimeName(name);
  const isExtra = (column: Profile): boolean =>
    column.kind === "filler" || column.kind === "date" || isRowKey(column) || (named && isNamedExtra(column));
  const candidates = free.filter((column) => !isExtra(column));
  const [a, b, c] = candidates;
  // A table with a row key, whose other columns share no value, is a list of nodes.
  if (b === undefined || (columns.some(isRowKey) && !overlap(a, b))) return undefined;
  // After an empty first column, names and numbers are targets and weights whose sources are missing.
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
  if (numbersRows(a, b, c, named)) return [b, c];
  if (laterPair(candidates) || (named && isCounter(a) && !isCounter(b) && overlap(b, c))) return undefined;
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
    ? source || target
      ? [columns[named.source], columns[named.target]]
      : checkedByContent([columns[named.source], columns[named.target]], free)
    : endsByContent(table, free);
  if (found && !source && !target) {
    const doubt = doubtAbout([found[0], itemsOf(found[1], found[0])], table, named !== undefined);
    if (doubt) throw unclearIds(table, free, journal, doubt);
    if (table.named && !named && columns.length > 3 && found.every(isBinary)) {
      throw journal.refusal(
        "the columns that would be the ids hold zeros and ones, as in a matrix. Pass --input-format adjacency-matrix, or else --source-column and --target-column.",
        table.rows[0].line,
      );
    }
    const byName = found[0].at === named?.source && found[1].at === named.target;
    const isPlain = byName && (named.sure || table.convention === "records");
    if (!isPlain && columns.length > 2 && (found[1].at > 1 || (table.named && !byName))) {
      const choice = `${mention(found[0])} and ${mention(found[1])}`;
      journal.note(`The ids were read from ${choice}; --source-column and --target-column choose others.`);
    }
    return found;
  }
  if (found && (found[0] === source || found[1] === target)) return found;
  if (found && (found[1] === source || found[0] === target)) return [found[1], found[0]];
  throw unclearIds(table, free, journal);
}
