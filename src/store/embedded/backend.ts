/** The store in a data folder, for one process. */
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../graph/errors.js";
import { writeDurably } from "../files.js";
import { checkStoreFormat, encodeSettings } from "../formats.js";
import {
  type Backend,
  type Control,
  type ListSettings,
  NoStore,
  STORE_FORMAT,
  type Store,
  StoreError,
} from "../store.js";
import { EmbeddedLists } from "./lists.js";
import { LmdbFile } from "./lmdb-file.js";
import { lockFolder } from "./lock.js";
import { embeddedLog, numberIn } from "./log.js";
import { embeddedSnapshots } from "./snapshots.js";

export class EmbeddedBackend implements Backend {
  readonly #folder: string;
  readonly #unlock?: () => Promise<void>;
  /** Apart from the lists, so that an acknowledgement never waits for their writes. */
  readonly #log: LmdbFile;
  readonly #lists: LmdbFile;
  readonly #listeners: (() => void)[] = [];
  readonly #reports = new Map<string, string>();
  #reset = new AbortController();
  #planner = "";

  /** `readOnly` takes no lock, so it works beside a running server, whose dirty marks it cannot see. */
  static async connect(folder: string, { readOnly = false } = {}): Promise<EmbeddedBackend> {
    const formatFile = join(folder, "format");
    const exists = existsSync(formatFile);
    if (exists) checkStoreFormat(readFileSync(formatFile, "utf8").trim(), folder);
    if (readOnly) {
      if (!exists || !existsSync(join(folder, "lists.mdb")))
        throw new NoStore(`${folder} holds no granch store. Check --data-dir.`);
      return new EmbeddedBackend(folder);
    }
    try {
      mkdirSync(folder, { recursive: true });
      if (!exists) await writeDurably(formatFile, `${STORE_FORMAT}\n`);
    } catch (error) {
      throw new InputError(
        `cannot use ${folder} as the data folder: ${(error as Error).message}. Choose another --data-dir.`,
      );
    }
    return new EmbeddedBackend(folder, await lockFolder(folder));
  }

  private constructor(folder: string, unlock?: () => Promise<void>) {
    this.#folder = folder;
    this.#unlock = unlock;
    this.#log = new LmdbFile(join(folder, "log.mdb"), !unlock);
    this.#lists = new LmdbFile(join(folder, "lists.mdb"), !unlock);
  }

  async open(wanted?: ListSettings, overrule = false): Promise<Store> {
    this.#end("the store was opened again");
    this.#reset = new AbortController();
    const stored = this.#lists.get("settings");
    if (wanted && encodeSettings(wanted) !== stored && (overrule || stored === undefined)) {
      await this.#replaceSettings(encodeSettings(wanted));
    }
    const settings = this.#lists.get("settings");
    const notify = (): void => {
      for (const listener of this.#listeners) listener();
    };
    const demandPlanner = (planner: string): void => {
      if (planner !== this.#planner) throw new StoreError("fenced", "another planner has taken over");
    };
    const lists = new EmbeddedLists(this.#lists, {
      head: () => numberIn(this.#log, "head"),
      notify,
      demandPlanner,
    });
    const trimmed = (): Promise<void> => this.#scrubIfDue(lists.oldestAccepted);
    if (this.#unlock) await trimmed();
    const installed = (): void => this.#end("a snapshot was installed; reloading");
    return {
      kind: "embedded",
      settings: settings === undefined ? undefined : JSON.parse(settings),
      signal: this.#reset.signal,
      log: embeddedLog(this.#log, notify),
      snapshots: embeddedSnapshots(this.#folder, this.#log, { demandPlanner, trimmed, installed }),
      lists,
      control: this.#control(lists, notify),
    };
  }

  watch(listener: () => void): void {
    this.#listeners.push(listener);
  }

  async close(): Promise<void> {
    await this.#log.close();
    await this.#lists.close();
    await this.#unlock?.();
  }

  #end(why: string): void {
    this.#planner = "";
    this.#reset.abort(new StoreError("unavailable", why));
  }

  /** The old settings go first, so that a crash midway leaves no lists under the wrong ones. */
  async #replaceSettings(settings: string): Promise<void> {
    const file = this.#lists;
    await file.transact((write) => write(["settings", undefined]));
    for (const prefix of ["list:", "uncertified:"]) {
      for (const page of file.pages(prefix)) {
        await file.transact((write) => write(...page.map(([node]) => [prefix + node, undefined] as const)));
      }
    }
    await file.transact((write) => write(["settings", settings]));
  }

  /** Once the log is trimmed past an erasure, the files' free pages are the last to hold the id. */
  async #scrubIfDue(erasure: number): Promise<void> {
    if (erasure <= numberIn(this.#log, "scrubbed") || numberIn(this.#log, "trimmed") < erasure) return;
    await this.#lists.scrub();
    await this.#log.scrub();
    await this.#log.transact((write) => write(["scrubbed", String(erasure)]));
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
        this.#reports.delete(process);
        if (this.#planner === process) this.#planner = "";
      },
      announce: async (process, report) => void this.#reports.set(process, report),
      paused: async () => log.range("paused:").map(([source]) => source),
      setPaused: (source, paused) =>
        log.transact((write) => write([`paused:${source}`, paused ? "1" : undefined])).then(notify),
      state: async () => ({
        head: numberIn(log, "head"),
        planned: lists.planned,
        rebuildRequested: lists.rebuildRequested,
        pending: lists.dirty.size,
        oldestPendingMs: lists.oldestPendingMs,
        lists: lists.stored,
        uncertified: this.#lists.count("uncertified:"),
        recomputed: lists.recomputed,
        logEntries: numberIn(log, "head") - numberIn(log, "trimmed"),
        deadLetters: log.count("dead:"),
        bytes: log.bytes + this.#lists.bytes,
        ingested: new Map(log.range("ingested:").map(([origin, count]) => [origin, Number(count)])),
        processes: [...this.#reports.values()],
      }),
    };
  }
}
