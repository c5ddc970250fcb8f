import type { SourceStatus } from "../../jobs/planner/sources.js";
import type { GraphEvent } from "../graph/events.js";
import type { Network } from "../graph/network.js";
import type { ApSetSummary, Measure, NeighborList, PairBounds } from "../proximity/types.js";
import type { SuggestionList as Suggested } from "../ranking/suggest.js";
import type { StoredDeadLetter } from "../store/store.js";

/** A refusal that a caller can act on. */
export class ServiceError extends Error {
  override readonly name = "ServiceError";
  constructor(
    readonly code: "not-found" | "invalid" | "busy" | "unavailable",
    message: string,
  ) {
    super(message);
  }
}

export interface Freshness {
  /** The version that the list was computed at. */
  readonly version: number;
  /** False only if the list is proven to hold after every acknowledged write. */
  readonly stale: boolean;
  /** The newest version that the list is proven to hold for. */
  readonly validThrough: number;
}

export interface SuggestionList extends Suggested, Freshness {
  /** Present when the suggestions are the configured fallback, not a result of the search. */
  readonly fallback?: "popular";
}

export interface ReadOptions {
  readonly k?: number;
  /** Reflect every acknowledged write, computing the list now if the cached one may not. */
  readonly fresh?: boolean;
}

export interface SuggestionOptions extends ReadOptions {
  readonly exclude?: readonly string[];
}

export interface ProcessStatus {
  readonly id: string;
  readonly role: "server" | "worker";
  readonly planner: boolean;
  readonly threads: number;
  readonly version: number;
  readonly memoryBytes: number;
}

export interface Status {
  readonly version: number;
  readonly nodes: number;
  readonly edges: number;
  /** Lists that wait to be recomputed. */
  readonly pending: number;
  /** Every acknowledged event is applied, and every list is certified for the present graph. */
  readonly settled: boolean;
  /** The version up to which affected lists have been marked. */
  readonly planned: number;
  /** How long the oldest pending list has waited. */
  readonly oldestPendingMs: number;
  /** Stored lists, and those of them that their search could not certify. */
  readonly lists: number;
  readonly uncertified: number;
  /** Lists computed by all processes, ever. */
  readonly recomputed: number;
  readonly deadLetters: number;
  readonly store: { readonly kind: "redis" | "embedded"; readonly bytes: number };
  readonly settings: { k: number; horizon: number; epsilon: number; measure: Measure; ranker: boolean };
  /** Includes the API as a source named `api`, and write-backs with the kind `write-back`. */
  readonly sources: readonly SourceStatus[];
  readonly processes: readonly ProcessStatus[];
}

export type { SourceStatus, StoredDeadLetter };

/** Measurements that the pipeline reports as they happen, for metrics and the dashboard. */
export interface Telemetry {
  /** This process computed a list. */
  expanded(apSetSize: number, certified: boolean): void;
  /** The planner learned that a list was stored, this long after the event that changed its node. */
  freshened(seconds: number): void;
}

/** The running pipeline, as its faces see it. Methods reject with a `ServiceError` where they can. */
export interface Service {
  /** Stores all events or none, and returns their version. */
  write(events: readonly GraphEvent[]): Promise<number>;
  neighbors(id: string, options?: ReadOptions): Promise<NeighborList & Freshness>;
  suggestions(id: string, options?: SuggestionOptions): Promise<SuggestionList>;
  /** The same as JSON, which is cheaper to get. */
  suggestionsJson(id: string, options?: SuggestionOptions): Promise<string>;
  pair(source: string, target: string): Promise<PairBounds & { version: number }>;
  apSet(id: string): Promise<ApSetSummary & Freshness & { node: string; room: number }>;
  status(): Promise<Status>;
  /** This process's copy of the graph and rules, after every acknowledged write. Read it, do not keep it. */
  network(): Promise<Network>;
  /** Newest first. */
  deadLetters(limit: number): Promise<StoredDeadLetter[]>;
  /** Decodes the letter again and stores its events. Returns their version. */
  replayDeadLetter(id: string): Promise<number>;
  discardDeadLetter(id: string): Promise<void>;
  setPaused(source: string, paused: boolean): Promise<void>;
  /** Recomputes every list, serving the old ones meanwhile. */
  rebuild(): Promise<void>;
  /** The BullMQ queues; none when embedded. */
  readonly queues: readonly import("bullmq").Queue[];
  close(): Promise<void>;
}
