/** What the service is asked and what it answers, as plain data. The client shares these types. */
import type { SourceStatus } from "../../jobs/sources/source-runner.js";
import type { TuningRun } from "../../jobs/tune/runs.js";
import type { Where } from "../network/attributes.js";
import type { ErasureCounts } from "../network/erasures.js";
import type { Hiding, Person } from "../network/person.js";
import type { Measure } from "../proximity/types.js";
import type { Why } from "../ranking/explain.js";
import type { SuggestionList as Suggested } from "../ranking/suggest.js";
import type { Incident } from "../runtime/incidents.js";
import type { Idempotency, StoredDeadLetter } from "../store/store.js";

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
  /** With `keepFresh: "active"`, the outdated lists that are computed only when they are read. */
  readonly dormant: number;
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
