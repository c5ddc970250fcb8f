/**
 * What granch keeps, on Redis or embedded. The log is the truth; lists and their dirty marks
 * can be derived from it. Every method is one atomic step.
 */

import { InputError } from "../common/errors.js";
import type { LogEntry, LoggedEvent } from "../network/events.js";
import type { DeadLetter, SourceBatch } from "../network/source-batch.js";
import type { Measure } from "../proximity/types.js";
import type { SeenHistory } from "./history-tokens.js";
import type { Lists } from "./list-store.js";

export const MAX_DEAD_LETTERS = 1000;

export class StoreError extends Error {
  override readonly name = "StoreError";
  /**
   * After `unavailable` a write may or may not be stored. `fenced`: another planner has the lease.
   * `conflict`: the idempotency key was used for another request, or an older release would misread the write.
   */
  constructor(
    readonly code: "unavailable" | "fenced" | "conflict",
    message: string,
  ) {
    super(message);
  }
}

/** For a step that can wait until the store is back. */
export function unlessDown(error: unknown): void {
  if (!(error instanceof StoreError)) throw error;
}

/** The step did not run, because the store has to be opened again. It is safe to repeat there. */
export class StoreReset extends StoreError {
  constructor(message: string) {
    super("unavailable", message);
  }
}

/** The snapshots and the log no longer add up to a graph. */
export class BrokenStore extends InputError {
  constructor(cause: string) {
    super(
      `${cause}. Nothing was changed. Restore a backup with granch import --replace, or into a new data folder if log.mdb is the cause. ` +
        "If there is none, granch export --last-snapshot makes one, without the writes after that snapshot.",
    );
  }
}

/** A reader was pointed at a place where no server has stored anything. */
export class NoStore extends InputError {}

/** What all stored lists were computed with. */
export interface ListSettings {
  readonly k: number;
  readonly horizon: number;
  readonly epsilon: number;
  readonly measure: Measure;
  /** The ranker file's content, so that every worker has it. */
  readonly ranker?: unknown;
  /** Absent for 0. */
  readonly variety?: number;
}

export interface StoredDeadLetter extends DeadLetter {
  readonly id: string;
  readonly source: string;
  readonly time: number;
}

/** Cursors by source, then by key. */
export type Cursors = Map<string, Record<string, string>>;

/** What stands beside the graph at one version, and cannot be derived from it. */
export interface Checkpoint {
  readonly version: number;
  readonly cursors: Cursors;
  /** Oldest first. */
  readonly deadLetters: readonly Omit<StoredDeadLetter, "id">[];
  readonly paused: readonly string[];
}

/** What else a backup holds. It can be large, so it is read in pages, apart from the checkpoint. */
export interface Records {
  /** Remembered idempotency keys, as `log.retries` gives them. */
  readonly retries: readonly Field[];
  readonly impressions: readonly Field[];
  readonly counts: readonly Field[];
  readonly notes: readonly Field[];
}

export type Field = readonly [name: string, value: string];

/** What a store starts from, beside its snapshot. */
interface Installation extends Checkpoint {
  /** The snapshot's token. */
  readonly token?: string;
  readonly settings?: ListSettings;
  /** If given, the store's own records and dead letters go. */
  readonly records?: Records;
  /** The head that the store must have. By default it must be empty. */
  readonly replaces?: number;
}

/** A client's name for one request, and a digest of what the request says. */
export interface Idempotency {
  readonly key: string;
  readonly digest: string;
}

interface Batch extends Omit<SourceBatch, "events"> {
  /** A caller asked for it, so it waits for replicas even if granch itself is its origin. */
  readonly isRequested?: boolean;
  readonly events: readonly LoggedEvent[];
  readonly idempotency?: Idempotency;
}

export interface Log {
  /**
   * Returns the version after the batch, or undefined if a cursor was not where it says. A batch
   * without events takes no version. Moving a cursor to "" removes it. A repeat of an idempotency key
   * stores nothing and returns the first version. An event that needs a newer format raises the store's in
   * the same step, or is refused while a process of an older release is live.
   */
  append(origin: string, batch: Batch): Promise<number | undefined>;
  /** The version that this request got the first time, if it is a repeat. By default it waits for replicas, as a write does. */
  recall(idempotency: Idempotency, options?: { waits: boolean }): Promise<number | undefined>;
  /** The remembered idempotency keys, hashed. */
  retries(): AsyncIterable<Field[]>;
  /** The newest version, and the token of `version` if the store still knows it. */
  tokenAt(version: number): Promise<{ head: number; token: string | undefined }>;
  /** The first entries after a version that the log still has, and the newest version. */
  read(after: number, limit: number): Promise<{ head: number; entries: LogEntry[] }>;
  cursors(): Promise<Cursors>;
  checkpoint(): Promise<Checkpoint>;
  /** Newest first. */
  deadLetters(limit: number): Promise<StoredDeadLetter[]>;
  removeDeadLetters(ids: readonly string[]): Promise<void>;
}

