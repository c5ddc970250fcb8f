import { InputError } from "../../../src/common/errors.js";
import { isSet } from "../../tables/cells.js";
import { rowRemoved, rowWritten } from "../../tables/changes.js";
import { isRow, shown } from "../../tables/row.js";
import type { Format } from "./format.js";
import { withoutPlaceholders, withUnchanged } from "./placeholders.js";

/** Flat rows, including those that Debezium's flattening marks with `__deleted` and `__op`. */
export const rowEvents: Format = (message, config) => {
  const { value } = message;
  if (value !== null && !isRow(value)) {
    throw new InputError(`The message ${shown(value)} is not a row. Send one JSON object a message.`);
  }
  if (value === null || isSet(value.__deleted ?? undefined))
    return rowRemoved(message, value && withoutPlaceholders(value), config);
  return rowWritten(message, withUnchanged(value), { isUpdate: value.__op === "u" }, config);
};
