/** Turns values as a database driver returns them, such as integer ids and nulls, into what the API takes. */
import type { GraphEvent } from "../network/events.js";
import { ClientError } from "./transport.js";

/** An integer stands for its decimal text, so `42` and `"42"` are one person. Answers always have text. */
export type Id = string | number | bigint;

const ID_FIELDS = ["source", "target", "node", "group", "owner", "to"] as const;

type Loose<Event> = {
  readonly [Field in keyof Event]: Field extends (typeof ID_FIELDS)[number]
    ? Id | (undefined extends Event[Field] ? null : never)
    : Field extends "attributes"
      ? Readonly<Record<string, Id | null>>
      :
          | Event[Field]
          | (Field extends "time" | "until" ? Date : never)
          | (undefined extends Event[Field] ? null : never);
};

/** An event whose ids may be integers, whose times may be dates, and whose optional fields may be null. */
export type ClientEvent = Loose<GraphEvent>;

/** An integer as text. Other values stay as they are, for the server to accept or refuse. */
export function asText<Other>(value: Id | Other, place: string): string | Other {
  if (typeof value !== "number" && typeof value !== "bigint") return value;
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return String(value);
  // Beyond 2^53 a number has lost digits, and may be someone else's id.
  throw new ClientError("invalid", `${place} is ${value}, which is not a safe integer. Pass it as text.`);
}

/** An event, an impression or a query, with its ids as text and without its null fields. */
export function withTextIds(fields: object, place = ""): Record<string, unknown> {
  const convert = (name: string, value: unknown): unknown => {
    const at = place + name;
    if (
      ID_FIELDS.some((field) => field === name) ||
      name === "exclude" ||
      name === "nodes" ||
      name === "shown"
    )
      return Array.isArray(value) ? value.map((id, i) => asText(id, `${at}[${i}]`)) : asText(value, at);
    if (name !== "attributes" || Array.isArray(value) || typeof value !== "object") return value;
    return Object.fromEntries(
      Object.entries(value as object).map(([key, item]) => [key, asText(item, `${at}.${key}`)]),
    );
  };
  const given = Object.entries(fields).filter(([, value]) => value !== undefined && value !== null);
  return Object.fromEntries(given.map(([name, value]) => [name, convert(name, value)]));
}

/** The body of a write: `{ events: […] }` or `{ impressions: […] }`. */
export const bodyOf = (name: string, items: readonly object[]): object => ({
  [name]: Array.isArray(items)
    ? items.map((item, at) => withTextIds(Object(item), `${name}[${at}].`))
    : items,
});
