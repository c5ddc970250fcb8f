/** From the `Idempotency-Key` header to what the store remembers of a write. */
import { createHash } from "node:crypto";
import { z } from "zod";
import type { WriteOptions } from "../service/service.js";
import { HttpError } from "./errors.js";
import { checked } from "./input.js";

export const KEY_HEADER = "Idempotency-Key";
const error = "must be 1 to 255 characters long, such as a UUID";

export const writeHeaders = z.object({
  [KEY_HEADER]: z
    .string()
    .min(1, { error })
    .max(255, { error })
    .optional()
    .describe(
      "A repeat with this key changes nothing and gets the first answer. Another request with it gets 409.",
    ),
});

function sortKeys(_key: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/**
 * `request` holds the parsed parts of the request, so a retry may differ in spacing, escapes and the order of
 * fields.
 */
export function writeOptions(header: unknown, request: readonly unknown[]): WriteOptions {
  const key = checked(writeHeaders, { [KEY_HEADER]: header })[KEY_HEADER];
  if (key === undefined) return {};
  try {
    const digest = createHash("sha256").update(JSON.stringify(request, sortKeys)).digest("base64url");
    return { idempotency: { key, digest } };
  } catch (error) {
    throw error instanceof RangeError ? new HttpError("invalid", "The body is nested too deeply.") : error;
  }
}
