/** Decides how a dirty list waits: those first that are likeliest to be wrong and to be read. */

import { withRoom } from "../common/arrays.js";
import { DORMANT, type Wait } from "./ledger.js";
import type { Urgency } from "./plan.js";
import { AHEAD, ROUTINE } from "./plan.js";

/** A list that was read lately counts as if it had drifted this many times as far. */
const READ_WEIGHT = 4;
/** The share of its room that a list must have used to go ahead of the others, while the workers keep up. */
const LEAST_BAR = 3;
/** The bar moves so that about this many lists are ahead: few enough to be done soon, enough to fill blocks. */
const LISTS_AHEAD = 2000;
const BAR_STEP = { least: 0.9, most: 1.2, power: 0.2 };

export interface Freshness {
  readonly keepFresh: "all" | "active";
  /** How long a read counts. */
  readonly activeMs: number;
  /** The clock that reads and marks are timed by. By default it is this host's. */
  readonly now?: () => number;
}

export class Priorities {
  /** The time of the last read that was noted. */
  lastRead = 0;
  readonly #freshness: Freshness;
  #readAt = new Float64Array(0);
  #activeFrom = 0;
  #bar = LEAST_BAR;
  readonly now: () => number;

  constructor(freshness: Freshness) {
    this.#freshness = freshness;
    this.now = freshness.now ?? Date.now;
  }

  get isOverloaded(): boolean {
    return this.#bar > LEAST_BAR;
  }

  noteRead(node: number, time: number): void {
    this.#readAt = withRoom(this.#readAt, node + 1);
    this.#readAt[node] = time;
  }

  /** Call it once a plan, with the number of lists that wait with the urgency `AHEAD`. */
  update(ahead: number): void {
    this.#activeFrom = this.now() - this.#freshness.activeMs;
    const step = Math.min(BAR_STEP.most, Math.max(BAR_STEP.least, (ahead / LISTS_AHEAD) ** BAR_STEP.power));
    this.#bar = Math.max(LEAST_BAR, this.#bar * step);
  }

  isDormant(node: number): boolean {
    return this.#freshness.keepFresh === "active" && !this.#isActive(node);
  }

  waitFor(node: number, urgency: Urgency): Wait {
    return this.isDormant(node) ? DORMANT : urgency;
  }

  urgencyAt(node: number, usedShare: number): Urgency {
    const isFavored = this.#freshness.keepFresh === "all" && this.#isActive(node);
    return usedShare * (isFavored ? READ_WEIGHT : 1) > this.#bar ? AHEAD : ROUTINE;
  }

  #isActive(node: number): boolean {
    return node < this.#readAt.length && this.#readAt[node] > Math.max(0, this.#activeFrom);
  }
}
