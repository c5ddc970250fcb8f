/** What Debezium sends in place of a large value that an update did not change. */
import { type Row, UNCHANGED } from "../../tables/row.js";

const TEXT = "__debezium_unavailable_value";
const BYTES = Buffer.from(TEXT);
const BASE64 = BYTES.toString("base64");

const isPlaceholder = (value: unknown): boolean =>
  value === TEXT || value === BASE64 || (Buffer.isBuffer(value) && value.equals(BYTES));

function hasPlaceholder(row: Row): boolean {
  for (const column in row) if (isPlaceholder(row[column])) return true;
  return false;
}

export const withoutPlaceholders = (row: Row): Row =>
  hasPlaceholder(row)
    ? Object.fromEntries(Object.entries(row).filter(([, value]) => !isPlaceholder(value)))
    : row;

/** The row with the value from its old image, or else `UNCHANGED`, for each placeholder. A key-only image has "" there. */
export function withUnchanged(row: Row, before: Row = {}): Row {
  if (!hasPlaceholder(row)) return row;
  const cells = Object.entries(row).map(([column, value]) => [
    column,
    isPlaceholder(value) ? before[column] || UNCHANGED : value,
  ]);
  return Object.fromEntries(cells);
}
