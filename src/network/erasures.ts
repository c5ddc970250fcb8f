import { createHash } from "node:crypto";
import type { Part, Restoring, Saved } from "./part.js";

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

/** Fingerprints of erased ids. They keep a replayed topic or a rescanned database from bringing a person back. */
export class Erasures implements Part {
  /** An `erase` event is no part's own: it calls `erase` on all of them. */
  readonly ops = [];
  readonly fingerprints = new Set<string>();
  readonly counts: ErasureCounts = { revived: 0, skipped: 0 };

  apply(): void {}

  erase(id: string): void {
    this.fingerprints.add(fingerprintOf(id));
  }

  rename(): void {}

  save(): Saved {
    const facts = Array.from(this.fingerprints, (fingerprint) => ({ op: "erased", fingerprint }));
    return { header: { erasures: this.counts }, facts };
  }

  restore({ header, facts }: Restoring): void {
    Object.assign(this.counts, header.erasures);
    for (const { fingerprint } of facts<{ op: "erased"; fingerprint: string }>("erased"))
      this.fingerprints.add(fingerprint);
  }
}
