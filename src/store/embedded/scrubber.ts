import { type LmdbFile, numberIn } from "./lmdb-file.js";

const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 30_000;

/** Once the log is trimmed past an erasure, the files' free pages are the last to hold the id. */
export class Scrubber {
  #running: Promise<void> = Promise.resolve();
  #retry?: NodeJS.Timeout;

  constructor(
    private readonly log: LmdbFile,
    private readonly lists: LmdbFile,
  ) {}

  /** Never rejects. A scrub needs room for a copy of a file; without that, it is tried again later. */
  scrubIfDue(erasure: number, retryMs = FIRST_RETRY_MS): Promise<void> {
    this.#running = this.#running
      .then(() => this.#scrub(erasure))
      .catch(() => {
        clearTimeout(this.#retry);
        const again = (): unknown => this.scrubIfDue(erasure, Math.min(2 * retryMs, LAST_RETRY_MS));
        this.#retry = setTimeout(again, retryMs).unref();
      });
    return this.#running;
  }

  async close(): Promise<void> {
    clearTimeout(this.#retry);
    await this.#running;
    clearTimeout(this.#retry);
  }

  async #scrub(erasure: number): Promise<void> {
    const { log, lists } = this;
    if (erasure <= numberIn(log, "scrubbed") || numberIn(log, "trimmed") < erasure) return;
    await lists.scrub();
    await log.scrub();
    await log.transact((write) => write(["scrubbed", String(erasure)]));
  }
}
