/**
 * A cursor holds a hash of everyone on the pages before, so the next page repeats nobody however the list
 * has changed, and no server keeps anything. Its bytes: the format, the viewer's hash, then 4 per person.
 */

import { ServiceError } from "../common/errors.js";
import { textHash } from "../common/text-hash.js";
import type { Entry } from "./stored-entries.js";

const FORMAT = 1;
const HEADER_BYTES = 5;
/** Paging ends after this many people, which keeps a cursor under 3,000 characters. */
const MOST_PAGED = 500;

const FIRST_PAGE: ReadonlySet<number> = new Set();

/** The last page is cut short, so that paging ends at exactly the limit. */
export const lengthOfPage = (k: number, before: ReadonlySet<number>): number =>
  before.size === 0 ? k : Math.min(k, MOST_PAGED - before.size);

/** Null if paging ends with this page. */
export function nextCursor(
  viewer: string,
  before: ReadonlySet<number>,
  page: readonly Entry[],
): string | null {
  if (page.length === 0 || before.size + page.length >= MOST_PAGED) return null;
  const bytes = Buffer.allocUnsafe(HEADER_BYTES + 4 * (before.size + page.length));
  let at = bytes.writeUInt32LE(textHash(viewer), bytes.writeUInt8(FORMAT));
  for (const hash of before) at = bytes.writeUInt32LE(hash, at);
  for (const [id] of page) at = bytes.writeUInt32LE(textHash(id), at);
  return bytes.toString("base64url");
}

/** The hashes of the people on earlier pages. */
export function parseCursor(viewer: string, cursor: string | undefined): ReadonlySet<number> {
  if (cursor === undefined) return FIRST_PAGE;
  const bytes = Buffer.from(cursor, "base64url");
  const people = (bytes.length - HEADER_BYTES) / 4;
  const isWhole =
    Number.isInteger(people) && people > 0 && people < MOST_PAGED && bytes.toString("base64url") === cursor;
  if (!isWhole || bytes[0] !== FORMAT || bytes.readUInt32LE(1) !== textHash(viewer)) {
    throw new ServiceError(
      "invalid",
      `the cursor is not one of ${JSON.stringify(viewer)}. Pass the "next" of their page before, unchanged, or none for the first page.`,
    );
  }
  return new Set(Array.from({ length: people }, (_, i) => bytes.readUInt32LE(HEADER_BYTES + 4 * i)));
}
