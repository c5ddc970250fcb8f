/** One LMDB file of text by text key. */
import { existsSync, rmSync, statSync } from "node:fs";
import { open, type RootDatabase } from "lmdb";
import { replaceFile } from "../files.js";
import { StoreError } from "../store.js";

/** A key's new value; undefined deletes it. */
export type Write = readonly [key: string, value: string | undefined];

const COPY_BATCH = 2000;

/** Without overlapping syncs, a commit resolves only once it is on the disk. */
const openFile = (path: string, readOnly: boolean): RootDatabase<string, Buffer> =>
  open({ path, readOnly, noSubdir: true, encoding: "string", keyEncoding: "binary", overlappingSync: false });

/** Sorts after every key that starts with `prefix`, as UTF-8 has no byte 255. */
const endOf = (prefix: string): Buffer => Buffer.concat([Buffer.from(prefix), Buffer.of(255)]);

export class LmdbFile {
  readonly #path: string;
  #db: RootDatabase<string, Buffer>;
  /** Set while the file is being replaced. */
  #scrubbing?: Promise<unknown>;
  readonly #writing = new Set<Promise<unknown>>();

  constructor(path: string, readOnly: boolean) {
    this.#path = path;
    this.#db = openFile(path, readOnly);
  }

  get bytes(): number {
    return existsSync(this.#path) ? statSync(this.#path).size : 0;
  }

  get(key: string): string | undefined {
    return this.#db.get(Buffer.from(key));
  }

  /** Entries whose keys start with `prefix`, in order and without it, from the key `prefix + after` on, exclusive. */
  range(prefix: string, limit?: number, after = ""): [key: string, value: string][] {
    const start = Buffer.from(`${prefix}${after}\0`);
    const found = this.#db.getRange({ start, end: endOf(prefix), limit });
    return Array.from(found, ({ key, value }) => [key.toString().slice(prefix.length), value]);
  }

  /** `range` in pages, which lets writes go on between two of them. */
  *pages(prefix: string): Generator<[key: string, value: string][]> {
    for (let page = this.range(prefix, COPY_BATCH); page.length > 0; ) {
      yield page;
      page = this.range(prefix, COPY_BATCH, page[page.length - 1][0]);
    }
  }

  count(prefix: string): number {
    return this.#db.getKeysCount({ start: Buffer.from(prefix), end: endOf(prefix) });
  }

  /**
   * Runs `step` alone, seeing all earlier writes, and stores what it passes to `write`, all or nothing.
   * Resolves when that is durable. Concurrent calls share one sync.
   */
  async transact<T>(step: (write: (...writes: Write[]) => void) => T): Promise<T> {
    while (this.#scrubbing) await this.#scrubbing;
    const db = this.#db;
    const write = (...writes: Write[]): void => {
      for (const [key, value] of writes) {
        if (value === undefined) db.removeSync(Buffer.from(key));
        else db.putSync(Buffer.from(key), value);
      }
    };
    let done: Promise<T> | undefined;
    try {
      done = db.childTransaction(() => step(write));
      this.#writing.add(done);
      return await done;
    } catch (error) {
      if (error instanceof StoreError) throw error;
      (error as { commitError?: Promise<unknown> }).commitError?.catch(() => {});
      throw new StoreError("unavailable", `cannot write ${this.#path}: ${(error as Error).message}`);
    } finally {
      if (done) this.#writing.delete(done);
    }
  }

  /** Moves the content to a new file, because LMDB leaves deleted text in its free pages. Writes wait. */
  async scrub(): Promise<void> {
    const done = this.#rewrite();
    this.#scrubbing = done.catch(() => {});
    try {
      await done;
    } finally {
      this.#scrubbing = undefined;
    }
  }

  async #rewrite(): Promise<void> {
    await Promise.allSettled(this.#writing);
    const draft = `${this.#path}.draft`;
    for (const file of [draft, `${draft}-lock`]) rmSync(file, { force: true });
    const copy = new LmdbFile(draft, false);
    for (const page of this.pages("")) await copy.transact((write) => write(...page));
    await copy.close();
    rmSync(`${draft}-lock`, { force: true });
    // Reads go on from the old file, which stays open until the new one has taken its name.
    const old = this.#db;
    replaceFile(draft, this.#path);
    rmSync(`${this.#path}-lock`, { force: true });
    this.#db = openFile(this.#path, false);
    await old.close();
  }

  async close(): Promise<void> {
    await this.#scrubbing;
    await this.#db.close();
  }
}
