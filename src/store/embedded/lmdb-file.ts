/** One LMDB file of text by text key. */
import { existsSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { open, type RootDatabase } from "lmdb";
import { replaceFile } from "../durable-files.js";
import { StoreError } from "../store.js";
import type { DiskWatch } from "./disk.js";

/** A key's new value; undefined deletes it. */
type Write = readonly [key: string, value: string | undefined];

export type Writer = (...writes: Write[]) => void;

const COPY_BATCH = 2000;
/** More than LMDB's table of readers needs, and than a new file's first pages. */
const FIRST_BYTES = 64 << 10;

/** Numbers as keys that sort in numeric order. */
export const padded = (number: number): string => String(number).padStart(16, "0");

export const numberIn = (file: LmdbFile, key: string): number => Number(file.get(key) ?? 0);

/** LMDB creates its lock file without blocks and maps it, which on a full disk ends in SIGBUS. This throws instead. */
export function demandRoomToCreate(path: string): void {
  if (existsSync(path) && existsSync(`${path}-lock`)) return;
  const trial = `${path}.room-${process.pid}`;
  try {
    writeFileSync(trial, Buffer.alloc(FIRST_BYTES));
  } finally {
    rmSync(trial, { force: true });
  }
}

function openFile(path: string, readOnly: boolean): RootDatabase<string, Buffer> {
  if (!readOnly) demandRoomToCreate(path);
  return open({
    path,
    readOnly,
    noSubdir: true,
    encoding: "string",
    keyEncoding: "binary",
    // Without overlapping syncs, a commit resolves only once it is on the disk.
    overlappingSync: false,
    // With it, a failed commit also rejects a promise that nobody can handle, which ends the process.
    eventTurnBatching: false,
  });
}

function removeDraft(path: string): void {
  for (const file of [`${path}.draft`, `${path}.draft-lock`]) rmSync(file, { force: true });
}

/** Sorts after every key that starts with `prefix`, as UTF-8 has no byte 255. */
const endOf = (prefix: string): Buffer => Buffer.concat([Buffer.from(prefix), Buffer.of(255)]);

export class LmdbFile {
  readonly #path: string;
  readonly #disk?: DiskWatch;
  #db: RootDatabase<string, Buffer>;
  /** Set while the file is being replaced. */
  #scrubbing?: Promise<unknown>;
  readonly #writing = new Set<Promise<unknown>>();

  /** Without `disk`, which hears of failed writes, the file is read only. */
  constructor(path: string, disk: DiskWatch | undefined) {
    this.#path = path;
    this.#disk = disk;
    if (disk) removeDraft(path);
    this.#db = openFile(path, !disk);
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
  async transact<T>(step: (write: Writer) => T): Promise<T> {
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
      // A failed commit names its cause in a promise.
      const { commitError } = error as { commitError?: Promise<unknown> };
      throw this.#failure((await commitError?.catch((cause) => cause)) ?? error);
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
    } catch (error) {
      removeDraft(this.#path);
      throw this.#failure(error);
    } finally {
      this.#scrubbing = undefined;
    }
  }

  async #rewrite(): Promise<void> {
    await Promise.allSettled(this.#writing);
    const draft = `${this.#path}.draft`;
    const copy = new LmdbFile(draft, this.#disk);
    try {
      for (const page of this.pages("")) await copy.transact((write) => write(...page));
    } finally {
      await copy.close();
    }
    // Reads go on from the old file, which stays open until the new one has taken its name.
    const old = this.#db;
    replaceFile(draft, this.#path);
    renameSync(`${draft}-lock`, `${this.#path}-lock`);
    this.#db = openFile(this.#path, false);
    await old.close();
  }

  #failure(error: unknown): unknown {
    return error instanceof StoreError || !this.#disk ? error : this.#disk.failed(this.#path, error as Error);
  }

  async close(): Promise<void> {
    await this.#scrubbing;
    await this.#db.close();
  }
}
