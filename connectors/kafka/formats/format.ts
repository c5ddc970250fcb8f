import type { KafkaSource } from "../../../config/kafka.js";
import type { GraphEvent } from "../../../src/graph/events.js";

interface ParsedMessage {
  /** Null for a tombstone. */
  readonly value: unknown;
  /** Decodes the key, which only deletes need. Null if there is none, or if it is not JSON or Avro. */
  key(): unknown;
  /** The message just before this one was not seen. */
  readonly afterGap: boolean;
}

/** A message's events, all or none. Throws an `InputError` with the cause and the fix. */
export type Format = (message: ParsedMessage, config: KafkaSource) => GraphEvent[];

export type Row = Readonly<Record<string, unknown>>;

export const isRow = (value: unknown): value is Row =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !Buffer.isBuffer(value);

/** The value if it is an object, and otherwise one without columns. */
export const asRow = (value: unknown): Row => (isRow(value) ? value : {});

/** A value, short enough for an error message. */
export function shown(value: unknown): string {
  const text = JSON.stringify(value, (_, part) => (typeof part === "bigint" ? String(part) : part));
  return text !== undefined && text.length > 60 ? `${text.slice(0, 60)}…` : String(text);
}
