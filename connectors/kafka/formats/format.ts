import type { RowOrigin, SourceEvent } from "../../tables/row.js";
import type { Mapping } from "../../tables/settings.js";
import type { Headers } from "../record-batch.js";
import { type KafkaSource, readsRows } from "../settings.js";

export interface ParsedMessage extends RowOrigin {
  /** Null for a tombstone. */
  readonly value: unknown;
  readonly headers?: Headers;
  /** One of the messages that get the checks which are too slow for all. */
  readonly isSampled: boolean;
}

/** A message's events, all or none. Throws an `InputError` with the cause and the fix. */
export type Format = (message: ParsedMessage, config: KafkaSource & Mapping) => SourceEvent[];

const UNCLEAR_DELETE_FIXES: Record<KafkaSource["format"], string> = {
  typed: "",
  event: "Put them in the message's key, as a JSON object.",
  rows: "Put them in the message's key, as a JSON object, or in the deleted row.",
  debezium:
    "On PostgreSQL run ALTER TABLE ... REPLICA IDENTITY FULL, or have Debezium take a new snapshot, so that every row is remembered. If the message's key is not the table's, set fields.key.",
  neo4j: "Give every relationship that property.",
};

/** The source's settings, with what its format implies about its rows. */
export const withMapping = (config: KafkaSource): KafkaSource & Mapping => ({
  ...config,
  rememberRows: readsRows(config) ? config.rememberRows : false,
  isFlat: config.format === "rows",
  unclearDeleteFix: UNCLEAR_DELETE_FIXES[config.format],
});
