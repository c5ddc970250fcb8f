/** One listed table's rows as events, by the meanings in `connectors/tables`. */
import { InputError } from "../../src/common/errors.js";
import type { RowChange } from "../../src/network/source-rows/events.js";
import type { DeadLetter } from "../connector.js";
import { cell } from "../tables/cells.js";
import { rowRemoved, rowWritten } from "../tables/changes.js";
import { type Identity, identityOf } from "../tables/identity.js";
import { type Row, type RowOrigin, type SourceEvent, shown } from "../tables/row.js";
import type { Mapping } from "../tables/settings.js";
import type { Column, Table } from "./catalog.js";

/** In a table without a key, the column that stands in for one: the mapped values, and a number among equal rows. */
const STAND_IN = "(row)";

/** An update's row speaks only for itself, so the outcome does not depend on the order of the rows. */
const AS_STATE = { isUpdate: true };

export interface Written {
  readonly events: SourceEvent[];
  /** For a row that cannot be read. It then says nothing, and a person's row stays as it was. */
  readonly letter?: DeadLetter;
}

export const isTime = ({ type }: Pick<Column, "type">): boolean => /^(timestamp(tz)?|date)$/.test(type);

/** Every row is remembered, so no change is in doubt about its past. */
const certain = (event: SourceEvent): SourceEvent =>
  event.op === "row" && event.unsure ? { ...event, unsure: undefined } : event;

export class TableRows {
  readonly table: Table;
  readonly isKeyless: boolean;
  /** What tells a keyless table's rows apart. A person's row stays the same row whatever else changes in it. */
  readonly telling: readonly Column[];
  /** By column, what makes a value of its text. */
  readonly parsers: ReadonlyMap<string, (text: string) => unknown>;
  readonly #mapping: Mapping;
  readonly #origin: RowOrigin;

  constructor(table: Table) {
    const { mapping, key, read, remembered } = table;
    this.table = table;
    this.isKeyless = key.length === 0;
    this.telling = mapping.meaning === "person" ? table.mapped.slice(0, 1) : table.mapped;
    this.parsers = new Map(read.map((column) => [column.name, this.#parserOf(column)]));
    this.#mapping = {
      ...mapping,
      fields: { ...mapping.fields, key: this.isKeyless ? [mapping.fields.source, STAND_IN] : [...key] },
    };
    const witness = { row() {}, warn() {} };
    this.#origin = {
      table: remembered,
      key: () => null,
      mayBeFiller: () => false,
      witness,
      mayRepeat: false,
    };
  }

  /** A keyless table's row as the `number`th of its equals. Undefined if it names nobody. */
  numbered(row: Row, number: number): Row | undefined {
    if (cell(row, this.#mapping.fields.source) === undefined) return undefined;
    const values = this.telling.map(({ name }) => row[name] ?? null);
    return { ...row, [STAND_IN]: JSON.stringify([number, values]) };
  }

  keyOf(row: Row): string {
    return (identityOf(null, row, this.#mapping) as Identity).key;
  }

  written(row: Row): Written {
    try {
      const events = rowWritten(this.#origin, row, AS_STATE, this.#mapping);
      if (events[0]?.op !== "row") return { events };
      const { says } = events[0];
      if (says && "target" in says && says.source === says.target)
        throw new InputError(
          `The row joins ${shown(says.source)} with themselves, so it is left out. Delete it.`,
        );
      events[0] = certain(events[0]);
      return { events };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const isPerson = this.#mapping.meaning === "person";
      const events: SourceEvent[] = isPerson ? [] : [this.gone(this.keyOf(row))];
      return { events, letter: this.letter(row, error.message) };
    }
  }

  /** `image` has at least the row's key. */
  removed(image: Row, isKeyChange: boolean): SourceEvent[] {
    try {
      return rowRemoved({ ...this.#origin, key: () => image, isKeyChange }, image, this.#mapping).map(
        certain,
      );
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return this.#mapping.meaning === "person" && isKeyChange ? [] : [this.gone(this.keyOf(image))];
    }
  }

  gone(key: string): RowChange {
    return { op: "row", table: this.table.remembered, key, gone: true };
  }

  /** It holds the mapped columns, and a key only if that is a number. */
  letter(row: Row, cause: string): DeadLetter {
    const { name: table, read, mapped } = this.table;
    const columns = read.filter((column) => mapped.includes(column) || column.type.startsWith("int"));
    const payload = JSON.stringify(Object.fromEntries(columns.map(({ name }) => [name, row[name]])));
    return { place: { table }, cause, payload, encoding: "utf8" };
  }

  #parserOf(column: Column): (text: string) => unknown {
    const { op, time } = this.table.mapping.fields;
    if (column.type === "bool") return (text) => text === "t";
    if (column.type === "bytea") return (text) => Buffer.from(text.slice(2), "hex");
    if (column.type.startsWith("json")) return (text) => JSON.parse(text);
    // As a status, a time such as accepted_at is either true or null.
    if (isTime(column) && column.name === op && op !== time) return () => true;
    return (text) => text;
  }
}
