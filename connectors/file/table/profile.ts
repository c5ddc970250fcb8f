import { isDate, isMissing, isNumber, isTimestamp } from "../values.js";
import type { Row } from "./sample.js";

/** What the sample holds in one column. */
export interface Profile {
  readonly at: number;
  /** Its name in the header; empty without one. */
  readonly name: string;
  /** The cells that are not empty. */
  readonly values: readonly string[];
  /** What most values are. `filler` is no content at all: nothing, or an arrow between the ids. */
  readonly kind: "filler" | "date" | "number" | "text";
  /** The share of the known values that could be Unix times. 0 and -1 stand for an unknown time. */
  readonly timestamps: number;
}

const share = (values: readonly string[], test: (value: string) => boolean): number =>
  values.length === 0 ? 0 : values.filter(test).length / values.length;

export const isUnknownTime = (value: string): boolean => isMissing(value) || /^(0(\.0*)?|-1)$/.test(value);

export function profileOf(rows: readonly Row[], at: number, name: string): Profile {
  const values = rows.map((row) => row.cells[at] ?? "").filter((value) => value !== "");
  const known = values.filter((value) => !isMissing(value));
  let kind: Profile["kind"] = "text";
  if (values.every((value) => /^(<?[-=]+>?|[:|→↔])$/.test(value))) kind = "filler";
  else if (share(known, isNumber) > 0.5) kind = "number";
  else if (share(known, isDate) > 0.5) kind = "date";
  const timestamps =
    kind === "number"
      ? share(
          values.filter((value) => !isUnknownTime(value)),
          isTimestamp,
        )
      : 0;
  return { at, name, values, kind, timestamps };
}

/** Whether two columns share a value, as the two ends of a graph's edges nearly always do. */
export function overlap(a: Profile, b: Profile): boolean {
  const values = new Set(a.values);
  return b.values.some((value) => values.has(value));
}

/** Whether the column numbers the rows. */
export const isCounter = ({ values }: Profile): boolean =>
  values.length > 1 && values.every((value, row) => value === String(Number(values[0]) + row));

export const titleOf = ({ name, at }: Profile): string => name || `column ${at + 1}`;
