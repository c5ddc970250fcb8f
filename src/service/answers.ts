/** What the service is asked and what it answers, as plain data. The client shares these types. */
import type { SourceStatus } from "../../jobs/sources/source-runner.js";
import type { TuningRun } from "../../jobs/tune/runs.js";
import type { ErasureCounts } from "../network/erasures.js";
import type { Person } from "../network/person.js";
import type { Measure } from "../proximity/types.js";
import type { Incident } from "../store/incident.js";
import type { Idempotency, StoredDeadLetter } from "../store/store.js";

export interface WriteOptions {
  /** A repeat under the same key changes nothing and gets the first answer. Another digest is a `conflict`. */
  readonly idempotency?: Idempotency;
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
  /** Showings that led to a request, and to a friendship or a follow. One showing can lead to both. */
  readonly requested: number;
  readonly befriended: number;
}

export interface ArmStatus {
  readonly name: string;
  readonly share: number;
  /** People who were shown a list in this experiment. */
  readonly people: number;
  /** Those of them who sent a request to someone shown, who made friends with one, and who did either. */
  readonly requested: number;
  readonly befriended: number;
  readonly accepted: number;
  /** How much larger its share of people who accepted is than the control's: 0.2 is 20% more. */
  readonly lift?: { readonly estimate: number; readonly lower: number; readonly upper: number };
  /** Absent for the control. */
  readonly verdict?: "ahead" | "behind" | "too-early";
}

export interface ExperimentStatus {
  readonly running: boolean;
  /** The version at which it began, and the arm that the others are compared with. Null if there never was one. */
  readonly since: number | null;
  readonly control: string | null;
  readonly arms: readonly ArmStatus[];
  /** The result in words. */
  readonly message: string;
}

export interface ProcessStatus {
  readonly id: string;
  readonly role: "server" | "worker";
  readonly planner: boolean;
  readonly threads: number;
  readonly version: number;
  readonly memoryBytes: number;
  /** The newest stored format that it reads. */
  readonly format: number;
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
  /** Writes come too fast to keep every list current. Lists are renewed in turn, and count as stale. */
  readonly overloaded: boolean;
  /** An operator has paused the jobs, so lists wait until they are resumed. */
  readonly recomputingPaused: boolean;
  /** This server's setting: it serves no list that has been stale for longer, unless it has no search to spare. */
  readonly maxStaleMs: number | null;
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

export type * from "../lists/answers.js";
export type { Incident, Person, SourceStatus, StoredDeadLetter, TuningRun };
