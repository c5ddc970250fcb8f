import { InputError } from "../../../src/graph/errors.js";
import { idProblem, weightProblem } from "../../../src/graph/events.js";
import { isRow, type Row, shown } from "./format.js";

const own = (row: unknown, name: string): unknown =>
  isRow(row) && Object.hasOwn(row, name) ? row[name] : undefined;

/** A column by its name or dotted path; undefined if it is missing or null. */
export function cell(row: Row, column: string | undefined): unknown {
  if (column === undefined) return undefined;
  const value = own(row, column) ?? (column.includes(".") ? column.split(".").reduce(own, row) : undefined);
  // The Neo4j connector's extended mode wraps each value as { type: "I64", I64: 7, S: null, ... }.
  const slot = own(value, "type");
  return (typeof slot === "string" ? own(value, slot) : value) ?? undefined;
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

export function weightOf(value: unknown, column: string): number {
  const numeric = typeof value === "bigint" || (typeof value === "string" && DECIMAL.test(value));
  const weight = (numeric ? Number(value) : value) as number;
  const problem = weightProblem(weight);
  if (problem === undefined) return weight;
  const fix =
    typeof weight === "number"
      ? "Fix the row, or remove fields.weight."
      : "For a DECIMAL column, set Debezium's decimal.handling.mode to double; or remove fields.weight.";
  throw new InputError(`The weight ${shown(value)} in "${column}" ${problem}. ${fix}`);
}

/** Whether a soft-delete column is set: a flag in any usual spelling, or a time. */
export const isSet = (value: unknown): boolean =>
  value !== undefined && !/^(false|f|no|n|0|)$/i.test(String(value));
