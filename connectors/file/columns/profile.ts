import { type Journal, quote } from "../journal.js";
import type { Column } from "../options.js";
import { type Row, SAMPLE_ROWS } from "../table/sample.js";
import { isDate, isMissing, isNumber, isTimestamp } from "../values.js";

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

export const profileOf = (rows: readonly Row[], at: number, name: string): Profile =>
  profileOfValues(
    rows.map((row) => row.cells[at] ?? ""),
    at,
    name,
  );

export function profileOfValues(cells: readonly string[], at: number, name: string): Profile {
  const values = cells.filter((value) => value !== "");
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

/** Whether the column numbers the rows. */
export const isCounter = ({ values }: Profile): boolean =>
  values.length > 1 && values.every((value, row) => value === String(Number(values[0]) + row));

export const isDistinct = ({ values }: Profile): boolean => new Set(values).size === values.length;

export const isRowKey = ({ name }: Pick<Profile, "name">): boolean =>
  /^(_?id|uuid|pk|index|(row|edge|link|tie|friendship|relation(ship)?|request|record|entry)[ _]?(id|no|num|number)|row|edge|no\.?|nr\.?|unnamed: 0|level_0)$|:id\b/i.test(
    name,
  );

/** The share of the distinct values of `a` that `b` has too. The two ends of a graph's edges share many. */
export function shared(a: Pick<Profile, "values">, b: Pick<Profile, "values">): number {
  const [own, others] = [new Set(a.values.filter((value) => !isMissing(value))), new Set(b.values)];
  return [...own].filter((value) => others.has(value)).length / Math.max(own.size, 1);
}

export const titleOf = ({ name, at }: Profile): string => name || `column ${at + 1}`;

export const mention = (column: Profile): string =>
  column.name ? `column ${quote(column.name)}` : titleOf(column);

export interface Table {
  readonly rows: readonly Row[];
  readonly columns: readonly Profile[];
  readonly named: boolean;
  readonly delimiter: string;
  /** What the format says of the columns. `records` are JSON objects, whose fields have no order. */
  readonly convention?: "konect" | "pattern" | "values" | "records";
}

/** The first columns' names, for a message. */
export const namesOf = ({ columns }: Table): string =>
  columns
    .slice(0, 20)
    .map((column) => quote(titleOf(column)))
    .join(", ");

/** Whether the column has a word in every row. With gaps or numbers in it, it is more likely a column of faulty weights. */
export const isLabel = ({ kind, values }: Profile, { rows }: Table): boolean =>
  kind === "text" &&
  rows.length > 1 &&
  values.length === rows.length &&
  !values.some((value) => isNumber(value) || /^(\{|(-?inf(inity)?|nan|n\/a)$)/i.test(value));

/** The column that an option names, if the option is given. */
export function chosenColumn(
  option: Column | undefined,
  flag: string,
  table: Table,
  journal: Journal,
): Profile | undefined {
  if (option === undefined) return undefined;
  const { columns, rows, named } = table;
  const wanted = String(option);
  if (/^[1-9]\d*$/.test(wanted)) {
    const at = Number(wanted) - 1;
    if (at < columns.length) return columns[at];
    // Weights may begin only below the sample.
    if (at === columns.length && !named && rows.length === SAMPLE_ROWS) return profileOf(rows, at, "");
  }
  const exact = columns.filter(({ name }) => name === wanted);
  const found =
    exact.length > 0 ? exact : columns.filter(({ name }) => name.toLowerCase() === wanted.toLowerCase());
  if (found.length === 1) return found[0];
  const known = named ? `The columns are ${namesOf(table)}` : `There are ${columns.length}, and no header`;
  const cause = found.length === 0 ? "names no column" : "names several columns";
  throw journal.refusal(`${flag} ${quote(wanted)} ${cause}. ${known}; give a name, or a position from 1.`);
}
