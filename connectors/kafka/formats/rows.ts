import { InputError } from "../../../src/graph/errors.js";
import { isSet } from "./cells.js";
import { type Format, isRow, shown } from "./format.js";
import { presentRow, removedRow, unclearDelete } from "./mapping.js";

/** Flat rows, including those that Debezium's flattening marks with `__deleted`. */
export const rowEvents: Format = ({ value, key }, config) => {
  if (value !== null && !isRow(value)) {
    throw new InputError(`The message ${shown(value)} is not a row. Send one JSON object a message.`);
  }
  if (value !== null && !isSet(value.__deleted ?? undefined)) return presentRow(value, config);
  const events = removedRow(value, key(), config);
  if (events !== undefined) return events;
  throw unclearDelete(config, "Put them in the message's key, as a JSON object, or in the deleted row.");
};
