/** What a source says about the rows of its tables. These events are in the log, and never come from outside. */
import { hash } from "node:crypto";

interface Pair {
  readonly source: string;
  readonly target: string;
}

interface Member {
  readonly node: string;
  readonly group: string;
}

type Scope = "suggestions" | "mutuals";

/** A fact that holds while a row says it, written as the event that starts it. */
export type Statement =
  /** `time` is in whole Unix seconds. */
  | (Pair & { readonly op: "upsert"; readonly weight?: number; readonly time?: number })
  | (Pair & { readonly op: "block" })
  | (Pair & { readonly op: "dismiss" })
  | (Pair & { readonly op: "request" })
  | (Member & { readonly op: "join"; readonly weight?: number; readonly private?: boolean })
  | { readonly op: "opt-out"; readonly node: string; readonly scope?: Scope }
  | { readonly op: "add-node"; readonly node: string }
  | { readonly op: "suspend"; readonly node: string }
  | { readonly op: "set"; readonly node: string; readonly attributes: Record<string, string | null> };

/** An event that rows give rise to. */
export type DerivedEvent =
  | Statement
  | (Pair & { readonly op: "delete" })
  | (Pair & { readonly op: "unblock" })
  | (Pair & { readonly op: "undismiss" })
  | (Pair & { readonly op: "unrequest" })
  | (Member & { readonly op: "leave" })
  | { readonly op: "opt-in"; readonly node: string; readonly scope?: Scope }
  | { readonly op: "erase" | "unsuspend"; readonly node: string };

/** A row was written or removed. */
export interface RowChange {
  readonly op: "row";
  readonly table: string;
  /** The row's identity in its table: a digest, made by `rowKey`. */
  readonly key: string;
  /** The identity is made of people's ids, so even its digest must go when one of them is erased. */
  readonly personal?: true;
  /** What the row says now. Without it and without `gone`, the row exists and says nothing. */
  readonly says?: Statement;
  readonly gone?: true;
  /** For a row with a personal key that says nothing: the one or two people whom the key names. */
  readonly about?: readonly string[];
  /** An edge needs a row in each direction. */
  readonly both?: true;
  /** For a row that is not remembered: what the message tells of its past. That ends, unless other rows say it. */
  readonly said?: Statement;
  /** For a row that is not remembered: `said` ends whichever rows say it, as an outbox's command does. */
  readonly command?: true;
  /** For a row that is not remembered: it may have said something else, so the change counts as unresolved. */
  readonly unsure?: true;
}

/** `truncate` removes a table's rows and ends what they said. `forget-table` lets what they said stand. */
export interface TableEvent {
  readonly op: "truncate" | "forget-table";
  readonly table: string;
}

export type RowEvent = RowChange | TableEvent;

/** 96 bits: among a billion rows of one table, two share a key with a chance below 1e-11. */
export const KEY_CHARACTERS = 16;

/** A row's `key`, from any text that tells it from the other rows of its table. */
export const rowKey = (identity: string): string =>
  hash("sha256", identity, "base64url").slice(0, KEY_CHARACTERS);

export const isRowEvent = (event: { readonly op: string }): event is RowEvent =>
  event.op === "row" || event.op === "truncate" || event.op === "forget-table";

function peopleOf(statement: Statement | undefined): string[] {
  if (statement === undefined) return [];
  return "node" in statement ? [statement.node] : [statement.source, statement.target];
}

/** The people whom an event names. */
export function idsOfRow(event: RowEvent): string[] {
  if (event.op !== "row") return [];
  const { says, said, about = [] } = event;
  return said === undefined && says !== undefined
    ? peopleOf(says)
    : [...peopleOf(says), ...peopleOf(said), ...about];
}

/** What tells a statement from the others of its kind about one person. Of attributes, that is their names. */
export function objectOf(says: Statement): string {
  if ("target" in says) return says.target;
  if (says.op === "join") return says.group;
  if (says.op === "set") return JSON.stringify(Object.keys(says.attributes).sort());
  return says.op === "opt-out" ? (says.scope ?? "") : "";
}

export const subjectOf = (says: Statement): string => ("node" in says ? says.node : says.source);

/** Whether two statements differ at most in their details, such as a weight. */
export const isSameFact = (a: Statement, b: Statement | undefined): boolean =>
  a.op === b?.op && subjectOf(a) === subjectOf(b) && objectOf(a) === objectOf(b);

/** The event that ends a statement. */
export function endOf(statement: Statement): DerivedEvent {
  switch (statement.op) {
    case "upsert":
      return { op: "delete", source: statement.source, target: statement.target };
    case "block":
    case "dismiss":
    case "request":
      return { op: `un${statement.op}`, source: statement.source, target: statement.target };
    case "join":
      return { op: "leave", node: statement.node, group: statement.group };
    case "opt-out":
      return { ...statement, op: "opt-in" };
    case "suspend":
      return { op: "unsuspend", node: statement.node };
    case "add-node":
      return { op: "erase", node: statement.node };
    case "set": {
      const attributes = Object.fromEntries(Object.keys(statement.attributes).map((name) => [name, null]));
      return { op: "set", node: statement.node, attributes };
    }
  }
}

/**
 * What may be kept of an event that names an erased person: the row's change without that person, which
 * still ends what the row said before. A block or an opt-out of theirs must hold if they return, so it
 * follows, or its end does, as a plain event.
 */
export function withoutErased(
  event: RowEvent,
  isErased: (id: string) => boolean,
): (RowEvent | DerivedEvent)[] {
  if (event.op !== "row" || !idsOfRow(event).some(isErased)) return [event];
  const { says, said, table, key, personal, both } = event;
  const [saysErased, saidErased] = [says, said].map((statement) => peopleOf(statement).some(isErased));
  const protects = ({ op }: Statement): boolean => op === "block" || op === "opt-out";
  const plain: DerivedEvent[] = [];
  if (said && saidErased && protects(said)) plain.push(endOf(said));
  if (says && saysErased && protects(says)) plain.push(says);
  if (says && !saysErased) return [{ ...event, said: undefined }, ...plain];
  const gone = personal ?? event.gone;
  return [{ op: "row", table, key, gone, both, said: saidErased ? undefined : said }, ...plain];
}
