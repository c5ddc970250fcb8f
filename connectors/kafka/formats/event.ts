import { InputError } from "../../../src/common/errors.js";
import { eventSchema } from "../../../src/network/event-schema.js";
import type { GraphEvent } from "../../../src/network/events.js";
import { isInteger } from "../../tables/cells.js";
import { isRow, textOf } from "../../tables/row.js";
import type { Format } from "./format.js";
import { rowEvents } from "./rows.js";

const asText = (value: unknown): unknown => (isInteger(value) ? String(value) : value);

function loosenedField(name: string, field: unknown): unknown {
  if (name === "weight" || name === "time") {
    // The JSON reader hands a very long number over as text.
    return isInteger(field) || /^\d{16,}$/.test(textOf(field)) ? Number(field) : field;
  }
  if (name !== "attributes" || !isRow(field)) return asText(field);
  return Object.fromEntries(Object.entries(field).map(([attribute, value]) => [attribute, asText(value)]));
}

/** Allows what typed producers write: integers for ids and values, and Avro's null for a field that is left out. */
function loosened(value: unknown): unknown {
  if (!isRow(value)) return value;
  const entries = Object.entries(value).filter(([, field]) => field !== null);
  return Object.fromEntries(entries.map(([name, field]) => [name, loosenedField(name, field)]));
}

function parseEvent(value: unknown): GraphEvent {
  const strict = eventSchema.safeParse(value);
  const { data, error } = strict.success ? strict : eventSchema.safeParse(loosened(value));
  if (error === undefined) return data;
  const [{ path, message }] = error.issues;
  throw new InputError(
    `The message is not an event (${[...path, message].join(": ")}). Fix its producer, or set format to rows, debezium or neo4j.`,
  );
}

/** Our own event, or an array of them. A tombstone deletes the edge that its key names. */
export const ownEvents: Format = (message, config) => {
  const { value } = message;
  if (value === null) return rowEvents(message, config);
  return Array.isArray(value) ? value.map(parseEvent) : [parseEvent(value)];
};
