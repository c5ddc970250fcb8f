import { InputError } from "../../../src/common/errors.js";
import { isSet } from "../../tables/cells.js";
import { rowRemoved, rowWritten } from "../../tables/changes.js";
import { isRow, type Row, shown } from "../../tables/row.js";
import type { Headers } from "../record-batch.js";
import type { Format } from "./format.js";
import { withoutPlaceholders, withUnchanged } from "./placeholders.js";

const TYPE_COLUMN = /^[_@]?(event|event_?(type|name)|type|action|kind)$/i;
/** A name such as UserBlocked, friend.removed or REQUEST_SENT. */
const EVENT_NAME =
  /^(\w+[._:-]\S*(ed|sent|left|ED|SENT|LEFT)|\w*[a-z][A-Z]\w*(ed|ent|eft)|Un[a-z]+ed)(\.v\d+)?$/;

const LOOKS_LIKE_EVENTS =
  "The messages look like an application's events, not like a table's rows. As rows, one may end what another with its key said, so that any event can lift a block. Set format: typed.";

function looksLikeEvent(row: Row, headers: Headers | undefined, opColumn = ""): boolean {
  if (headers?.ce_type !== undefined || row.specversion !== undefined) return true;
  if (row.__op !== undefined || row.__deleted !== undefined) return false;
  return Object.entries(row).some(([column, value]) => {
    const mayHoldType = TYPE_COLUMN.test(column) || (column === opColumn && !/stat(us|e)/i.test(column));
    return (
      mayHoldType &&
      typeof value === "string" &&
      value.length < 200 &&
      (/^_?event./i.test(column) || EVENT_NAME.test(value))
    );
  });
}

/** Flat rows, including those that Debezium's flattening marks with `__deleted` and `__op`. */
export const rowEvents: Format = (message, config) => {
  const { value } = message;
  if (value !== null && !isRow(value)) {
    throw new InputError(`The message ${shown(value)} is not a row. Send one JSON object a message.`);
  }
  if (value !== null && message.isSampled && looksLikeEvent(value, message.headers, config.fields.op))
    message.witness.warn(LOOKS_LIKE_EVENTS);
  if (value === null || isSet(value.__deleted ?? undefined))
    return rowRemoved(message, value && withoutPlaceholders(value), config);
  return rowWritten(message, withUnchanged(value), { isUpdate: value.__op === "u" }, config);
};
