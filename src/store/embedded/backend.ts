/** The store in a data folder, for one process. */
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../common/errors.js";
import { BASE_FORMAT, OWN_ORIGIN } from "../../network/events.js";
import { encodeSettings } from "../formats.js";
import { SeenHistory } from "../history-tokens.js";
import {
  type Backend,
  type BackendOptions,
  type Control,
  type ListSettings,
  NoStore,
  type Store,
  StoreError,
  StoreReset,
} from "../store.js";
import { DiskWatch } from "./disk.js";
import { EmbeddedLists } from "./embedded-list-store.js";
import {
  checkFiles,
  checkLog,
  formatOf,
  hasContent,
  LISTS_FILE,
  LOG_FILE,
  snapshotNumbers,
  upgradeFolder,
  writeFormat,
} from "./folder.js";
import { Retries } from "./idempotency-keys.js";
import { embeddedImpressions } from "./impressions.js";
import { LmdbFile, numberIn } from "./lmdb-file.js";
import { lockFolder } from "./lock.js";
import { addEntry, embeddedLog, entryAt } from "./log.js";
import { Reports } from "./reports.js";
import { Scrubber } from "./scrubber.js";
import { embeddedSnapshots, missingSnapshots } from "./snapshots.js";

export class EmbeddedBackend implements Backend {
  readonly #folder: string;
  readonly #unlock?: () => Promise<void>;
  readonly #disk: DiskWatch;
  /** Apart from the lists, so that an acknowledgement never waits for their writes. */
  readonly #log: LmdbFile;
  readonly #lists: LmdbFile;
  readonly #retries: Retries;
  readonly #scrubber: Scrubber;
  readonly #listeners: (() => void)[] = [];
  readonly #reports: Reports;
  #reset = new AbortController();
  #planner = "";

