import type { RowOrigin, SourceEvent } from "../../tables/row.js";
import type { Mapping } from "../../tables/settings.js";
import type { KafkaSource } from "../settings.js";

export interface ParsedMessage extends RowOrigin {
  /** Null for a tombstone. */
  readonly value: unknown;
}

/** A message's events, all or none. Throws an `InputError` with the cause and the fix. */
export type Format = (message: ParsedMessage, config: KafkaSource & Mapping) => SourceEvent[];

const UNCLEAR_DELETE_FIXES: Record<KafkaSource["format"], string> = {
  event: "Put them in the message's key, as a JSON object.",
  rows: "Put them in the message's key, as a JSON object, or in the deleted row.",
  debezium:
    "On PostgreSQL run ALTER TABLE ... REPLICA IDENTITY FULL, or have Debezium take a new snapshot, so that every row is remembered. If the message's key is not the table's, set fields.key.",
  neo4j: "Give every relationship that property.",
};

/** The source's settings, with what its format implies about its rows. */
export const withMapping = (config: KafkaSource): KafkaSource & Mapping => ({
  ...config,
  rememberRows: config.format === "event" ? false : config.rememberRows,
  isFlat: config.format === "rows",
  unclearDeleteFix: UNCLEAR_DELETE_FIXES[config.format],
});
