/** Notices a mapping that does not fit the messages, although each of them can be read. */
import type { KafkaSource } from "../../config/kafka.js";
import { cell, hasColumn } from "./formats/cells.js";
import { columnsOf, type Row, type Witness } from "./formats/format.js";
import { endColumns, usualKind } from "./formats/mapping.js";

/** Up to nine bytes in base64, with padding. */
const SHORT_BASE64 = /^[A-Za-z0-9+/]{2,11}==?$/;
const MOST_WARNINGS = 20;

function looksLikeDecimal(id: unknown): boolean {
  if (typeof id !== "string" || id.length % 4 !== 0 || !SHORT_BASE64.test(id)) return false;
  return Buffer.from(id, "base64").some((byte) => byte < 0x20 || byte > 0x7e);
}

/** The settings in `fields` that are in use, each with its column. */
function namedColumns(config: KafkaSource): [setting: string, column: string][] {
  const { source, target, group, key = [], attributes = {}, ...optional } = config.fields;
  const [, second] = endColumns(usualKind(config), config);
  const named: [string, string | undefined][] = [
    ["source", source],
    [second === group ? "group" : "target", second],
    ...Object.entries(optional),
    ...key.map((column): [string, string] => ["key", column]),
    ...Object.entries(attributes).map(([name, column]): [string, string] => [`attributes.${name}`, column]),
  ];
  return named.filter((entry): entry is [string, string] => entry[1] !== undefined);
}

/** What one topic's messages have shown since the source was started. */
export class FieldCheck implements Witness {
  readonly #topic: string;
  readonly #config: KafkaSource;
  readonly #others = new Set<string>();
  #unseen: [setting: string, column: string][];
  #example: Row | undefined;

  constructor(topic: string, config: KafkaSource) {
    this.#topic = topic;
    this.#config = config;
    this.#unseen = namedColumns(config);
  }

  /** The settings whose column no row has had, each as a sentence with its fix. */
  get missing(): string[] {
    const example = this.#example;
    if (example === undefined) return [];
    // Debezium sends every column of a table, and other producers may leave out an empty one.
    const unless =
      this.#config.format === "debezium" ? "" : ", unless the producer leaves it out while it is empty";
    return this.#unseen.map(
      ([setting, column]) =>
        `fields.${setting} names "${column}", which no row of ${this.#topic} has; their fields are ${columnsOf(example)}. Correct the name${unless}, and give the source a new name to read the topic again.`,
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
    const { source } = this.#config.fields;
    if (!looksLikeDecimal(cell(row, source))) return;
    this.warn(
      `The ids in "${source}" look like NUMERIC values in base64, which only a schema can decode. Turn the converter's schemas on, or set Debezium's decimal.handling.mode to string, and take a new snapshot.`,
    );
  }

  warn(text: string): void {
    if (this.#others.size < MOST_WARNINGS) this.#others.add(`${this.#topic}: ${text}`);
  }
}
