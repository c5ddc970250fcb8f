/** The changes that the log holds. Applying one twice in a row changes nothing. */
import type { Policy } from "./policy.js";
import { idsOfRow, type RowEvent } from "./source-rows/events.js";

export const MAX_ID_LENGTH = 512;
/** Weights in this range can be summed and divided without leaving float64. */
export const MIN_WEIGHT = 1e-100;
export const MAX_WEIGHT = 1e100;

interface EdgeFields {
  readonly source: string;
  readonly target: string;
  /** When it happened: ISO text, or a Unix time in seconds or milliseconds. */
  readonly time?: string | number;
}

/** In a directed graph, an edge is a follow from `source` to `target`. */
export type EdgeEvent =
  /** Adds the edge, or sets its weight (default 1). An edge from a node to itself is ignored. */
  | ({ readonly op: "upsert"; readonly weight?: number } & EdgeFields)
  | ({ readonly op: "delete" } & EdgeFields);

/** A block or a request hides both people from each other; a dismissal hides `target` from `source`. */
export interface PairRuleEvent {
  readonly op: "block" | "unblock" | "dismiss" | "undismiss" | "request" | "unrequest";
  readonly source: string;
  readonly target: string;
  /** Only for `dismiss`: the ISO time at which it ends. */
  readonly until?: string;
}

export type OptOutScope = "suggestions" | "mutuals";

/** Opting out of being suggested, of being named as a mutual friend, or (without `scope`) of both. */
export interface OptOutEvent {
  readonly op: "opt-out" | "opt-in";
  readonly node: string;
  readonly scope?: OptOutScope;
}

/**
 * `add-node` creates a node without edges. `erase` removes a person with all edges and rules. `suspend` takes a
 * person out of all lists and walks, and keeps their edges for `unsuspend`.
 */
export interface NodeEvent {
  readonly op: "add-node" | "erase" | "suspend" | "unsuspend";
  readonly node: string;
}

/** Makes a person, who may be new, a member. A private group counts, but no reason names it. */
export interface JoinEvent {
  readonly op: "join";
  readonly node: string;
  readonly group: string;
  readonly weight?: number;
  readonly private?: boolean;
  /** A person whose erasure removes the whole group, such as the one whose id is in its name. */
  readonly owner?: string;
}

export interface LeaveEvent {
  readonly op: "leave";
  readonly node: string;
  readonly group: string;
}

/** Sets the given attributes and leaves the others. Null removes one. */
export interface AttributeEvent {
  readonly op: "set";
  readonly node: string;
  readonly attributes: Readonly<Record<string, string | null>>;
}

/** Gives a person another id, with all their edges and rules. If `to` exists, the two become one person. */
export interface RenameEvent {
  readonly op: "rename";
  readonly node: string;
  readonly to: string;
}

/** A source's rename takes effect only once if it has an `order`, or the key of the `row` that holds it. */
export interface LoggedRename extends RenameEvent {
  readonly row?: string;
}

export type GraphEvent =
  EdgeEvent | PairRuleEvent | OptOutEvent | NodeEvent | JoinEvent | LeaveEvent | AttributeEvent | RenameEvent;

/** The kinds of fact that events start and end. */
export const FACT_KINDS = [
  "edges",
  "blocks",
  "dismissals",
  "requests",
  "memberships",
  "opt-outs",
  "suspensions",
  "attributes",
] as const;
export type FactKind = (typeof FACT_KINDS)[number];

/**
 * An event that takes effect only if its source has sent no newer one about the same fact. `order` is a time in
 * Unix microseconds or a sequence number, as digits if it is 2^53 or more.
 */
export type OrderedEvent = GraphEvent & { readonly order: number | string };

/** Makes a source's memory of event order smaller. */
export type ForgetOrder =
  /** Forgets the facts whose last event was stored before this Unix second. */
  | { readonly op: "forget-order"; readonly before: number }
  /** Forgets all facts of these kinds, because an export has replaced them. It holds the events before `covered`. */
  | { readonly op: "forget-order"; readonly kinds: readonly FactKind[]; readonly covered: number };

