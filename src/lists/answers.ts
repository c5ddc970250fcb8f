/** What a read is asked and what it answers, as plain data. The client shares these types. */

import type { Where } from "../network/attributes.js";
import type { Hiding } from "../network/person.js";
import type { Why } from "../ranking/explain.js";
import type { Limits } from "../ranking/limits.js";
import type { SuggestionList as Suggested } from "../ranking/suggest.js";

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
  readonly fallback?: "popular" | "similar";
  /** The name of the ranker that ordered the list. */
  readonly ranker: string;
  /** The cursor of the following page, or null at the end. */
  readonly next: string | null;
}

/** Who is asking. It decides when a read may search, never what it finds. */
export interface Caller {
  /** The read is one of many, so it waits for its turn and is never refused. */
  readonly inBatch?: boolean;
  /** Whether nobody waits for the answer any more. */
  isAbandoned?(): boolean;
  /** Hears that a step of the read begins, which ends the one before. */
  readonly step?: (name: "find" | "rules" | "search" | "explain") => void;
}

export interface ReadOptions extends Caller {
  readonly k?: number;
  /** Reflect every acknowledged write, computing the list now if the cached one may not. */
  readonly fresh?: boolean;
  /** Compute the list now if the cached one has been stale for longer. */
  readonly maxStaleMs?: number;
  /** With `empty`, a person who is not in the graph gets an empty list, and no `not-found`. */
  readonly unknown?: "empty" | "error";
  /** List only people who have all of these attribute values. */
  readonly where?: Where;
}

export interface SuggestionOptions extends ReadOptions, Limits {
  readonly exclude?: readonly string[];
  /** The `next` of the page before. */
  readonly cursor?: string;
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
