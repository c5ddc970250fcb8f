/** The values of an application's event, by their paths. CloudEvents look the same here in both their modes. */
import { isUtf8 } from "node:buffer";
import { cell, hasColumn } from "../../tables/cells.js";
import { asRow, type Row } from "../../tables/row.js";
import type { Headers } from "../internals.js";
import { parseJson } from "../json.js";

const HEADER = "header:";
/** In the binary mode, each attribute of a CloudEvent is a header with this prefix, and the body is its `data`. */
const ATTRIBUTE = "ce_";
const DATA = "data.";

export const headerNamedBy = (path: string): string | undefined =>
  path.startsWith(HEADER) ? path.slice(HEADER.length) : undefined;

/** The header that may hold the attribute at this path. */
export const attributeHeader = (path: string): string => headerNamedBy(path) ?? ATTRIBUTE + path;

/** Of several headers with one name the last counts, as in Kafka's own client. */
export function headerText(headers: Headers | undefined, name: string): string | undefined {
  const given = headers && Object.hasOwn(headers, name) ? headers[name] : undefined;
  const bytes = Array.isArray(given) ? given.at(-1) : given;
  if (!bytes) return undefined;
  // Java's long, unless it is so large that its bytes could be text.
  const isLong = bytes.length === 8 && (bytes.some((byte) => byte < 0x20) || !isUtf8(bytes));
  return isLong ? String(bytes.readBigInt64BE()) : bytes.toString();
}

export class Paths {
  #body: Row | undefined;

  /** `read` gives the message's body, and is called only if a path needs it. */
  constructor(
    private readonly headers: Headers | undefined,
    private readonly read: () => unknown,
  ) {}

  get body(): Row {
    if (this.#body === undefined) {
      const body = asRow(this.read());
      const encoded = body.data_base64;
      this.#body = typeof encoded === "string" ? withData(body, encoded) : body;
    }
    return this.#body;
  }

  /** The event's type, time or sequence. A CloudEvent's own attribute goes before a field of its data. */
  attribute(path: string): unknown {
    return headerText(this.headers, attributeHeader(path)) ?? this.get(path);
  }

  /** Undefined if the value is missing or null. */
  get(path: string): unknown {
    const header = headerNamedBy(path);
    if (header === undefined) return cell(this.body, this.#inBody(path));
    const text = headerText(this.headers, header);
    return (
      text ?? (header.startsWith(ATTRIBUTE) ? cell(this.body, header.slice(ATTRIBUTE.length)) : undefined)
    );
  }

  /** Whether the event has the path, even if it is null there. */
  has(path: string): boolean {
    return this.get(path) !== undefined || hasColumn(this.body, this.#inBody(path));
  }

  #inBody(path: string): string {
    const isBodyData =
      path.startsWith(DATA) && this.headers?.ce_type !== undefined && !hasColumn(this.body, path);
    return isBodyData ? path.slice(DATA.length) : path;
  }
}

/** The data is parsed only when it is asked for, since other types of event may hold anything. */
const withData = (body: Row, encoded: string): Row => ({
  ...body,
  get data() {
    return parseJson(Buffer.from(encoded, "base64"));
  },
});
