import type { TuningRun } from "../../jobs/tune/runs.js";
import type { GraphEvent } from "../network/events.js";
import type { Network } from "../network/network.js";
import type { Person } from "../network/person.js";
import type { ApSetSummary, NeighborList, PairBounds } from "../proximity/types.js";
import type { StoredDeadLetter } from "../store/store.js";
import type {
  ExperimentStatus,
  Explanation,
  Freshness,
  Impression,
  RankerStatus,
  ReadOptions,
  Status,
  SuggestionList,
  SuggestionOptions,
  WriteOptions,
} from "./answers.js";

export { ServiceError } from "../common/errors.js";
export type * from "./answers.js";

/** Measurements that the service reports as they happen, for metrics and the dashboard. */
export interface Telemetry {
  /** This process computed a list. */
  expanded(apSetSize: number, certified: boolean): void;
  /** The planner learned that a list was stored, this long after the event that changed its node. */
  freshened(seconds: number): void;
  /** A read was answered with a list that had been stale for this long; 0 if it was current. */
  served?(staleMs: number): void;
  /** A read got a list that had been stale for longer than the server's `maxStaleMs`, since no search was free. */
  overdue?(): void;
}

/** The API that HTTP and the dashboard call. Methods reject with a `ServiceError` where they can. */
export interface Service {
  /** Stores all events or none, and returns their version. */
  write(events: readonly GraphEvent[], options?: WriteOptions): Promise<number>;
  neighbors(id: string, options?: ReadOptions): Promise<NeighborList & Freshness>;
  suggestions(id: string, options?: SuggestionOptions): Promise<SuggestionList>;
  /** The same as JSON, which is cheaper to get. */
  suggestionsJson(id: string, options?: SuggestionOptions): Promise<string>;
  /** Everyone's first page, with all rules applied, as pieces of NDJSON with whole lines. */
  allSuggestions(options?: Omit<SuggestionOptions, "cursor">): AsyncIterable<string>;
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
  /** The running experiment, or else the last one. */
  experiment(): Promise<ExperimentStatus>;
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
  setRecomputingPaused(paused: boolean, options?: WriteOptions): Promise<void>;
  /** Ends a session of the dashboard on every server. It would have lasted until `expiry`, in Unix milliseconds. */
  signOut(session: string, expiry: number): Promise<void>;
  /** Other servers know of a sign-out within a second. */
  isSignedOut(session: string): boolean;
  /** Recomputes every list, serving the old ones meanwhile. */
  rebuild(options?: WriteOptions): Promise<void>;
  /** The BullMQ queues; none when embedded. */
  readonly queues: readonly import("bullmq").Queue[];
  /** Ends readiness and hands the lease over. Requests are answered until `close`. */
  retire(): Promise<void>;
  close(): Promise<void>;
}
