import { createHash } from "node:crypto";

/** Half a surrogate pair, with which no id can start. */
const ALIAS_MARK = "\udc00";

export const isAlias = (id: string): boolean => id.startsWith(ALIAS_MARK);

export const fingerprintOf = (id: string): string =>
  isAlias(id) ? id.slice(1) : createHash("sha256").update(id).digest("base64url").slice(0, 22);

/** The name under which a block or an opt-out waits for an erased id to return. It does not reveal the id. */
export const aliasOf = (fingerprint: string): string => ALIAS_MARK + fingerprint;

/** How many events have named an erased id. */
export interface ErasureCounts {
  /** Ids that an upsert or a join brought back. */
  revived: number;
  /** Events that would have added something, and were ignored. */
  skipped: number;
}
