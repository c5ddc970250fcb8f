/** The stored lists, with their dirty marks and queues. Every method is one atomic step. */

/** Lists wait in one of three queues: changed nodes, lists that drifted far, and all others. */
export const URGENCIES = [0, 1, 2] as const;
export type Urgency = (typeof URGENCIES)[number];

export interface ListsRead {
  readonly head: number;
  /** The version up to which dirty marks are complete; -1 before a planner has looked at the lists. */
  readonly planned: number;
  readonly records: readonly (string | undefined)[];
  readonly dirty: readonly boolean[];
}

export interface SavedList {
  readonly node: string;
  readonly record: string;
  readonly certified: boolean;
  readonly room: number;
  readonly floor: number;
}

/** Tells the planner which lists one save stored. */
export interface Receipt {
  readonly serial: number;
  readonly version: number;
  /** When they were stored, in Unix milliseconds. */
  readonly time: number;
  readonly lists: readonly (readonly [node: string, room: number, floor: number])[];
}

/** Applied in the order of its fields. Applying it twice is harmless. */
export interface Plan {
  /** Lists and marks to delete. */
  readonly removed?: readonly string[];
  /** Marks to clear, each only if the list of this receipt is still the stored one. */
  readonly confirmed?: readonly (readonly [node: string, serial: number])[];
  /** Nodes to mark dirty and to queue, by urgency. */
  readonly marked?: readonly (readonly string[])[];
  readonly planned?: number;
  /** Receipts up to this serial are dealt with. */
  readonly receipts?: number;
  /** Rebuild requests up to this number are dealt with. */
  readonly rebuilds?: number;
  /** Lists of older versions are refused from now on. */
  readonly oldestAccepted?: number;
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
  /** Stores the lists of dirty nodes, unless a newer one is there, and leaves a receipt. */
  save(version: number, lists: readonly SavedList[]): Promise<void>;
  /** What the planner has yet to deal with. `waiting` counts queue entries and expired claims. */
  inbox(limit: number): Promise<{ head: number; rebuilds: number; receipts: Receipt[]; waiting: number }>;
  commit(planner: string, plan: Plan): Promise<void>;
  requestRebuild(): Promise<void>;
}
