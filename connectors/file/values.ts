/** Weights and times as people write them. A parser returns the number, or else what is wrong. */
import { unitsPerSecond } from "../../src/common/time.js";
import { weightProblem } from "../../src/network/events.js";
import type { ReadOptions } from "./options.js";

export type DecimalMark = ReadOptions["decimal"];

const WITH_POINT = /^[+-]?(\d+(\.\d*)?|[1-9]\d{0,2}([, '’\u00a0\u202f]\d{3})+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?(\d+(,\d*)?|[1-9]\d{0,2}([. '’\u00a0\u202f]\d{3})+(,\d*)?|,\d+)(e[+-]?\d+)?$/i;
const NOT_OF_A_NUMBER = /[^\d.e+-]/gi;

const withPoint = (text: string): number =>
  WITH_POINT.test(text) ? Number(text.replace(NOT_OF_A_NUMBER, "")) : Number.NaN;
const withComma = (text: string): number =>
  WITH_COMMA.test(text)
    ? Number(text.replaceAll(".", "").replace(",", ".").replace(NOT_OF_A_NUMBER, ""))
    : Number.NaN;

/** The number under either decimal mark, or NaN. `mark` settles `1.234` and `1,234`. */
export function toNumber(text: string, mark: DecimalMark = "point"): number {
  const value = mark === "point" ? withPoint(text) : withComma(text);
  if (!Number.isNaN(value)) return value;
  return mark === "point" ? withComma(text) : withPoint(text);
}

export const isNumber = (text: string): boolean => WITH_POINT.test(text) || WITH_COMMA.test(text);

/** A column's decimal mark, if some values can be read only with that mark and none only with the other. */
export function decimalMarkOf(values: readonly string[], delimiter: string): DecimalMark {
  const point = values.some((text) => WITH_POINT.test(text) && !WITH_COMMA.test(text));
  const comma = values.some((text) => WITH_COMMA.test(text) && !WITH_POINT.test(text));
  if (point || comma) return point === comma ? undefined : point ? "point" : "comma";
  // Spreadsheets separate by semicolons where the comma is the decimal mark.
  return delimiter === ";" && values.some((value) => value.includes(",")) ? "comma" : undefined;
}

/** Without a `mark`, `1.234` has a decimal point and `1,234` could be either. */
export function parseWeight(text: string, mark: DecimalMark): number | { cause: string; remedy: string } {
  if (mark === undefined && /^\+?[1-9]\d{0,2},\d{3}$/.test(text)) {
    return {
      cause: "may have a decimal comma or a thousands separator",
      remedy: "--decimal comma or --decimal point",
    };
  }
  const weight = toNumber(text, mark);
  const cause = weightProblem(weight);
  if (cause === undefined) return weight;
  // Ignoring the column would turn dislike, or no tie at all, into a friendship.
  const remedy = "--skip-bad-rows to drop such rows";
  if (weight < 0) return { cause: `${cause}, and a row with a negative weight is not a friendship`, remedy };
  return { cause, remedy: weight === 0 ? remedy : "--weight none to ignore the column" };
}

/** How R and SQL write a weight that was never given. */
export const isAbsentWeight = (text: string): boolean => /^(|NA|NULL|\\N)$/.test(text);

export const truthOf = (text: string): boolean | undefined =>
  /^(1(\.0)?|t(rue)?|y(es)?)$/i.test(text)
    ? true
    : /^(0(\.0)?|f(alse)?|no?)$/i.test(text)
      ? false
      : undefined;

export const isTruthWord = (text: string): boolean => /^(true|false|yes|no)$/i.test(text);

