/** The changes that the log holds. Applying one twice in a row changes nothing. */

const MAX_ID_LENGTH = 512;
/** Weights in this range can be summed and divided without leaving float64. */
const MIN_WEIGHT = 1e-100;
export const MAX_WEIGHT = 1e100;

export type EdgeEvent =
  /** Adds the edge, or sets its weight (default 1). An edge from a node to itself is ignored. */
  | { readonly op: "upsert"; readonly source: string; readonly target: string; readonly weight?: number }
  | { readonly op: "delete"; readonly source: string; readonly target: string };

/** A block hides both people from each other; a dismissal hides `target` from `source`. */
export interface PairRuleEvent {
  readonly op: "block" | "unblock" | "dismiss" | "undismiss";
  readonly source: string;
  readonly target: string;
}

export type OptOutScope = "suggestions" | "mutuals";

/** Opting out of being suggested, of being named as a mutual friend, or (without `scope`) of both. */
export interface OptOutEvent {
  readonly op: "opt-out" | "opt-in";
  readonly node: string;
  readonly scope?: OptOutScope;
}

/** `add-node` creates a node without edges; `erase` removes a person with all edges and rules. */
interface NodeEvent {
  readonly op: "add-node" | "erase";
  readonly node: string;
}

export type GraphEvent = EdgeEvent | PairRuleEvent | OptOutEvent | NodeEvent;

/** The origin of events written through the HTTP API. */
export const API_ORIGIN = "api";

/** One atomic batch of the log. */
export interface LogEntry {
  /** The entry's position in the log, from 1, without gaps. */
  readonly version: number;
  /** The name of the source that wrote it. */
  readonly origin: string;
  /** When it was stored, in Unix milliseconds. */
  readonly time: number;
  readonly events: readonly GraphEvent[];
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
export function idsOf(event: GraphEvent): string[] {
  return "node" in event ? [event.node] : [event.source, event.target];
}
