import type { GraphEvent, LoggedRename, OrderedEvent } from "../../src/network/events.js";
import type { RowEvent } from "../../src/network/source-rows/events.js";

/** `moved` marks the end of a person's row that lives on under another key. `Erasures` takes the mark off. */
export type SourceEvent = GraphEvent | OrderedEvent | LoggedRename | (RowEvent & { readonly moved?: true });

/** Stands for a value that an update left as it was, and that the database did not send again. No id can equal it. */
export const UNCHANGED = "\udc01";

/** A key that is no object. Four or eight bytes may be text or an integer, so it can have a second reading. */
export type PlainKey = readonly [text: string, integer?: string];
export type Key = Row | PlainKey | null;

/** Sees a table's rows, and gives the warnings that they call for. */
export interface Witness {
  /** A row that exists, before it is mapped. */
  row(row: Row): void;
  warn(text: string): void;
}

/** Where a row's change comes from. */
export interface RowOrigin {
  /** The name under which the table's rows are remembered. */
  readonly table: string;
  /** The row's key: its key columns, or else a plain value. Null if there is none. */
  key(): Key;
  /** Whether a delete's image may hold this value although the row did not. */
  mayBeFiller(column: string, value: unknown): boolean;
  readonly witness: Witness;
  /** A delete that probably repeats the one before it, so that it is no loss if it means nothing. */
  readonly mayRepeat: boolean;
  /** A delete that is only the first half of a change of the row's key. */
  readonly isKeyChange?: boolean;
}

export type Row = Readonly<Record<string, unknown>>;

export const isRow = (value: unknown): value is Row =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !Buffer.isBuffer(value);

/** The value if it is an object, and otherwise one without columns. */
export const asRow = (value: unknown): Row => (isRow(value) ? value : {});

const MOST_COLUMNS = 40;

/** A row's columns, for an error message. */
export function columnsOf(row: Row): string {
  const names = Object.keys(row).map((name) => name.slice(0, 64));
  return JSON.stringify(names.slice(0, MOST_COLUMNS)) + (names.length > MOST_COLUMNS ? " and more" : "");
}

/** Any value as text. `String` would throw on an object that has a field named toString. */
export function textOf(value: unknown): string {
  if (typeof value !== "object") return String(value);
  return JSON.stringify(value, (_, part) => (typeof part === "bigint" ? String(part) : part));
}

/** A value, short enough for an error message. */
export function shown(value: unknown): string {
  const text = typeof value === "string" ? JSON.stringify(value) : textOf(value);
  return text.length > 60 ? `${text.slice(0, 60)}…` : text;
}
