import { InputError } from "../../src/common/errors.js";
import { edgeSeconds, momentOf } from "../../src/common/time.js";
import { attributeValueProblem } from "../../src/network/attributes.js";
import { idProblem, weightProblem } from "../../src/network/events.js";
import { decimalText } from "./decimal.js";
import { isRow, type Row, shown } from "./row.js";

const own = (row: unknown, name: string): unknown =>
  isRow(row) && Object.hasOwn(row, name) ? row[name] : undefined;

/** A column by its name or dotted path; undefined if it is missing or null. */
export function cell(row: Row, column: string | undefined): unknown {
  if (column === undefined) return undefined;
  const value = own(row, column) ?? (column.includes(".") ? column.split(".").reduce(own, row) : undefined);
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

/** Debezium counts a DATE in days, and no edge was made in the first 28 hours of 1970. */
const MOST_DAYS = 100_000;
const DAY_SECONDS = 86_400;

/** Unix seconds. A number counts days, seconds, milliseconds, microseconds or nanoseconds, by its size. */
export function secondsOf(value: unknown, column: string): number {
  const count = numberOf(value);
  const moment = momentOf(count < MOST_DAYS ? count * DAY_SECONDS : Number.isNaN(count) ? value : count);
  if (moment) return edgeSeconds(moment.at / 1000);
  throw new InputError(
    `The time ${shown(value)} in "${column}" is neither ISO text nor a Unix time. Fix the row, or remove fields.time.`,
  );
}

/** An attribute's value, or null for none. */
export function attributeOf(value: unknown, column: string): string | null {
  if (value === undefined) return null;
  const problem = typeof value === "object" ? "is not a single value" : attributeValueProblem(String(value));
  if (problem === undefined) return String(value);
  throw new InputError(
    `The value ${shown(value)} in "${column}" ${problem}. Fix the row, or fields.attributes.`,
  );
}

/** Whether a soft-delete column is set: a flag in any usual spelling, or a time. */
export const isSet = (value: unknown): boolean =>
  value !== undefined && !/^(false|f|no|n|0|)$/i.test(String(value));