/** The plain values in a Python dictionary, as networkx writes an edge's attributes. */
export function dictionaryEntries(text: string): Map<string, string> {
  const entry = /[{ ,]['"]+([^'"]+)['"]+: ?(?:np\.\w+\()?(?:'([^']*)'|"([^"]*)"|([^,;|\t)}]*))/g;
  return new Map(
    Array.from(text.matchAll(entry), ([, key, single, double, bare]) => [key, single ?? double ?? bare]),
  );
}

const CLOCK = String.raw`(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(am|pm)?\s*(?:z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?`;
const NUMERIC_DATE = new RegExp(
  String.raw`^(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?:[t ,]+${CLOCK}(?:\[.*\])?)?$`,
  "i",
);
const CLOCK_ONLY = new RegExp(`^${CLOCK}$`, "i");
const MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*";
const WORDED_DATE = new RegExp(
  String.raw`^(\w{3,9},? )?(\d\d?[ -]${MONTH}[ -]\d\d|${MONTH}\.? \d\d?,? \d\d)`,
  "i",
);
const COMPACT_DATE =
  /^((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(?:T?([01]\d|2[0-3])([0-5]\d)([0-5]\d)Z?)?$/;
const YEAR_AND_MONTH = /^(19|20)\d\d-(0[1-9]|1[0-2])$/;

/** Unix seconds from 1973 on. An unnamed number this large is far likelier a time than a weight. */
const EARLIEST_UNIX_TIME = 1e8;

export const isClock = (text: string): boolean => CLOCK_ONLY.test(text);

/** A date or a time of day that could not be taken for a number. */
export function isDate(text: string): boolean {
  const parts = NUMERIC_DATE.exec(text);
  // `1.2.3` is a version or an outline number.
  if (parts)
    return parts[1].length === 4 || parts[4].length === 4 || (parts[4].length === 2 && text.length > 5);
  return isClock(text) || WORDED_DATE.test(text) || YEAR_AND_MONTH.test(text) || /^\d{8}T\d{6}Z?$/.test(text);
}

/** Unix seconds down to nanoseconds, or a date such as 20240131. */
export function isTimestamp(text: string): boolean {
  const value = toNumber(text);
  return (value >= EARLIEST_UNIX_TIME && value < 1e19) || COMPACT_DATE.test(text);
}

/** Whether the word says that a row removes an edge. */
export const isRemoval = (text: string): boolean =>
  /^(deleted?|removed?|block(ed)?|erase|unfriend|unfollow)$/i.test(text);

/** How exports write a value that is not known. */
export const isMissing = (text: string): boolean => /^(|\\N|null|none|nan|nat|#?n\/?a|<NA>|-)$/i.test(text);

function numericDate(parts: RegExpExecArray): number {
  const [, first, separator, second, last, hours = "0", minutes = "0", seconds = "0", half, sign] = parts;
  // Only year-month-day and day.month.year mean the same everywhere.
  if (first.length !== 4 && (separator !== "." || last.length !== 4)) return Number.NaN;
  const [year, day] = first.length === 4 ? [+first, +last] : [+last, +first];
  const midnight = new Date(Date.UTC(year, +second - 1, day));
  if (midnight.getUTCMonth() !== +second - 1) return Number.NaN;
  const hour = half ? (+hours % 12) + (half.toLowerCase() === "pm" ? 12 : 0) : +hours;
  const offset = sign ? Number(`${sign}1`) * (60 * +parts[10] + +(parts[11] ?? 0)) : 0;
  return (
    midnight.getTime() / 1000 + 3600 * hour + 60 * (+minutes - offset) + toNumber(seconds.replace(",", "."))
  );
}

/** Unix seconds, or NaN. A time without a zone is UTC, and a number too small for a Unix time stands as it is. */
export function parseTime(text: string): number {
  const compact = COMPACT_DATE.exec(text);
  if (compact) {
    const [year, month, ...rest] = compact.slice(1).map((part) => Number(part ?? 0));
    return Date.UTC(year, month - 1, ...rest) / 1000;
  }
  const value = toNumber(text);
  if (Number.isFinite(value)) return value / unitsPerSecond(value);
  const parts = NUMERIC_DATE.exec(text);
  if (parts) return numericDate(parts);
  if (YEAR_AND_MONTH.test(text)) return Date.parse(text) / 1000;
  if (!WORDED_DATE.test(text)) return Number.NaN;
  const hasZone = /:\d\d ?([+-]\d|z|utc|gmt|[ecmp][sd]t)/i.test(text);
  return Date.parse(hasZone ? text : `${text} UTC`) / 1000;
}
