import { withRoom } from "../common/arrays.js";
import type { DriftAccount, Urgency } from "./plan.js";
import { ROUTINE } from "./plan.js";

/** A dirty node waits with an urgency, or is not queued at all. */
export const DORMANT = 3;
export type Wait = Urgency | typeof DORMANT;

/** Lists older than this version are void. */
const SINCE = 0;
/** The drift of the stored list. It is a bound while the list holds, and afterwards only orders the work. */
const USED = 1;
const ROOM = 2;
/** 0 if the list holds, else 1 + how it waits. */
const STATE = 3;
/**
 * The last plans that reached the node, newest first: each one's version, and the coarse drift that a list
 * from before that version has met in it. The last pair also stands for all earlier plans.
 */
const PLANS = 4;
/** Each node has this many numbers side by side. */
const WIDTH = 12;
/** About how many times the fine drift the coarse one is. */
const COARSENESS = 5;

/** The planner's account of every list: how much drift it outlasts, and how much it has met. 96 bytes a node. */
export class Ledger {
  #cells: Float64Array;
  #size: number;
  /** The version of the last account that was given out. */
  #accountedAt: number;

  /** Opens the account as of `version`. No list is known to hold until it is presented to `accept`. */
  constructor({ since, drift }: DriftAccount, version: number) {
    this.#size = since.length;
    this.#accountedAt = version;
    this.#cells = new Float64Array(WIDTH * since.length);
    since.forEach((from, node) => {
      const at = WIDTH * node;
      this.#cells[at + SINCE] = from;
      this.#cells[at + PLANS] = version;
      this.#cells[at + PLANS + 1] = drift[node];
      // As if queued: the room is not known yet, so drift must add up without voiding the list.
      this.#cells[at + STATE] = 1 + ROUTINE;
    });
  }

  grow(size: number): void {
    this.#size = size;
    this.#cells = withRoom(this.#cells, WIDTH * size);
  }

  /** Voids every list of the node from before `version`. */
  void(node: number, version: number, wait: Wait): void {
    const at = WIDTH * node;
    this.#cells.fill(0, at + PLANS, at + WIDTH);
    this.#cells[at + SINCE] = version;
    this.#cells[at + STATE] = 1 + wait;
  }

  /** For a dirty node whose next list is on its way, so that the old one's drift no longer makes it urgent. */
  forgetUse(node: number): void {
    this.#cells[WIDTH * node + USED] = 0;
  }

  /** Changes how a dirty node waits. */
  requeue(node: number, wait: Wait): void {
    this.#cells[WIDTH * node + STATE] = 1 + wait;
  }

  /** Adds the drift of the plan that ends at `version`. Returns whether the stored list is out of room. */
  charge(node: number, coarse: number, fine: number, version: number): boolean {
    const cells = this.#cells;
    const at = WIDTH * node;
    const oldest = cells[at + WIDTH - 1];
    for (let to = at + WIDTH - 1; to > at + PLANS + 1; to--) cells[to] = cells[to - 2];
    cells[at + WIDTH - 1] += oldest;
    cells[at + PLANS] = version;
    cells[at + PLANS + 1] = coarse;
    cells[at + USED] += fine;
    // Extreme weights can overflow into NaN, which must count as too much.
    return !(cells[at + USED] <= cells[at + ROOM]);
  }

  /** How many times its room the stored list has used. A list without room counts as having just run out. */
  usedShare(node: number): number {
    const room = this.#cells[WIDTH * node + ROOM];
    return room === 0 ? 1 : this.#cells[WIDTH * node + USED] / room;
  }

  /** Takes a stored list, no newer than the last plan, as the node's. Returns whether it still holds. */
  accept(node: number, version: number, room: number): boolean {
    const cells = this.#cells;
    const at = WIDTH * node;
    if (version < cells[at + SINCE]) return false;
    const drift = this.#coarseSince(node, version);
    // The last account gave the drift of the list that held then, which says nothing of another as old.
    const holds = drift <= room && (cells[at + STATE] !== 0 || version >= this.#accountedAt);
    cells[at + ROOM] = room;
    cells[at + USED] = holds ? drift : drift / COARSENESS;
    if (!holds) return false;
    cells[at + SINCE] = version;
    cells[at + STATE] = 0;
    return true;
  }

  /** How the node waits, or undefined if its list holds. */
  urgencyOf(node: number): Wait | undefined {
    const state = this.#cells[WIDTH * node + STATE];
    return state === 0 ? undefined : ((state - 1) as Wait);
  }

  since(node: number): number {
    return this.#cells[WIDTH * node + SINCE];
  }

  /** The account as of `version`, which is that of the last plan. */
  account(version: number): DriftAccount {
    this.#accountedAt = version;
    const column = (value: (node: number) => number): Float64Array =>
      new Float64Array(this.#size).map((_, node) => value(node));
    return {
      since: column((node) => this.since(node)),
      drift: column((node) =>
        this.urgencyOf(node) === undefined
          ? this.#cells[WIDTH * node + USED]
          : this.#coarseSince(node, this.since(node)),
      ),
    };
  }

  #coarseSince(node: number, version: number): number {
    let drift = 0;
    for (let at = WIDTH * node + PLANS; at < WIDTH * (node + 1) && this.#cells[at] > version; at += 2)
      drift += this.#cells[at + 1];
    return drift;
  }
}
