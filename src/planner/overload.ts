/** Decides when writes come too fast to keep every list current, so that measuring their drift is wasted. */

/** What the planner did in one round. */
export interface Round {
  readonly events: number;
  readonly driftMs: number;
  /** Lists that it queued, that came back from the workers, and that wait. */
  readonly queued: number;
  readonly received: number;
  readonly waiting: number;
  readonly people: number;
  /** More events a second than this are hopeless, whatever their drift takes. */
  readonly floodRate?: number;
}

const WINDOW_MS = 1000;
/** It is hopeless once drift takes this share of the planner's thread. */
const MOST_DRIFT_SHARE = 0.3;
/** It is also hopeless once most lists wait, and are spoiled about as fast as they are computed. */
const SPOILED_SHARE = 0.8;
/** A single burst passes by itself, so this many windows in a row must agree before anything changes. */
const WINDOWS = 2;
/** Workers may have been added, so after this long the planner tries again at any rate. */
const RETRY_MS = 300_000;

export class Overload {
  /** While overloaded: since when, and the events a second at which it began. */
  #since?: { readonly time: number; readonly rate: number };
  #window = { began: Number.NaN, events: 0, driftMs: 0, queued: 0, received: 0 };
  #inARow = 0;

  get isOn(): boolean {
    return this.#since !== undefined;
  }

  /** `now` is in milliseconds. */
  note(round: Round, now: number): void {
    const window = this.#window;
    if (Number.isNaN(window.began)) window.began = now;
    for (const figure of ["events", "driftMs", "queued", "received"] as const)
      window[figure] += round[figure];
    const ms = now - window.began;
    if (ms < WINDOW_MS) return;
    this.#window = { began: now, events: 0, driftMs: 0, queued: 0, received: 0 };
    const rate = (1000 * window.events) / ms;
    const isSwamped =
      round.waiting > round.people / 2 &&
      window.received > 0 &&
      window.queued > SPOILED_SHARE * window.received;
    const wouldChange = this.#since
      ? rate < this.#since.rate / 2 || now - this.#since.time > RETRY_MS
      : rate > (round.floodRate ?? rate) ||
        (rate > 0 && (window.driftMs > MOST_DRIFT_SHARE * ms || isSwamped));
    this.#inARow = wouldChange ? this.#inARow + 1 : 0;
    if (this.#inARow < WINDOWS) return;
    this.#inARow = 0;
    this.#since = this.#since ? undefined : { time: now, rate };
  }
}
