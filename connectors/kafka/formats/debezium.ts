import { InputError } from "../../../src/graph/errors.js";
import { type GraphEvent, idsOf } from "../../../src/graph/events.js";
import { cell } from "./cells.js";
import { asRow, type Format, isRow, shown } from "./format.js";
import { presentRow, removedRow, unclearDelete } from "./mapping.js";

const FULL_ROWS =
  "Make them the table's key or Debezium's message.key.columns, and on PostgreSQL run ALTER TABLE ... REPLICA IDENTITY FULL.";

const subject = (event: GraphEvent): string => JSON.stringify([event.op, idsOf(event), asRow(event).scope]);

/** Debezium's change events. */
export const debeziumEvents: Format = ({ value, key, afterGap }, config) => {
  if (value === null) {
    // A tombstone repeats the delete before it, and so matters only if compaction removed that.
    const events = removedRow(null, key(), config);
    if (events !== undefined || !afterGap) return events ?? [];
    throw unclearDelete(config, `Compaction left only its tombstone. ${FULL_ROWS}`);
  }
  const { op, before, after } = asRow(value);
  if (op === "m") return [];
  if (op === "t") {
    throw new InputError("The table was truncated, which names no rows. Send a delete for each of them.");
  }
  if (op === "d") {
    const events = removedRow(before, key(), config);
    if (events === undefined) throw unclearDelete(config, FULL_ROWS);
    return events;
  }
  if ((op !== "c" && op !== "r" && op !== "u") || !isRow(after)) {
    throw new InputError(
      `The message is not a Debezium change event (op is ${shown(op)}, after is ${shown(after)}). For flattened rows, set format: rows.`,
    );
  }
  const events = presentRow(after, config);
  if (op !== "u" || !isRow(before)) return events;
  // An update that changes whom or what the row is about also ends what it said before.
  const { source, target, op: opColumn, scope } = config.fields;
  const same = (column?: string) => cell(before, column) === cell(after, column);
  if ([source, target, opColumn, scope].every(same)) return events;
  const kept = new Set(removedRow(after, key(), config)?.map(subject));
  return [...(removedRow(before, key(), config) ?? []).filter((end) => !kept.has(subject(end))), ...events];
};