/** What only granch itself writes to the log. */
type ControlEvent =
  /** Sets the policy, and voids every list. */
  | { readonly op: "configure"; readonly policy: Policy }
  /** Ends the rules that last until this Unix millisecond. */
  | { readonly op: "expire"; readonly time: number }
  /** Removes a person who has no edges and no groups. Their rules stay, and any source may add them again. */
  | { readonly op: "drop-node"; readonly node: string }
  | RankerEvent;

export type RankerEvent =
  /** Stores a ranker file's content, or removes it with null. */
  | { readonly op: "ranker"; readonly name: string; readonly ranker: unknown }
  /** `builtIn` says that a share goes to a ranker that comes with granch. */
  | { readonly op: "experiment"; readonly shares: Readonly<Record<string, number>>; readonly builtIn?: true };

export type LoggedEvent = GraphEvent | OrderedEvent | LoggedRename | ForgetOrder | RowEvent | ControlEvent;

/** Stores keep this format until an event needs a newer one, so that the previous release can still run on them. */
export const BASE_FORMAT = 2;
/** The newest stored format that this release reads. */
export const NEWEST_FORMAT = 3;

export const isBuiltIn = (ranker: unknown): boolean => Object.hasOwn(Object(ranker), "builtIn");

/** The oldest stored format whose readers understand the event. */
export function formatOf(event: LoggedEvent): number {
  if ((event.op === "experiment" && event.builtIn) || (event.op === "ranker" && isBuiltIn(event.ranker)))
    return 3;
  if (event.op === "suspend" || event.op === "unsuspend" || event.op === "rename") return 3;
  if (event.op === "row" && event.says?.op === "suspend") return 3;
  if ("order" in event || event.op === "forget-order") return 3;
  return event.op === "join" && event.owner !== undefined ? 3 : BASE_FORMAT;
}

/** The origin of events written through the HTTP API. */
export const API_ORIGIN = "api";
/** The origin of what granch writes by itself. No source can have this name. */
export const OWN_ORIGIN = "granch:own";

/** One atomic batch of the log. */
export interface LogEntry {
  /** The entry's position in the log, from 1, without gaps. */
  readonly version: number;
  /** The name of the source that wrote it. */
  readonly origin: string;
  /** When it was stored, in Unix milliseconds. */
  readonly time: number;
  /** Names the history that ends with this entry. Entries of format 1 have none. */
  readonly token?: string;
  readonly events: readonly LoggedEvent[];
}

/** Why `id` cannot name a node, or undefined if it can. */
export function idProblem(id: string): string | undefined {
  if (id === "") return "is empty";
  if (id.length > MAX_ID_LENGTH) return `is longer than ${MAX_ID_LENGTH} characters`;
  // Half of a surrogate pair has no UTF-8 form, so two such ids would share one key.
  if (/\p{Surrogate}/u.test(id)) return "is not valid Unicode";
  return undefined;
}

/** Why `weight` cannot weigh an edge, or undefined if it can. */
export function weightProblem(weight: number): string | undefined {
  if (typeof weight !== "number" || Number.isNaN(weight)) return "is not a number";
  if (weight <= 0) return "is not positive";
  if (weight < MIN_WEIGHT || weight > MAX_WEIGHT) return `is outside ${MIN_WEIGHT} to ${MAX_WEIGHT}`;
  return undefined;
}

/** The ids that an event names. */
export function idsOf(event: LoggedEvent): string[] {
  if ("source" in event) return [event.source, event.target];
  if (event.op === "row") return idsOfRow(event);
  if (event.op === "rename") return [event.node, event.to];
  if (event.op === "join" && event.owner !== undefined) return [event.node, event.owner];
  return "node" in event ? [event.node] : [];
}
