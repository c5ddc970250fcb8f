/** From the bytes of a request to checked values, or to a refusal that names the place and the cause. */
import type { z } from "zod";
import { HttpError, quoted } from "./errors.js";

export type Query = Record<string, string | string[]>;

const utf8 = new TextDecoder("utf-8", { fatal: true });

export const BAD_ESCAPE = "The URL is not percent-encoded UTF-8. Encode each id with encodeURIComponent.";

function decode(text: string): string {
  try {
    return decodeURIComponent(text.replaceAll("+", " "));
  } catch {
    throw new HttpError("invalid", BAD_ESCAPE);
  }
}

/** A repeated parameter becomes an array. So does `commaSeparated` at its unescaped commas; `%2C` stays. */
export function parseQuery(text: string, known: readonly string[], commaSeparated?: string): Query {
  const query: Query = {};
  for (const part of text.split("&")) {
    if (part === "") continue;
    const equals = part.includes("=") ? part.indexOf("=") : part.length;
    const name = decode(part.slice(0, equals));
    if (!known.includes(name)) {
      const takes = known.length > 0 ? known.join(", ") : "none";
      throw new HttpError("invalid", `Unknown query parameter ${quoted(name)}. This route takes ${takes}.`);
    }
    const value = part.slice(equals + 1);
    const values = name === commaSeparated ? value.split(",") : [value];
    if (values.length === 1 && !(name in query)) query[name] = decode(values[0]);
    else query[name] = ([] as string[]).concat(query[name] ?? [], values.map(decode));
  }
  return query;
}

export function parseBody(bytes: Buffer, contentType = ""): unknown {
  if (bytes.length === 0) return undefined;
  if (!/^application\/json\s*(;|$)/i.test(contentType)) {
    throw new HttpError("unsupported-type", "Send JSON, with the header Content-Type: application/json.");
  }
  try {
    return JSON.parse(utf8.decode(bytes));
  } catch (error) {
    throw new HttpError("invalid", `The body is not JSON in UTF-8: ${(error as Error).message}`);
  }
}

function causeOf(issue: z.core.$ZodIssue, value: unknown): string {
  if (issue.code === "unrecognized_keys") return `has the unknown field ${quoted(issue.keys[0])}`;
  if (issue.code === "invalid_key") return `has a name that ${issue.issues[0].message}`;
  if (value === undefined) return "is missing";
  if (issue.code === "invalid_type" && issue.message.startsWith("Invalid input")) {
    const kind = `${/^[aeiou]/.test(issue.expected) ? "an" : "a"} ${issue.expected}`;
    return `must be ${kind}, not ${quoted(value)}`;
  }
  const choices = "values" in issue ? issue.values : "options" in issue ? issue.options : undefined;
  if (choices !== undefined) return `must be one of ${choices.join(", ")}, not ${quoted(value)}`;
  return issue.message.startsWith("must") ? `${issue.message}, not ${quoted(value)}` : issue.message;
}

/** `input` as the schema reads it. A refusal names the first fault, such as `events[3].weight`. */
export function checked<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const steps = issue.path.map((step) => (typeof step === "number" ? `[${step}]` : `.${String(step)}`));
  const value = issue.path.reduce((parent, step) => Object(parent)[step], input);
  const place = steps.join("").replace(/^\./, "") || "The body";
  const code = issue.code === "too_big" && issue.origin === "array" ? "too-large" : "invalid";
  throw new HttpError(code, `${place} ${causeOf(issue, value)}.`);
}
