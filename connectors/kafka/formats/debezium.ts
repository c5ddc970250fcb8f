import { InputError } from "../../../src/common/errors.js";
import { rowRemoved, rowWritten } from "../../tables/changes.js";
import { remembersRows } from "../../tables/identity.js";
import { asRow, isRow, shown } from "../../tables/row.js";
import type { Format } from "./format.js";
import { withoutPlaceholders, withUnchanged } from "./placeholders.js";

/** Debezium's change events. */
export const debeziumEvents: Format = (message, config) => {
  const { value, table, witness } = message;
  if (value === null) return rowRemoved(message, null, config);
  const { op, before, after } = asRow(value);
  if (op === "m") return [];
  if (op === "d") return rowRemoved(message, isRow(before) ? withoutPlaceholders(before) : before, config);
  if (op === "t") {
    if (!remembersRows(config)) {
      throw new InputError(
        "The table was truncated, which names no rows. Remove rememberRows: false, or send a delete for each.",
      );
    }
    if (config.meaning === "person") {
      witness.warn(
        "The table of people was truncated. That erases nobody, since no source can take an erasure back. Erase those who are gone for good through the API.",
      );
    }
    return [{ op: "truncate", table }];
  }
  if (typeof after === "string") {
    throw new InputError(
      "The change holds its row as text, as Debezium's MongoDB connector writes it. Add the transform io.debezium.connector.mongodb.transforms.ExtractNewDocumentState, and set format: rows.",
    );
  }
  if ((op !== "c" && op !== "r" && op !== "u") || !isRow(after)) {
    throw new InputError(
      `The message is not a Debezium change event (op is ${shown(op)}, after is ${shown(after)}). For flattened rows, set format: rows.`,
    );
  }
  if (op !== "u") return rowWritten(message, withUnchanged(after), {}, config);
  const sent = isRow(before) ? withoutPlaceholders(before) : undefined;
  return rowWritten(message, withUnchanged(after, sent), { isUpdate: true, before: sent }, config);
};
