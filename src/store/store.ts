/**
 * What the pipeline keeps, on Redis or embedded. The log is the truth; lists and their dirty marks
 * can be derived from it. Every method is one atomic step.
 */
import type { DeadLetter, SourceBatch } from "../graph/batch.js";
import { InputError } from "../graph/errors.js";
import type { LogEntry } from "../graph/events.js";
import type { Measure } from "../proximity/types.js";
import type { Lists } from "./lists.js";

/** The version of the key layout, of the data folder, and of the records in both. */
export const STORE_FORMAT = 1;
export const MAX_DEAD_LETTERS = 1000;

export class StoreError extends Error {
  override readonly name = "StoreError";
  /** After `unavailable` a write may or may not be stored. `fenced`: another planner has the lease. */
  constructor(
    readonly code: "unavailable" | "fenced",
    message: string,
  ) {
    super(message);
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

export interface Log {
  /**
   * Returns the version after the batch, or undefined if a cursor was not where it says. A batch
   * without events takes no version. Moving a cursor to "" removes it.
   */
  append(origin: string, batch: SourceBatch): Promise<number | undefined>;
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
  /** Starts an empty store from a snapshot, which ends this `Store`. False if it is not empty. */
  install(snapshot: Buffer, checkpoint: Checkpoint): Promise<boolean>;
}

interface StoreState {
  readonly head: number;
  readonly planned: number;
  readonly rebuildRequested: boolean;
  readonly pending: number;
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
  state(): Promise<StoreState>;
}

export interface Store {
  readonly kind: "redis" | "embedded";
  /** Undefined until a server has started on this store. */
  readonly settings: ListSettings | undefined;
  /**
   * Aborts when what was read from this store may no longer hold: the settings changed, a snapshot
   * was installed, or Redis restarted. Open the backend again.
   */
  readonly signal: AbortSignal;
  readonly log: Log;
  readonly snapshots: Snapshots;
  readonly lists: Lists;
  readonly control: Control;
}

export interface Backend {
  /** `settings` replace the stored ones if `overrule` is set or there are none. A change drops all lists. */
  open(settings?: ListSettings, overrule?: boolean): Promise<Store>;
  /** Calls `listener` soon after any process appended, saved lists or asked for something. Best effort. */
  watch(listener: () => void): void;
  close(): Promise<void>;
}
