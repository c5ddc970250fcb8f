import { createHash } from "node:crypto";
import { InputError } from "../src/common/errors.js";
import type { Sink, SourceBatch } from "./connector.js";

const FORMAT = 1;

/**
 * A stored position, as `format:digest:position`. The digest is of what was being read, so that a
 * changed query or mapping starts from the beginning.
 */
export class Cursor {
  readonly #sink: Sink;
  readonly #key: string;
  readonly #prefix: string;
  #stored: string | undefined;

  constructor(sink: Sink, key: string, reading: unknown) {
    this.#sink = sink;
    this.#key = key;
    this.#prefix = `${FORMAT}:${createHash("sha256").update(JSON.stringify(reading)).digest("hex").slice(0, 16)}:`;
  }

  async load(): Promise<string | undefined> {
    const stored: string | undefined = (await this.#sink.cursors())[this.#key];
    this.#stored = stored;
    const format = Number.parseInt(stored ?? "", 10);
    if (format > FORMAT) {
      throw new InputError(
        `the stored cursor "${this.#key}" has format ${format}, and this granch reads ${FORMAT}. Upgrade granch.`,
      );
    }
    return stored?.startsWith(this.#prefix) ? stored.slice(this.#prefix.length) : undefined;
  }

  /** Stores the batch and the position in one step. After a rejection, `load` again. */
  async advance(position: string, batch: SourceBatch = { events: [] }): Promise<void> {
    await this.#move(this.#prefix + position, batch);
  }

  async clear(): Promise<void> {
    if (this.#stored !== undefined) await this.#move("", { events: [] });
  }

  async #move(to: string, batch: SourceBatch): Promise<void> {
    const move = { key: this.#key, from: this.#stored, to };
    if (!(await this.#sink.append({ ...batch, cursors: [move] }))) {
      throw new Error(`another process moved the cursor "${this.#key}"`);
    }
    this.#stored = to || undefined;
  }
}
