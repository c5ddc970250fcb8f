import { InputError } from "../../../src/common/errors.js";
import { eventSchema } from "../../../src/network/event-schema.js";
import type { GraphEvent } from "../../../src/network/events.js";
import { isInteger } from "../../tables/cells.js";
import { isRow, textOf } from "../../tables/row.js";
import { type KafkaSource, ordersEvents } from "../settings.js";
import type { Format } from "./format.js";
import { Paths } from "./paths.js";
import { rowEvents } from "./rows.js";
import { stamped } from "./stamp.js";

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
    `The message is not an event (${[...path, message].join(": ")}). Fix its producer, or set format to rows, typed, debezium or neo4j.`,
  );
}

/** The event without the fields that only order it. An edge keeps its `time`. */
function withoutOrder(body: unknown, { fields }: KafkaSource): unknown {
  if (!isRow(body)) return body;
  const isEdge = body.op === "upsert" || body.op === "delete";
  const orders = (name: string): boolean =>
    [fields.time, fields.sequence].some((path) => path === name || path?.startsWith(`${name}.`)) &&
    !(isEdge && name === "time");
  return Object.fromEntries(Object.entries(body).filter(([name]) => !orders(name)));
}

/** Our own event, or an array of them. A tombstone deletes the edge that its key names. */
export const ownEvents: Format = (message, config) => {
  const { value } = message;
  const bodies = Array.isArray(value) ? value : [value];
  if (!ordersEvents(config)) return value === null ? rowEvents(message, config) : bodies.map(parseEvent);
  return bodies.flatMap((body) => {
    const events =
      body === null ? (rowEvents(message, config) as GraphEvent[]) : [parseEvent(withoutOrder(body, config))];
    return stamped(events, new Paths(message.headers, () => body), config);
  });
};
