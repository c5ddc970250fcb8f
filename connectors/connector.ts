import type { FactKind, LoggedEvent } from "../src/network/events.js";
import type { Network } from "../src/network/network.js";
import type { DeadLetter, SourceBatch } from "../src/network/source-batch.js";

export type { DeadLetter, SourceBatch };

/** The cursor that tells a source when an operator last answered its question, in Unix milliseconds. */
export const CONFIRMED_CURSOR = "confirmed";

/** The cursor that tells a source that an export has replaced the graph. It holds an `Export` as JSON, until the source clears it. */
export const EXPORT_CURSOR = "export/";

export interface Export {
  /** The export holds every change before this Unix millisecond, so the source reads on from here. */
  readonly time: number;
  readonly kinds: readonly FactKind[];
}

export interface SourceHealth {
  readonly state: "starting" | "running" | "retrying" | "failed";
  /** In plain words: the cause and the fix when something is wrong. Never holds a secret. */
  readonly detail?: string;
  /** Messages or rows known to be waiting. */
  readonly lag?: number;
  /** The part of the lag that cannot be read yet, because a transaction before it is open. */
  readonly waiting?: { readonly messages: number; readonly seconds: number };
  /** How many messages the settings made the source pass over, by their type. */
  readonly passedOver?: Readonly<Record<string, number>>;
  /** Why the graph may differ from the source although it runs: whole sentences, each with its fix. */
  readonly warnings?: readonly string[];
  /** What a confirmation would do now: allow a large `removal` that waits, or only clear the `warnings`. */
  readonly asks?: "removal" | "warnings";
  /** Changes whose meaning could not be told, such as a delete of a row that the source never saw. */
  readonly unresolved?: number;
  /** How much of its log the source's system must keep for granch, such as PostgreSQL's WAL. */
  readonly heldBytes?: number;
  /** For a write-back: the lists that it found changed or missing, and wrote again, since this planner started. */
  readonly repaired?: number;
}

export interface Logger {
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
}

/** What the service gives a running connector. */
export interface Sink {
  readonly log: Logger;
  /** Whether an edge is a follow from its source to its target. */
  readonly directed: boolean;
  /** For reading only. */
  readonly network: Network;
  /** This source's stored cursors. */
  cursors(): Promise<Record<string, string>>;
  /**
   * Stores events, cursors and dead letters in one atomic step. Returns false, having stored nothing,
   * if a cursor was not where `from` says. Waits while the service is behind, and rejects while the
   * store is down; after a rejection the batch may or may not be stored, so read the cursors again.
   */
  append(batch: SourceBatch): Promise<boolean>;
  /** Resolves once `network` reflects everything appended so far. */
  caughtUp(): Promise<void>;
  report(health: SourceHealth): void;
}

/** The part of a sink that is for reading the network. */
export type Reading = Pick<Sink, "network" | "caughtUp">;

/** One result of `granch doctor`. */
export interface Finding {
  readonly level: "ok" | "warning" | "error";
  readonly message: string;
  readonly fix?: string;
}

/** Turns outside data into events. One process at a time runs a source. */
export interface Connector {
  /** Unique among the sources; cursors and edges are kept under it. */
  readonly name: string;
  readonly kind: string;
  /** Whether it reads `CONFIRMED_CURSOR`. */
  readonly canConfirm?: boolean;
  /**
   * Feeds the sink until `signal` aborts, then closes its connections and resolves. It rides out
   * outages by itself, and rejects, with the cause and the fix, when trying again soon cannot help.
   * It is called again after a pause or a rejection.
   */
  run(sink: Sink, signal: AbortSignal): Promise<void>;
  /** Tries the connection and the configuration, and changes nothing. `cursors` are the stored ones, if any. */
  check(cursors?: Record<string, string>): Promise<Finding[]>;
  /** How much waits beyond these cursors. It is asked while `run` is not under way, so it connects by itself. */
  lag?(cursors: Record<string, string>): Promise<number | undefined>;
  /** Like `lag`, for `SourceHealth.heldBytes`. */
  heldBytes?(cursors: Record<string, string>): Promise<number | undefined>;
  /** For `granch verify`: one sentence for each fact on which the source and the network differ. It changes nothing. */
  differences?(reading: Reading): Promise<string[]>;
  /** For `granch detach`: removes what the source made in its system, and says what it did. */
  detach?(cursors: Record<string, string>): Promise<string[]>;
  /** Decodes a dead letter again, under the present configuration. Rejects with the cause. */
  decode?(letter: DeadLetter, reading: Reading): Promise<readonly LoggedEvent[]>;
}

/** What an operator can do with a source. */
export type Ability = "pause" | "confirm" | "replay";

export function abilitiesOf({ canConfirm, decode }: Connector): Ability[] {
  const abilities: Ability[] = ["pause"];
  if (canConfirm) abilities.push("confirm");
  if (decode) abilities.push("replay");
  return abilities;
}

export interface WrittenEntry {
  readonly id: string;
  readonly lower: number;
  readonly upper: number;
  readonly score?: number;
  /** Only in suggestions, and only for a writer that `countsMutuals`. */
  readonly mutualCount?: number;
}

export interface WrittenList {
  readonly node: string;
  readonly version: number;
  /** In rank order. Empty for an erased node, whose incoming relationships go too. */
  readonly entries: readonly WrittenEntry[];
  readonly erased?: boolean;
  /** The name of the ranker that ordered it. */
  readonly ranker?: string;
}

/** Reads written lists back, so that lists that were changed or lost are found. It changes nothing. */
export interface ListReader {
  /** The pause between two comparisons. With 0 there is one at each start only. */
  readonly reconcileSeconds: number;
  /** The nodes of those lists for which `write` would change something. */
  differing(lists: readonly WrittenList[], network: Network): Promise<string[]>;
  /** Everyone who has a written list, a page at a time. No transaction may stay open between two pages. */
  owners(): AsyncIterable<readonly string[]>;
}

/** Copies lists to an outside system. It writes only what changed, so writing a list twice changes nothing. */
export interface ListWriter {
  readonly name: string;
  readonly list: "neighbors" | "suggestions";
  /** Where the lists go. With another one, all are written again. */
  readonly destination?: string;
  /** Whether entries need `mutualCount`. A list is then also offered whenever one of its counts may have changed. */
  readonly countsMutuals?: boolean;
  readonly reader?: ListReader;
  /**
   * Replaces each node's list, or rejects. It must not wait long for a lock of the app's: it resolves with the
   * nodes that it left out as `busy`, and is offered those again soon. `network` is for reading only.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: a writer that takes no locks returns nothing.
  write(lists: readonly WrittenList[], network?: Network): Promise<{ busy: readonly string[] } | void>;
  close(): Promise<void>;
}
