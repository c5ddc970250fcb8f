import type { SourceStatus } from "../../jobs/planner/sources.js";
import type { TuningRun } from "../../jobs/tune/runs.js";
import type { Where } from "../graph/attributes.js";
import type { ErasureCounts } from "../graph/erasures.js";
import type { GraphEvent } from "../graph/events.js";
import type { Network } from "../graph/network.js";
import type { Hiding, Person } from "../graph/person.js";
import type { ApSetSummary, Measure, NeighborList, PairBounds } from "../proximity/types.js";
import type { Why } from "../ranking/explain.js";
import type { SuggestionList as Suggested } from "../ranking/suggest.js";
import type { Idempotency, StoredDeadLetter } from "../store/store.js";
import type { Incident } from "./incidents.js";

/** A refusal that a caller can act on. */
export class ServiceError extends Error {
  override readonly name = "ServiceError";
  constructor(
    readonly code: "not-found" | "invalid" | "conflict" | "busy" | "unavailable",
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
  /** For how long the list has been stale; 0 if it is not. */
  readonly staleMs: number;
}

export interface SuggestionList extends Suggested, Freshness {
  /** Present when the suggestions are the configured fallback, not a result of the search. */
  readonly fallback?: "popular";
  /** The name of the ranker that ordered the list. */
  readonly ranker: string;
  /** The cursor of the following page, or null at the end. */
  readonly next: string | null;
}

export interface ReadOptions {
  readonly k?: number;
  /** Reflect every acknowledged write, computing the list now if the cached one may not. */
  readonly fresh?: boolean;
  /** Compute the list now if the cached one has been stale for longer. */
  readonly maxStaleMs?: number;
  /** List only people who have all of these attribute values. */
  readonly where?: Where;
}

export interface SuggestionOptions extends ReadOptions {
  readonly exclude?: readonly string[];
  /** The `next` of the page before. */
  readonly cursor?: string;
}

export interface WriteOptions {
  /** A repeat under the same key changes nothing and gets the first answer. Another digest is a `conflict`. */
  readonly idempotency?: Idempotency;
}

export interface Explanation extends Why {
  readonly rule?: Hiding["rule"];
  /** How many ignored showings count against `other`, if any. */
  readonly showings?: number;
  readonly version: number;
}

export interface Impression {
  readonly node: string;
  readonly shown: readonly string[];
  /** The `ranker` of the answer that was shown. Default: that of the person's stored list. */
  readonly ranker?: string;
}

export interface RankerStatus {
  readonly name: string;
  /** The share of people who get it, from 0 to 1. */
  readonly share: number;
  readonly horizon: number;
  /** Whether it has a model, and does not keep the default order. */
  readonly tuned: boolean;
  /** Suggestions shown, and those of them that led to a request or an edge. */
  readonly shown: number;
  readonly accepted: number;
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
  /** Friendships, or follows if `directed`. */
  readonly edges: number;
  readonly directed: boolean;
  readonly groups: number;
  readonly erasures: ErasureCounts;
  /** What an operator should know of, such as lost writes or changed settings. */
  readonly incidents: readonly Incident[];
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

export type { Idempotency, Incident, Person, SourceStatus, StoredDeadLetter, TuningRun };

/** Measurements that the pipeline reports as they happen, for metrics and the dashboard. */
export interface Telemetry {
  /** This process computed a list. */
  expanded(apSetSize: number, certified: boolean): void;
  /** The planner learned that a list was stored, this long after the event that changed its node. */
  freshened(seconds: number): void;
  /** A read was answered with a list that had been stale for this long; 0 if it was current. */
  served?(staleMs: number): void;
}

/** The running pipeline, as its faces see it. Methods reject with a `ServiceError` where they can. */
export interface Service {
  /** Stores all events or none, and returns their version. */
  write(events: readonly GraphEvent[], options?: WriteOptions): Promise<number>;
  neighbors(id: string, options?: ReadOptions): Promise<NeighborList & Freshness>;
  suggestions(id: string, options?: SuggestionOptions): Promise<SuggestionList>;
  /** The same as JSON, which is cheaper to get. */
  suggestionsJson(id: string, options?: SuggestionOptions): Promise<string>;
  /** Everyone's first page, with all rules applied, as pieces of NDJSON with whole lines. */
  allSuggestions(options?: Pick<ReadOptions, "k" | "where">): AsyncIterable<string>;
  /** All that granch holds on a person. */
  person(id: string): Promise<Person & { version: number }>;
  why(id: string, other: string): Promise<Explanation>;
  /** Returns the newest version. People who are not in the graph are passed over. */
  recordImpressions(impressions: readonly Impression[], options?: WriteOptions): Promise<number>;
  /** `ranker` is the content of a ranker file. These three return the version of the change. */
  putRanker(name: string, ranker: unknown, options?: WriteOptions): Promise<number>;
  deleteRanker(name: string, options?: WriteOptions): Promise<number>;
  /** Shares by ranker that add up to 1. `{ default: 1 }` ends the experiment. */
  setExperiment(shares: Readonly<Record<string, number>>, options?: WriteOptions): Promise<number>;
  /** `default` first, then by name. */
  rankers(): Promise<RankerStatus[]>;
  /** Newest first. */
  tuningRuns(): Promise<TuningRun[]>;
  /** Whether the graph is loaded and the store takes writes. */
  ready(): Promise<boolean>;
  dismissIncident(id: string, options?: WriteOptions): Promise<void>;
  /** Lets the source go on with a scan that removes most of its edges, or clears its lasting warnings. */
  confirmSource(source: string, options?: WriteOptions): Promise<void>;
  pair(source: string, target: string): Promise<PairBounds & { version: number }>;
  apSet(id: string): Promise<ApSetSummary & Freshness & { node: string; room: number }>;
  status(): Promise<Status>;
  /** This process's copy of the graph and rules, after every acknowledged write. Read it, do not keep it. */
  network(): Promise<Network>;
  /** Newest first. */
  deadLetters(limit: number): Promise<StoredDeadLetter[]>;
  /** Decodes the letter again and stores its events. Returns their version. */
  replayDeadLetter(id: string, options?: WriteOptions): Promise<number>;
  discardDeadLetter(id: string, options?: WriteOptions): Promise<void>;
  setPaused(source: string, paused: boolean, options?: WriteOptions): Promise<void>;
  /** Recomputes every list, serving the old ones meanwhile. */
  rebuild(options?: WriteOptions): Promise<void>;
  /** The BullMQ queues; none when embedded. */
  readonly queues: readonly import("bullmq").Queue[];
  close(): Promise<void>;
}
