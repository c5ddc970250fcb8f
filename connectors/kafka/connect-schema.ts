/** The schema that Kafka Connect's JSON converter sends with each message. */
import { decimalText } from "../tables/decimal.js";
import { asRow, isRow, type Row, textOf } from "../tables/row.js";

const DECIMAL = "org.apache.kafka.connect.data.Decimal";

type Convert = (value: unknown) => unknown;

const fieldsOf = ({ fields }: Row): Row[] => (Array.isArray(fields) ? fields.map(asRow) : []);

/** Undefined where a value needs no change. */
function converterOf(schema: Row): Convert | undefined {
  if (schema.name === DECIMAL) {
    const scale = Number(textOf(asRow(schema.parameters).scale ?? 0));
    // With decimal.format=NUMERIC the value is a number, which the JSON reader hands over as text if it is long.
    const isBase64 = (value: unknown): value is string =>
      typeof value === "string" && !/^-?\d{16,}$/.test(value);
    return (value) => (isBase64(value) ? decimalText(value, scale) : value);
  }
  const parts = fieldsOf(schema).flatMap((field) => {
    const convert = converterOf(field);
    return convert ? [[textOf(field.field), convert] as const] : [];
  });
  if (parts.length === 0) return undefined;
  return (value) => {
    if (!isRow(value)) return value;
    const row: Record<string, unknown> = value;
    for (const [name, convert] of parts) if (Object.hasOwn(row, name)) row[name] = convert(row[name]);
    return row;
  };
}

export class ConnectSchema {
  /** Turns a payload's DECIMAL values, which are base64, into their digits. It changes the payload. */
  readonly decode: Convert;
  readonly #columns: Row[];

  constructor(schema: unknown) {
    this.decode = converterOf(asRow(schema)) ?? ((value) => value);
    const fields = fieldsOf(asRow(schema));
    const image = fields.find(({ field }) => field === "before");
    this.#columns = image ? fieldsOf(image) : fields;
  }

  /** Whether a column holds bytes, which stay in base64. */
  isBytes(column: string): boolean {
    return this.#columns.some(
      ({ field, type, name }) => field === column && type === "bytes" && name !== DECIMAL,
    );
  }

  /** A column's default value in the table, if it has one. */
  defaultOf(column: string): unknown {
    return this.#columns.find(({ field }) => field === column)?.default;
  }
}
