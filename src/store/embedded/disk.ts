import { statfsSync } from "node:fs";
import { type Condition, StoreError } from "../store.js";

/** The planner repeats a failed write each second, so a cause that lasts shows again within this time. */
const QUIET_MS = 3000;
const LEAST_FREE_BYTES = 256 << 10;

/** LMDB reports a write that only partly fitted as an I/O error. */
const NO_ROOM = /ENOSPC|EDQUOT|EFBIG|no space|quota|file too large|input\/output/i;
const NO_ACCESS = /EROFS|EACCES|EPERM|read-only|permission denied|not permitted/i;

/** Remembers that a write to the data folder failed, for as long as the cause seems to last. */
export class DiskWatch {
  #failure?: { readonly time: number; readonly condition: Condition };

  constructor(private readonly folder: string) {}

  /** Returns the error for the write's caller. */
  failed(path: string, cause: Error): StoreError {
    const isFull = NO_ROOM.test(cause.message);
    // Any other failure is that write's own, and says nothing about the next.
    if (!isFull && !NO_ACCESS.test(cause.message))
      return new StoreError("unavailable", `cannot write ${path}: ${cause.message}`);
    const message = isFull
      ? `cannot write ${path}: the disk is full or failing (${cause.message}). Reads go on, and writes resume once there is room.`
      : `cannot write ${path}: ${cause.message}. Check the disk and the folder's owner.`;
    this.#failure = {
      time: Date.now(),
      condition: { kind: isFull ? "disk-full" : "read-only", level: "error", message },
    };
    return new StoreError("unavailable", message);
  }

  conditions(): Condition[] {
    if (this.#failure && Date.now() - this.#failure.time > QUIET_MS && this.#hasRoom)
      this.#failure = undefined;
    return this.#failure ? [this.#failure.condition] : [];
  }

  get #hasRoom(): boolean {
    const { bavail, bsize } = statfsSync(this.folder);
    return bavail * bsize >= LEAST_FREE_BYTES;
  }
}
