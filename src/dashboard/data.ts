/** What the dashboard's private routes send to its page. Nothing here is a stable interface. */

import type { Role } from "../http/access.js";
import type { Spread } from "../http/distribution.js";
import type { OptOutScope } from "../network/events.js";
import type { NeighborList } from "../proximity/types.js";
import type { ExperimentStatus } from "../service/answers.js";
import type { Freshness, RankerStatus, Status, SuggestionList, TuningRun } from "../service/service.js";

export interface Session {
  readonly role: Role;
  readonly usesTokens: boolean;
  readonly hasQueues: boolean;
  readonly label?: string;
}

/** One second of history. What could not be measured is absent. */
export interface Sample {
  /** Unix milliseconds. */
  readonly time: number;
  /** Events per second from all sources, and from each by name. */
  readonly ingestRate?: number;
  readonly sourceRates?: readonly (readonly [string, number])[];
  readonly recomputeRate?: number;
  readonly pending?: number;
  readonly oldestPendingSeconds?: number;
  /** The share of people whose list is certified and does not wait to be recomputed. */
  readonly certified?: number;
  /** Whether a read got a list that was staler than `maxStaleMs`. */
  readonly overdue?: boolean;
  readonly processBytes: number;
  readonly storeBytes?: number;
  readonly freshSeconds?: Spread;
  readonly readSeconds?: Spread;
  /** How long the lists that were served had been stale. */
  readonly staleSeconds?: Spread;
  readonly apSetSize?: Spread;
  /** Why an API request failed in this second. */
  readonly failure?: string;
  /** Whether the store was away, or known to refuse writes. */
  readonly refuses?: boolean;
}

export interface Concern {
  readonly level: "busy" | "warning" | "bad";
  readonly headline: string;
  readonly cause: string;
  readonly fix?: string;
}

/** The gravest concern, or that there is none. */
export interface Health extends Omit<Concern, "level"> {
  readonly level: Concern["level"] | "good";
  readonly others: readonly Concern[];
}

export interface Overview {
  readonly health: Health;
  /** Absent during an outage. */
  readonly status?: Status;
  readonly samples: readonly Sample[];
}

export interface Match {
  readonly id: string;
  /** One of the two, by whether the graph is directed. */
  readonly friends?: number;
  readonly followers?: number;
}

/** Some of the items, if there are many. */
export interface Excerpt<T = string> {
  readonly total: number;
  readonly some: readonly T[];
}

export interface Picture {
  /** A group's name may also be a person's id. */
  readonly nodes: readonly {
    readonly id: string;
    readonly kind: "self" | "friend" | "suggested" | "near" | "group";
  }[];
  /** Pairs of positions in `nodes`. A follow leads from the first to the second. */
  readonly links: readonly (readonly [number, number])[];
}

export interface Person {
  readonly id: string;
  /** In a directed graph, those whom the person follows. */
  readonly friends: Excerpt;
  /** Only in a directed graph. */
  readonly followers?: Excerpt;
  readonly suggestions: SuggestionList;
  readonly neighbors: NeighborList & Freshness;
  readonly apSetSize: number;
  /** A lower bound on the time to everyone not listed, if the search behind `neighbors` is still at hand. */
  readonly outside?: number;
  readonly picture: Picture;
  /** Why nobody is in reach, if so. */
  readonly whyEmpty?: string;
}

/** Someone who is not in the graph, but has attributes or is named by a rule. */
export interface Absentee {
  readonly id: string;
  readonly isAbsent: true;
}

export interface EdgeEdit {
  readonly op: "upsert" | "delete";
  readonly source: string;
  readonly target: string;
  /** What the user has agreed to. */
  readonly agreed?: EditResult["asks"];
}

/** Either what was done, or what the user must agree to first. */
export interface EditResult {
  readonly target: string;
  readonly done?: string;
  readonly asks?: "create" | "revive";
}

type Ruled = Excerpt<{ readonly id: string; readonly until?: string }>;

/** What only the admin may see of a person. */
export interface Holdings {
  readonly blocks: Ruled;
  readonly requests: Ruled;
  readonly dismissals: Ruled;
  readonly formerFriends: Ruled;
  readonly groups: Excerpt<{ readonly name: string; readonly isPrivate: boolean }>;
  readonly attributes: readonly (readonly [name: string, value: string])[];
  readonly optOut: readonly OptOutScope[];
  /** What is unusual about the account, in words. */
  readonly account: readonly string[];
}

export interface Learning {
  readonly rankers: readonly RankerStatus[];
  readonly experiment: ExperimentStatus;
  readonly runs: readonly TuningRun[];
}
