/** Ids that a table keeps as bytes. JSON carries those in base64, which no application would know them by. */
import { cell } from "./cells.js";
import { decimalText } from "./decimal.js";
import type { Row } from "./row.js";
import type { BinaryForm, TableSettings } from "./settings.js";

const BASE64 = /^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{4}|[A-Za-z0-9+/]{3}=|[A-Za-z0-9+/]{2}==)$/;
const SIXTEEN_BYTES = /^[A-Za-z0-9+/]{21}[AQgw]==$/;
/** Names, hexadecimal digits and codes in capitals are valid base64 too, if their length fits. */
const ORDINARY_ID = /^([A-Z]?[a-z\d]+|[A-Z\d]+|([A-Z]?[a-z]+){2,}\d*)$/;

const uuid = (hex: string, order: string): string => hex.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12})$/, order);

const DECODERS: Record<BinaryForm, (bytes: Buffer) => string> = {
  uuid: (bytes) => uuid(bytes.toString("hex"), "$1-$2-$3-$4-$5"),
  // MySQL's UUID_TO_BIN(id, 1) puts the third part first.
  "uuid-swapped": (bytes) =>
    uuid(bytes.toString("hex").replace(/^(.{4})(.{4})(.{8})/, "$3$2$1"), "$1-$2-$3-$4-$5"),
  number: (bytes) => decimalText(bytes, 0),
  hex: (bytes) => bytes.toString("hex"),
};

export function binaryFormOf(column: string, { binaryIds, fields }: TableSettings): BinaryForm | undefined {
  if (typeof binaryIds === "object") return Object.hasOwn(binaryIds, column) ? binaryIds[column] : undefined;
  return column === fields.source || column === fields.target ? binaryIds : undefined;
}

/** The cell of a column that holds ids, decoded if `binaryIds` says so. */
export const idCell = (row: Row, column: string, settings: TableSettings): unknown =>
  decodedId(cell(row, column), binaryFormOf(column, settings));

export function decodedId(value: unknown, form: BinaryForm | undefined): unknown {
  if (form === undefined) return value;
  // Digits are a number that a schema has decoded already. As base64 they would be a negative one.
  const isEncoded = typeof value === "string" && BASE64.test(value) && !/^\d+$/.test(value);
  const bytes = isEncoded ? Buffer.from(value, "base64") : value;
  return Buffer.isBuffer(bytes) ? DECODERS[form](bytes) : value;
}

/** What an id may be in base64: undefined if it cannot be bytes, and "unsure" if it is also an ordinary id. */
export function binaryGuess(id: unknown): "uuid" | "number" | "unsure" | undefined {
  if (typeof id === "string" && /^\d+$/.test(id)) return "unsure";
  if (typeof id !== "string" || id.length > 24 || !BASE64.test(id)) return undefined;
  if (SIXTEEN_BYTES.test(id)) return "uuid";
  const bytes = Buffer.from(id, "base64");
  if (bytes.length > 9 || bytes[0] > 0x7f) return undefined;
  return ORDINARY_ID.test(id) ? "unsure" : "number";
}
