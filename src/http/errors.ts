/** Every refusal leaves as `{ error, message }`: a code for programs and a sentence for people. */
import { InputError } from "../common/errors.js";
import { ServiceError } from "../service/service.js";

export const STATUS_OF = {
  invalid: 400,
  unauthorized: 401,
  forbidden: 403,
  "not-found": 404,
  "method-not-allowed": 405,
  conflict: 409,
  "too-large": 413,
  "unsupported-type": 415,
  busy: 429,
  throttled: 429,
  internal: 500,
  unavailable: 503,
} as const;

export type ErrorCode = keyof typeof STATUS_OF;

/** The headers that go with a refusal. */
export const HEADERS_OF: Partial<Record<ErrorCode, Record<string, string>>> = {
  unauthorized: { "www-authenticate": 'Bearer realm="granch"' },
  throttled: { "retry-after": "3", connection: "close" },
  busy: { "retry-after": "1" },
  unavailable: { "retry-after": "1" },
};

export class HttpError extends Error {
  override readonly name = "HttpError";
  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** The refusal that `error` stands for, or undefined if it is a fault of ours. */
export function refusalOf(error: unknown): { code: ErrorCode; message: string } | undefined {
  if (error instanceof HttpError || error instanceof ServiceError) return error;
  if (error instanceof InputError) return { code: "invalid", message: error.message };
  return undefined;
}

/** A caller's text inside a message: quoted, and cut so that an answer stays small. */
export function quoted(value: unknown): string {
  // Not written out, since it may be nested deeper than the stack allows.
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "a list" : "an object";
  const text = typeof value === "string" ? JSON.stringify(value) : String(value);
  return text.length > 80 ? `${text.slice(0, 79).replace(/\p{Surrogate}$/u, "")}…` : text;
}