/** Two snapshots are kept, and the log from the older one on, so that one may be damaged. */
export interface Snapshots {
  read(which: "newer" | "older"): Promise<Buffer | undefined>;
  /** Makes this the newer snapshot, and trims the log behind the one that it displaces. */
  save(planner: string, version: number, snapshot: Buffer): Promise<void>;
  /** Refuses appends and saves for this long, or until `install`, so that the head stands still. 0 ends it. */
  holdWrites(ms: number): Promise<void>;
  /** Starts the store from a snapshot, which ends this `Store`. False if its head is not `replaces`. */
  install(snapshot: Buffer, installation: Installation): Promise<boolean>;
}

interface ImpressionChange {
  readonly node: string;
  readonly from: string | undefined;
  /** Undefined deletes the person's text. */
  readonly to: string | undefined;
}

/** One text per person, and named counters. They are not in the log, so they take no version. */
export interface Impressions {
  read(nodes: readonly string[]): Promise<(string | undefined)[]>;
  /**
   * Makes all changes and adds to the counters, or returns false and does nothing if some text is not
   * `from`. A repeat of an idempotency key changes nothing and returns true.
   */
  swap(
    changes: readonly ImpressionChange[],
    counts: Readonly<Record<string, number>>,
    idempotency?: Idempotency,
  ): Promise<boolean>;
  /** Every text that is there throughout, at least once. */
  scan(): AsyncIterable<Field[]>;
  counts(): Promise<Record<string, number>>;
}

/** Something that is wrong with the store right now. */
export interface Condition {
  readonly kind:
    | "read-only"
    | "disk-full"
    | "memory-full"
    | "eviction-policy"
    | "replicas-missing"
    | "snapshot-missing"
    | "log-missing";
  readonly level: "warning" | "error";
  /** The cause and the way out. */
  readonly message: string;
}

interface StoreState {
  readonly head: number;
  readonly planned: number;
  readonly rebuildRequested: boolean;
  readonly pending: number;
  /** Dirty lists that are not pending, because nobody has read them lately. */
  readonly dormant: number;
  readonly oldestPendingMs: number;
  readonly lists: number;
  readonly uncertified: number;
  readonly recomputed: number;
  readonly logEntries: number;
  readonly deadLetters: number;
  readonly bytes: number;
  /** Events stored, by origin. */
  readonly ingested: ReadonlyMap<string, number>;
  /** What each live process last announced. */
  readonly processes: readonly string[];
}

export interface Control {
  /** Takes the planner's lease, unless another holds it. Call it only while not planning. */
  lead(planner: string, leaseMs: number): Promise<boolean>;
  /**
   * Extends the lease, even one that ran out, unless another planner has had it since. It never takes
   * the lease anew, which would let the writes of an outdated planner pass the fence.
   */
  renew(planner: string, leaseMs: number): Promise<boolean>;
  /** Gives up the lease, if held, and withdraws the process's announcement. */
  leave(process: string): Promise<void>;
  announce(process: string, report: string, validMs: number): Promise<void>;
  paused(): Promise<string[]>;
  setPaused(source: string, paused: boolean): Promise<void>;
  /** Keeps a small text under a name. Undefined removes it. */
  note(name: string, text: string | undefined): Promise<void>;
  notes(): Promise<Map<string, string>>;
  state(): Promise<StoreState>;
  conditions(): Promise<Condition[]>;
}

export interface Store {
  readonly kind: "redis" | "embedded";
  /** The same in all processes that have it open, until its signal aborts. */
  readonly id: string;
  /** Undefined until a server has started on this store. */
  readonly settings: ListSettings | undefined;
  /**
   * Aborts when what was read from this store may no longer hold: the settings changed, a snapshot
   * was installed, Redis restarted, or the log lost a version that was seen. Open the backend again.
   */
  readonly signal: AbortSignal;
  readonly seen: SeenHistory;
  /** Unix milliseconds by the store's clock, which all stored times go by. This host's clock may differ. */
  now(): number;
  readonly log: Log;
  readonly snapshots: Snapshots;
  readonly lists: Lists;
  readonly impressions: Impressions;
  readonly control: Control;
  /** Replaces the settings and appends the events that void the lists, which ends this `Store`. */
  configure(settings: ListSettings, events: readonly LoggedEvent[]): Promise<void>;
}

export interface BackendOptions {
  /** Opening writes nothing, and takes no lock. */
  readonly readOnly: boolean;
  readonly idempotencyMs: number;
}

export interface Backend {
  /** Brings an older format up to date. `settings` are stored only if there are none yet. */
  open(settings?: ListSettings): Promise<Store>;
  /** Calls `listener` soon after any process appended, saved lists, asked for something or gave up the lease. Best effort. */
  watch(listener: (isLeaseFree?: boolean) => void): void;
  close(): Promise<void>;
}