  /** A reader takes no lock, so it works beside a running server, whose dirty marks it cannot see. */
  static async connect(
    folder: string,
    { readOnly, idempotencyMs }: BackendOptions,
  ): Promise<EmbeddedBackend> {
    const format = formatOf(folder);
    if (readOnly && (format === undefined || (format === 1 && !existsSync(join(folder, LISTS_FILE)))))
      throw new NoStore(`${folder} holds no granch store. Check --data-dir.`);
    let unlock: (() => Promise<void>) | undefined;
    let backend: EmbeddedBackend | undefined;
    try {
      if (!readOnly) {
        mkdirSync(folder, { recursive: true });
        unlock = await lockFolder(folder);
      }
      checkFiles(folder, format);
      // The files are listed first, because a running server notes a snapshot before it writes it.
      const [newestSnapshot = 0] = snapshotNumbers(folder);
      backend = new EmbeddedBackend(folder, idempotencyMs, unlock);
      checkLog(folder, backend.#log, format ?? 0, newestSnapshot);
      return backend;
    } catch (error) {
      await (backend ? backend.close() : unlock?.());
      throw error instanceof InputError ? error : refusal(folder, error);
    }
  }

  private constructor(folder: string, idempotencyMs: number, unlock?: () => Promise<void>) {
    this.#folder = folder;
    this.#unlock = unlock;
    this.#disk = new DiskWatch(folder);
    const disk = unlock && this.#disk;
    const listsPath = join(folder, LISTS_FILE);
    this.#log = new LmdbFile(join(folder, LOG_FILE), disk);
    // A reader cannot create the file of lists. The log has none of its keys, so it stands in for an empty one.
    this.#lists = unlock || hasContent(listsPath) ? new LmdbFile(listsPath, disk) : this.#log;
    this.#retries = new Retries([this.#log, this.#lists], idempotencyMs);
    this.#reports = new Reports(folder, unlock !== undefined);
    this.#scrubber = new Scrubber(this.#log, this.#lists);
  }

  async open(wanted?: ListSettings): Promise<Store> {
    const log = this.#log;
    this.#end("the store was opened again");
    this.#reset = new AbortController();
    const isCurrent = (formatOf(this.#folder) ?? 0) >= BASE_FORMAT;
    if (this.#unlock && !isCurrent)
      await upgradeFolder(this.#folder, log, this.#lists).catch((error) =>
        Promise.reject(refusal(this.#folder, error)),
      );
    if (wanted && log.get("settings") === undefined)
      await log.transact((write) => write(["settings", encodeSettings(wanted)]));
    const settings = (this.#unlock || isCurrent ? log : this.#lists).get("settings");
    const notify = (): void => {
      for (const listener of this.#listeners) listener();
    };
    const demandPlanner = (planner: string): void => {
      if (planner !== this.#planner) throw new StoreError("fenced", "another planner has taken over");
    };
    const head = (): number => numberIn(log, "head");
    const timeOf = (version: number): number | undefined => entryAt(log, version)?.time;
    const lists = new EmbeddedLists(this.#lists, { head, timeOf, notify, demandPlanner });
    const trimmed = (): Promise<void> => this.#scrubber.scrubIfDue(lists.oldestAccepted);
    if (this.#unlock) await trimmed();
    const installed = (): void => this.#end("a snapshot was installed; reloading");
    const raiseFormat = this.#formatRaiser();
    const host = { lists: this.#lists, disk: this.#disk, demandPlanner, trimmed, installed, raiseFormat };
    return {
      kind: "embedded",
      id: randomUUID(),
      settings: settings === undefined ? undefined : JSON.parse(settings),
      signal: this.#reset.signal,
      seen: new SeenHistory(),
      now: () => Date.now(),
      log: embeddedLog(log, this.#retries, notify, raiseFormat),
      snapshots: embeddedSnapshots(this.#folder, log, host),
      lists,
      impressions: embeddedImpressions(this.#lists, this.#retries, head),
      control: this.#control(lists, notify),
      configure: async (changed, events) => {
        await log.transact((write) => {
          write(["settings", encodeSettings(changed)]);
          addEntry(log, write, OWN_ORIGIN, events);
        });
        this.#end("the settings changed; reloading");
      },
    };
  }

  watch(listener: () => void): void {
    this.#listeners.push(listener);
  }

  async close(): Promise<void> {
    await this.#scrubber.close();
    for (const file of new Set([this.#log, this.#lists])) await file.close();
    await this.#unlock?.();
  }

  /** No other process writes to the folder, so nothing stands in the way. Writes that come meanwhile wait, and keep their order. */
  #formatRaiser(): (needed: number) => Promise<void> {
    let format = formatOf(this.#folder) ?? BASE_FORMAT;
    let raised = Promise.resolve();
    return (needed) => {
      if (needed <= format) return raised;
      const raising = raised.then(async () => {
        if (needed > format)
          await writeFormat(this.#folder, needed).catch((error) =>
            Promise.reject(this.#disk.failed(this.#folder, error)),
          );
        format = Math.max(format, needed);
      });
      raised = raising.catch(() => {});
      return raising;
    };
  }

  #end(why: string): void {
    this.#planner = "";
    this.#reset.abort(new StoreReset(why));
  }

  #control(lists: EmbeddedLists, notify: () => void): Control {
    const log = this.#log;
    return {
      // The folder's lock is the lease: it cannot run out while its holder lives.
      lead: async (planner) => {
        this.#planner ||= planner;
        return this.#planner === planner;
      },
      renew: async (planner) => this.#planner === planner,
      leave: async (process) => {
        if (this.#planner === process) this.#planner = "";
        await this.#reports.withdraw(process);
      },
      announce: (process, report, validMs) =>
        this.#reports.announce(process, report, validMs, [process, ""].includes(this.#planner)),
      paused: async () => log.range("paused:").map(([source]) => source),
      setPaused: (source, paused) =>
        log.transact((write) => write([`paused:${source}`, paused ? "1" : undefined])).then(notify),
      note: (name, text) => log.transact((write) => write([`note:${name}`, text])),
      notes: async () => new Map(log.range("note:")),
      conditions: async () => [...this.#disk.conditions(), ...missingSnapshots(this.#folder, log)],
      state: async () => ({
        head: numberIn(log, "head"),
        planned: lists.planned,
        rebuildRequested: lists.rebuildRequested,
        pending: lists.dirty.size,
        dormant: lists.dormantCount,
        oldestPendingMs: lists.oldestPendingMs,
        lists: lists.stored,
        uncertified: this.#lists.count("uncertified:"),
        recomputed: lists.recomputed,
        logEntries: numberIn(log, "head") - numberIn(log, "trimmed"),
        deadLetters: log.count("dead:"),
        bytes: log.bytes + this.#lists.bytes,
        ingested: new Map(log.range("ingested:").map(([origin, count]) => [origin, Number(count)])),
        processes: await this.#reports.all(),
      }),
    };
  }
}

const refusal = (folder: string, error: unknown): InputError =>
  new InputError(
    `cannot use ${folder} as the data folder: ${(error as Error).message}. Choose another --data-dir.`,
  );
