/** The stored lists, with their dirty marks and queues. Every method is one atomic step. */

import type { ListEntries, Plan, Receipt, ReceiptLine } from "../planner/plan.js";

export interface ListsRead {
  readonly head: number;
  /** The version up to which dirty marks are complete; -1 before a planner has looked at the lists. */
  readonly planned: number;
  readonly records: readonly (string | undefined)[];
  readonly dirty: readonly boolean[];
  /** Dirty, and not queued, because nobody has read the list lately. */
  readonly dormant: readonly boolean[];
  /** For a list that may not hold at `head`, the Unix milliseconds up to which it is known to have held. */
  readonly staleSince: readonly (number | undefined)[];
  readonly impressions: readonly (string | undefined)[];
}

export interface SavedList {
  readonly node: string;
  readonly record: string;
  readonly certified: boolean;
  readonly room: number;
  readonly floor: number;
  readonly entries?: ListEntries;
}

export const receiptLine = ({ node, room, floor, entries }: SavedList): ReceiptLine =>
  entries ? [node, room, floor, entries] : [node, room, floor];

export interface Inbox {
  readonly head: number;
  readonly rebuilds: number;
  readonly receipts: Receipt[];
  /** Queue entries and expired claims. */
  readonly waiting: number;
  /** The time of the newest of `readers`, or 0. */
  readonly lastRead: number;
}

/** Only the planner sets and clears dirty marks. A worker that dies or lags thus loses nothing. */
export interface Lists {
  read(nodes: readonly string[]): Promise<ListsRead>;
  /** Every list that is there throughout, at least once. */
  scan(): AsyncIterable<(readonly [node: string, record: string])[]>;
  scanDirty(): AsyncIterable<string[]>;
  /**
   * Takes nodes from the queues, the most urgent first; every fourth claim gives half of its room to the
   * queue that has waited longest, so that none starves. Nodes not saved within `leaseMs` are queued again.
   */
  claim(limit: number, leaseMs: number): Promise<{ head: number; nodes: string[] }>;
  /** Stores the lists of dirty nodes, unless a newer one is there, and leaves a receipt. `version` was the head at `asOf`. */
  save(version: number, lists: readonly SavedList[], asOf?: number): Promise<void>;
  /** What the planner has yet to deal with. */
  inbox(limit: number): Promise<Inbox>;
  /** Notes that these people's lists were read now, and forgets the reads that are older than `keepMs`. */
  noteReads(nodes: readonly string[], keepMs: number): Promise<void>;
  /** Each person's last read, oldest first. No two times are equal, so the last one can be the next `after`. */
  readers(after: number, limit: number): Promise<[node: string, time: number][]>;
  commit(planner: string, plan: Plan): Promise<void>;
  requestRebuild(): Promise<void>;
}
