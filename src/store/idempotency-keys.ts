/** How both stores remember an idempotency key: under its hash, as "EXPIRY VERSION DIGEST". */
import { createHash } from "node:crypto";
import { type Idempotency, StoreError } from "./store.js";

/** Each remembered key clears away up to this many expired ones, so they cannot pile up. */
export const EXPIRED_PER_WRITE = 8;

const hashOf = (text: string): string => createHash("sha256").update(text).digest("base64url").slice(0, 22);

/** A client's key can hold a person's id, and has any length. */
export const hashed = ({ key, digest }: Idempotency): Idempotency => ({
  key: hashOf(key),
  digest: hashOf(digest),
});

export function parseRetry(text: string): { expires: number; version: number; digest: string } {
  const [expires, version, digest] = text.split(" ");
  return { expires: Number(expires), version: Number(version), digest };
}

export const keyConflict = (): StoreError =>
  new StoreError(
    "conflict",
    "this Idempotency-Key was used for another request. Nothing was changed. Give each request a key of its own.",
  );
