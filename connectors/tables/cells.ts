import { InputError } from "../../src/common/errors.js";
import { edgeSeconds, momentOf } from "../../src/common/time.js";
import { attributeValueProblem } from "../../src/network/attributes.js";
import { idProblem, weightProblem } from "../../src/network/events.js";
import { decimalText } from "./decimal.js";
import { isRow, type Row, shown, textOf, UNCHANGED } from "./row.js";

const own = (row: unknown, name: string): unknown =>
  isRow(row) && Object.hasOwn(row, name) ? row[name] : undefined;

/** Splitting a path takes longer than following it. A message may bring names of its own, so this is bounded. */
const MOST_PATHS = 1000;
const steps = new Map<string, string[] | null>();

/** The parts of a dotted path, or null for a plain name. */
function stepsOf(column: string): string[] | null {
  let parts = steps.get(column);
  if (parts === undefined) {
    parts = column.includes(".") ? column.split(".") : null;
    if (steps.size < MOST_PATHS) steps.set(column, parts);
  }
  return parts;
}

/** A column by its name or dotted path; undefined if it is missing or null. */
export function cell(row: Row, column: string | undefined): unknown {
  if (column === undefined) return undefined;
  const value = own(row, column) ?? stepsOf(column)?.reduce(own, row);
  if (!isRow(value)) return value ?? undefined;
  // Debezium writes a NUMERIC without a fixed scale as { scale: 0, value: "AQ==" }.
  if (typeof value.scale === "number" && (typeof value.value === "string" || Buffer.isBuffer(value.value))) {
    return decimalText(value.value, value.scale);
  }
  // The Neo4j connector's extended mode wraps each value as { type: "I64", I64: 7, S: null, ... }.
  const slot = own(value, "type");
  return (typeof slot === "string" ? own(value, slot) : value) ?? undefined;
}

/** Whether the row has the column, even if it is null there. */
export function hasColumn(row: Row, column: string): boolean {
  if (Object.hasOwn(row, column)) return true;
  const dot = column.indexOf(".");
  const inner = dot < 0 ? undefined : own(row, column.slice(0, dot));
  return inner === null || (isRow(inner) && hasColumn(inner, column.slice(dot + 1)));
}

export const isInteger = (value: unknown): boolean =>
  typeof value === "bigint" || Number.isSafeInteger(value);

export function idOf(value: unknown, column: string): string {
  if (value === UNCHANGED) return UNCHANGED;
  if (Buffer.isBuffer(value)) {
    throw new InputError(
      `The id in "${column}" is bytes. Say what they hold with binaryIds, such as binaryIds: uuid.`,
    );
  }
  const id = isInteger(value) ? String(value) : value;
  const problem = typeof id === "string" ? idProblem(id) : "is neither text nor a whole number";
  if (problem === undefined) return id as string;
  throw new InputError(`The id ${shown(value)} in "${column}" ${problem}. Fix its producer, or the mapping.`);
}

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** NaN unless the value is a number, or its digits. */
const numberOf = (value: unknown): number =>
  typeof value === "number" || typeof value === "bigint" || (typeof value === "string" && DECIMAL.test(value))
    ? Number(value)
    : Number.NaN;

export function weightOf(value: unknown, column: string): number {
  const weight = numberOf(value);
  const problem = weightProblem(weight);
  if (problem === undefined) return weight;
  const fix = !Number.isNaN(weight)
    ? "Fix the row, or remove fields.weight."
    : "For a DECIMAL column without schemas, set Debezium's decimal.handling.mode to string; or remove fields.weight.";
  throw new InputError(`The weight ${shown(value)} in "${column}" ${problem}. ${fix}`);
}

/** A DATE column counts days, and no edge was made in the first 28 hours of 1970. */
const MOST_DAYS = 100_000;
const DAY_MS = 86_400_000;

/** A number counts days, seconds, milliseconds, microseconds or nanoseconds, by its size. */
function millisecondsOf(value: unknown): number | undefined {
  const count = numberOf(value);
  return Math.abs(count) < MOST_DAYS ? count * DAY_MS : momentOf(Number.isNaN(count) ? value : count)?.at;
}

/** MySQL's zero date, PostgreSQL's infinities, and 9999-12-31 as text, in days, and in finer units. */
const NEVER = /^(0000-00-00.*|-?infinity|9999-12-3.*|2932896|25340[12]\d{6}(\d{3}){0,2}|-?922337203\d{10})$/i;

/** Whether a column that cannot be null holds a stand-in for "no time", such as the first day of 1970 or of the year 1. */
function isNoTime(value: unknown): boolean {
  const at = millisecondsOf(value) ?? Number.NaN;
  return Math.abs(at) < DAY_MS || at < Date.UTC(1901, 0) || NEVER.test(textOf(value));
}

/** Unix seconds, or undefined for no time. */
export function secondsOf(value: unknown, column: string): number | undefined {
  if (value === undefined || isNoTime(value)) return undefined;
  const at = millisecondsOf(value);
  if (at !== undefined) return edgeSeconds(at / 1000);
  throw new InputError(
    `The time ${shown(value)} in "${column}" is neither ISO text nor a Unix time. Fix the row, or correct the setting that names this column.`,
  );
}

/** An attribute's value, or null for none. */
export function attributeOf(value: unknown, column: string): string | null {
  if (value === undefined) return null;
  if (value === UNCHANGED) return UNCHANGED;
  const problem = typeof value === "object" ? "is not a single value" : attributeValueProblem(String(value));
  if (problem === undefined) return String(value);
  throw new InputError(
    `The value ${shown(value)} in "${column}" ${problem}. Fix the row, or fields.attributes.`,
  );
}

/** One or two bytes in base64, as BIT, BINARY and DECIMAL flags arrive in JSON, or any number of zero bytes. */
const FLAG_IN_BASE64 = /^([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=|(AAAA)+(AA==|AAA=)?)$/;

/** A flag as a word. Bytes are a number, unless they are one letter or digit. */
function flagText(value: unknown): string {
  const bytes =
    typeof value === "string" && FLAG_IN_BASE64.test(value) ? Buffer.from(value, "base64") : value;
  if (!Buffer.isBuffer(bytes)) return textOf(value).trim();
  const text = bytes.toString("latin1");
  return /^[0fn]$/i.test(text) ? text : String(bytes.some((byte) => byte !== 0));
}

/** Whether a flag or a soft-delete column is set: any value but null, a usual spelling of false, and "no time". */
export const isSet = (value: unknown): boolean =>
  value !== undefined &&
  value !== false &&
  !/^(false|f|no|n|off|null|0|)$/i.test(flagText(value)) &&
  !isNoTime(value);

/** How far a database's clock may be ahead of ours, if its times have no zone. */
const CLOCK_AHEAD_MS = DAY_MS;

/** Like `isSet`, but it refuses a value that is neither a plain yes nor a time that has passed. */
export function isClearlySet(value: unknown, column: string): boolean {
  if (!isSet(value)) return false;
  const isYes = /^(true|t|yes|y|on|1|-1|deleted)$/i.test(flagText(value));
  // A small number may be a date in days, but also a status such as 2 for "banned".
  const at = millisecondsOf(value) ?? Number.NaN;
  if (isYes || (at > Date.UTC(1990, 0) && at < Date.now() + CLOCK_AHEAD_MS)) return true;
  throw new InputError(
    `The value ${shown(value)} in "${column}" is neither a flag nor a time that has passed, so the person is not erased. For a status column, use fields.op, and map its values under ops.`,
  );
}
