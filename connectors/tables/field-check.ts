/** Notices a mapping that does not fit the messages, although each of them can be read. */

import { cell, hasColumn } from "./cells.js";
import { endColumns, usualKind } from "./mapping.js";
import { columnsOf, type Row, type Witness } from "./row.js";
import type { Mapping } from "./settings.js";

/** Up to nine bytes in base64, with padding. */
const SHORT_BASE64 = /^[A-Za-z0-9+/]{2,11}==?$/;
const MOST_WARNINGS = 20;

function looksLikeDecimal(id: unknown): boolean {
  if (typeof id !== "string" || id.length % 4 !== 0 || !SHORT_BASE64.test(id)) return false;
  return Buffer.from(id, "base64").some((byte) => byte < 0x20 || byte > 0x7e);
}

/** The settings in `fields` that are in use, each with its column. */
function namedColumns(mapping: Mapping): [setting: string, column: string][] {
  const { source, target, group, key = [], attributes = {}, ...optional } = mapping.fields;
  const [, second] = endColumns(usualKind(mapping), mapping);
  const named: [string, string | undefined][] = [
    ["source", source],
    [second === group ? "group" : "target", second],
    ...Object.entries(optional),
    ...key.map((column): [string, string] => ["key", column]),
    ...Object.entries(attributes).map(([name, column]): [string, string] => [`attributes.${name}`, column]),
  ];
  return named.filter((entry): entry is [string, string] => entry[1] !== undefined);
}

/** What one table's rows have shown since the source was started. */
export class FieldCheck implements Witness {
  readonly #table: string;
  readonly #mapping: Mapping;
  readonly #others = new Set<string>();
  #unseen: [setting: string, column: string][];
  #example: Row | undefined;

  constructor(table: string, mapping: Mapping) {
    this.#table = table;
    this.#mapping = mapping;
    this.#unseen = namedColumns(mapping);
  }

  /** The settings whose column no row has had, each as a sentence with its fix. */
  get missing(): string[] {
    const example = this.#example;
    if (example === undefined) return [];
    const unless = this.#mapping.isFlat ? ", unless the producer leaves it out while it is empty" : "";
    return this.#unseen.map(
      ([setting, column]) =>
        `fields.${setting} names "${column}", which no row of ${this.#table} has; their fields are ${columnsOf(example)}. Correct the name${unless}, and give the source a new name to read its rows again.`,
    );
  }

  get others(): string[] {
    return [...this.#others];
  }

  row(row: Row): void {
    if (this.#unseen.length > 0) {
      this.#example = row;
      this.#unseen = this.#unseen.filter(([, column]) => !hasColumn(row, column));
    }
    const { source } = this.#mapping.fields;
    if (!looksLikeDecimal(cell(row, source))) return;
    this.warn(
      `The ids in "${source}" look like NUMERIC values in base64, which only a schema can decode. Turn the converter's schemas on, or set Debezium's decimal.handling.mode to string, and take a new snapshot.`,
    );
  }

  warn(text: string): void {
    if (this.#others.size < MOST_WARNINGS) this.#others.add(`${this.#table}: ${text}`);
  }
}
