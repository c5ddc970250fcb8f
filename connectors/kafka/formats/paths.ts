/** The values of an application's event, by their paths. CloudEvents look the same here in both their modes. */
import { isUtf8 } from "node:buffer";
import { cell, hasColumn } from "../../tables/cells.js";
import { asRow, type Row } from "../../tables/row.js";
import { parseJson } from "../json.js";
import type { Headers } from "../record-batch.js";

const HEADER = "header:";
/** In the binary mode, each attribute of a CloudEvent is a header with this prefix, and the body is its `data`. */
const ATTRIBUTE = "ce_";
const DATA = "data.";

/** Where the value at a path may be. */
interface Place {
  /** The header that the path names. */
  readonly header?: string;
  /** The header that holds it, if it is an attribute of a CloudEvent in the binary mode. */
  readonly attributeHeader: string;
  readonly field?: string;
  /** The field that holds it, if the body is a CloudEvent's data. */
  readonly dataField?: string;
}

const after = (prefix: string, text: string | undefined): string | undefined =>
  text?.startsWith(prefix) ? text.slice(prefix.length) : undefined;

/** Paths come from the settings, so they are few. */
const places = new Map<string, Place>();

export function placeOf(path: string): Place {
  let place = places.get(path);
  if (place === undefined) {
    const header = after(HEADER, path);
    const field = header === undefined ? path : after(ATTRIBUTE, header);
    place = { header, attributeHeader: header ?? ATTRIBUTE + path, field, dataField: after(DATA, path) };
    places.set(path, place);
  }
  return place;
}

export function headerText(headers: Headers | undefined, name: string): string | undefined {
  const bytes = headers && Object.hasOwn(headers, name) ? headers[name] : undefined;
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
    return headerText(this.headers, placeOf(path).attributeHeader) ?? this.get(path);
  }

  /** Undefined if the value is missing or null. */
  get(path: string): unknown {
    const place = placeOf(path);
    const text = place.header === undefined ? undefined : headerText(this.headers, place.header);
    return text ?? (place.field === undefined ? undefined : cell(this.body, this.#fieldAt(place)));
  }

  /** Whether the event has the path, even if it is null there. */
  has(path: string): boolean {
    const field = this.#fieldAt(placeOf(path));
    return this.get(path) !== undefined || (field !== undefined && hasColumn(this.body, field));
  }

  #fieldAt({ field, dataField }: Place): string | undefined {
    const isBodyData = dataField !== undefined && this.headers?.ce_type !== undefined;
    return isBodyData && !hasColumn(this.body, field as string) ? dataField : field;
  }
}

/** The data is parsed only when it is asked for, since other types of event may hold anything. */
const withData = (body: Row, encoded: string): Row => ({
  ...body,
  get data() {
    return parseJson(Buffer.from(encoded, "base64"));
  },
});
