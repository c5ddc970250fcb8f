/** Idempotency keys in a file: `retry:KEY` holds one, and `retry-expiry:TIME:KEY` orders it. */
import { EXPIRED_PER_WRITE, hashed, keyConflict, parseRetry } from "../idempotency-keys.js";
import type { Field, Idempotency } from "../store.js";
import { type LmdbFile, padded, type Writer } from "./lmdb-file.js";

export function putRetry(write: Writer, [key, text]: Field): void {
  write([`retry:${key}`, text], [`retry-expiry:${padded(parseRetry(text).expires)}:${key}`, ""]);
}

/** A key is written into the file of its request, in the same transaction, and looked for in all files. */
export class Retries {
  constructor(
    private readonly files: readonly LmdbFile[],
    private readonly keepMs: number,
  ) {}

  /** The first version of a repeated request. */
  recall(idempotency: Idempotency | undefined): number | undefined {
    if (!idempotency) return undefined;
    const { key, digest } = hashed(idempotency);
    for (const file of this.files) {
      const first = parseRetry(file.get(`retry:${key}`) ?? "0");
      if (first.expires <= Date.now()) continue;
      if (first.digest !== digest) throw keyConflict();
      return first.version;
    }
    return undefined;
  }

  remember(file: LmdbFile, write: Writer, idempotency: Idempotency | undefined, version: number): void {
    if (!idempotency) return;
    const now = Date.now();
    for (const [entry] of file.range("retry-expiry:", EXPIRED_PER_WRITE)) {
      const [expires, key] = entry.split(":");
      if (Number(expires) > now) break;
      write([`retry-expiry:${entry}`, undefined]);
      // The key may have been used again since.
      if (parseRetry(file.get(`retry:${key}`) ?? "0").expires <= now) write([`retry:${key}`, undefined]);
    }
    const { key, digest } = hashed(idempotency);
    putRetry(write, [key, `${now + this.keepMs} ${version} ${digest}`]);
  }

  async *scan(): AsyncGenerator<Field[]> {
    for (const file of this.files) yield* file.pages("retry:");
  }
}
