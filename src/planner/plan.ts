/** What goes into the planner and what comes out, as plain data. The store carries it. */

/** A dirty list waits in one of three queues. First come people whose own edges or rules changed. */
export const CHANGED = 0;
/** Then the lists that are likeliest to be read while they are wrong. */
export const AHEAD = 1;
export const ROUTINE = 2;
export const URGENCIES = [CHANGED, AHEAD, ROUTINE] as const;
export type Urgency = (typeof URGENCIES)[number];

/** What the planner needs in order to charge a list for its own entries only. See `entriesOf`. */
export type ListEntries = readonly [
  outside: number,
  cutoff: number,
  neighbors: number,
  nearFloor: number,
  ids: readonly string[],
];

export type ReceiptLine = readonly [node: string, room: number, floor: number, entries?: ListEntries];

/** Tells the planner which lists one save stored. */
export interface Receipt {
  readonly serial: number;
  readonly version: number;
  /** When they were stored, in Unix milliseconds. */
  readonly time: number;
  readonly lists: readonly ReceiptLine[];
}

/** Applied in the order of its fields. Applying it twice is harmless. */
export interface Plan {
  /** Nodes whose lists, marks and reads are deleted. */
  readonly removed?: readonly string[];
  /** Marks to clear, each only if the list of this receipt is still the stored one. */
  readonly confirmed?: readonly (readonly [node: string, serial: number])[];
  /** Nodes to mark dirty and to queue, by urgency. */
  readonly marked?: readonly (readonly string[])[];
  /** Nodes to mark dirty without queueing them. */
  readonly dormant?: readonly string[];
  /**
   * For the nodes that had no mark: a version that none of their stored lists is newer than, below which
   * lists are refused, and the time of the first change that is planned here. The defaults are 0 and now.
   */
  readonly marking?: { readonly version: number; readonly since: number };
  readonly planned?: number;
  /** Receipts up to this serial are dealt with. */
  readonly receipts?: number;
  /** Rebuild requests up to this number are dealt with. */
  readonly rebuilds?: number;
  /** Lists of older versions are refused from now on. */
  readonly oldestAccepted?: number;
}

/** By node index: a list older than `since` is void, and any other has drifted by at most `drift`. */
export interface DriftAccount {
  readonly since: Float64Array;
  readonly drift: Float64Array;
}
