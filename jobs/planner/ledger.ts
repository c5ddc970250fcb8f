import { withRoom } from "../../src/graph/arrays.js";
import type { Urgency } from "../../src/store/lists.js";
import type { DriftAccount } from "../../src/store/snapshot.js";

/** Each node has this many numbers side by side, so that charging it touches one cache line. */
const WIDTH = 8;
/** Lists older than this version are void. */
const SINCE = 0;
/** The drift from SINCE to now. */
const TOTAL = 1;
/** The drift of the last plan that reached the node, that plan's version, and the one before. */
const LAST = 2;
const LAST_AT = 3;
const EARLIER_AT = 4;
const ROOM = 5;
const FLOOR = 6;
/** 0 if the list holds, else 1 + the urgency that it was queued with. */
const STATE = 7;

/** The planner's account of every list: how much drift it outlasts, and how much it has met. 64 bytes a node. */
export class Ledger {
  #cells: Float64Array;
  #size: number;

  /** Opens the account as of `version`. No list is known to hold until it is presented to `accept`. */
  constructor({ since, drift }: DriftAccount, version: number) {
    this.#size = since.length;
    this.#cells = new Float64Array(WIDTH * since.length);
    since.forEach((from, node) => {
      const at = WIDTH * node;
      this.#cells[at + SINCE] = from;
      this.#cells[at + TOTAL] = this.#cells[at + LAST] = drift[node];
      this.#cells[at + LAST_AT] = version;
      // As if queued: the room is not known yet, so drift must add up without voiding the list.
      this.#cells[at + STATE] = 1;
    });
  }

  grow(size: number): void {
    this.#size = size;
    this.#cells = withRoom(this.#cells, WIDTH * size);
  }

  /** Voids every list of the node from before `version`. */
  void(node: number, version: number, urgency: Urgency): void {
    const at = WIDTH * node;
    this.#cells.fill(0, at + TOTAL, at + ROOM);
    this.#cells[at + SINCE] = version;
    this.#cells[at + STATE] = 1 + urgency;
  }

  /**
   * Adds the drift of the plan that ends at `version`. Returns the urgency to queue the node with, if
   * its list no longer holds or has become more urgent. Of the lists that really become wrong, nearly all
   * have drifted by more than half of their floor.
   */
  charge(node: number, drift: number, version: number): Urgency | undefined {
    const cells = this.#cells;
    const at = WIDTH * node;
    const total = cells[at + TOTAL] + drift;
    cells[at + TOTAL] = total;
    cells[at + EARLIER_AT] = cells[at + LAST_AT];
    cells[at + LAST] = drift;
    cells[at + LAST_AT] = version;
    const state = cells[at + STATE];
    if (state === 0 && total <= cells[at + ROOM]) return undefined;
    const urgency = total > cells[at + FLOOR] / 2 ? 1 : 2;
    if (state === 0) {
      this.void(node, version, urgency);
      return urgency;
    }
    if (1 + urgency >= state || cells[at + FLOOR] === 0) return undefined;
    cells[at + STATE] = 1 + urgency;
    return urgency;
  }

  /** Takes a stored list, no newer than the last plan, as the node's. Returns whether it still holds. */
  accept(node: number, version: number, room: number, floor: number): boolean {
    const cells = this.#cells;
    const at = WIDTH * node;
    cells[at + FLOOR] = floor;
    if (version < cells[at + SINCE]) return false;
    if (version >= cells[at + LAST_AT]) cells[at + LAST] = 0;
    const drift = version >= cells[at + EARLIER_AT] ? cells[at + LAST] : cells[at + TOTAL];
    if (drift > room) return false;
    cells[at + SINCE] = version;
    cells[at + TOTAL] = drift;
    cells[at + ROOM] = room;
    cells[at + STATE] = 0;
    return true;
  }

  /** The urgency that the node was queued with, or undefined if its list holds. */
  urgencyOf(node: number): Urgency | undefined {
    const state = this.#cells[WIDTH * node + STATE];
    return state === 0 ? undefined : ((state - 1) as Urgency);
  }

  since(node: number): number {
    return this.#cells[WIDTH * node + SINCE];
  }

  account(): DriftAccount {
    const column = (field: number): Float64Array =>
      new Float64Array(this.#size).map((_, node) => this.#cells[WIDTH * node + field]);
    return { since: column(SINCE), drift: column(TOTAL) };
  }
}
