/** Notices a mapping that does not fit the messages, although each of them can be read. */

import { binaryFormOf, binaryGuess } from "./binary-ids.js";
import { cell, hasColumn } from "./cells.js";
import { endColumns, kindsOf, usualKind } from "./mapping.js";
import { columnsOf, type Row, UNCHANGED, type Witness } from "./row.js";
import type { Mapping } from "./settings.js";

const MOST_WARNINGS = 20;

/** The settings in `fields` that are in use, each with its column. */
function namedColumns(mapping: Mapping): [setting: string, column: string][] {
  const { source, target, group, key = [], attributes = {}, ...optional } = mapping.fields;
  const ends = kindsOf(mapping).flatMap((kind) => endColumns(kind, mapping));
  const named: [string, string | undefined][] = [
    ...Object.entries({ source, target, group }).filter(([, column]) => ends.includes(column)),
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
  /** The columns of ids that `binaryIds` does not name. */
  readonly #idColumns: string[];
  /** Those whose every value so far could be bytes in base64, with what the bytes seem to hold. */
  readonly #encoded: Map<string, string>;
  readonly #bytes = new Set<string>();
  #example: Row | undefined;

  constructor(table: string, mapping: Mapping) {
    this.#table = table;
    this.#mapping = mapping;
    this.#unseen = namedColumns(mapping);
    this.#idColumns = endColumns(usualKind(mapping), mapping).filter(
      (column) => !binaryFormOf(column, mapping),
    );
    this.#encoded = new Map(this.#idColumns.map((column) => [column, "unsure"]));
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
    const forms = this.#idColumns.flatMap((column) => {
      const guess = this.#encoded.get(column) ?? "unsure";
      if (guess !== "unsure") return `${column}: ${guess}`;
      return this.#bytes.has(column) ? `${column}: hex` : [];
    });
    if (forms.length === 0) return [...this.#others];
    return [
      ...this.#others,
      `${this.#table}: The ids look like bytes in base64, and are stored so. To decode them, set binaryIds: { ${forms.join(", ")} } and have every row sent again.`,
    ];
  }

  row(row: Row): void {
    if (this.#unseen.length > 0) {
      this.#example = row;
      this.#unseen = this.#unseen.filter(([, column]) => !hasColumn(row, column));
    }
    for (const [column, form] of this.#encoded) {
      const id = cell(row, column);
      const guess = id === undefined || id === UNCHANGED ? "unsure" : binaryGuess(id);
      if (guess === undefined) this.#encoded.delete(column);
      else if (form === "unsure") this.#encoded.set(column, guess);
    }
  }

  /** Tells which columns a schema declares as bytes. */
  schema(isBytes: (column: string) => boolean): void {
    for (const column of this.#idColumns.filter(isBytes)) this.#bytes.add(column);
  }

  warn(text: string): void {
    if (this.#others.size < MOST_WARNINGS) this.#others.add(`${this.#table}: ${text}`);
  }
}
