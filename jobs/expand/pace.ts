/** How many nodes a job claims at once, and when it holds back. */
import { floodRate } from "../../src/common/give-way.js";
import type { Replica } from "../../src/store/replica.js";

/** While the graph changes, batches are short, because a changed node waits for the running ones. */
const BATCH_MS = { changing: 25, still: 100 };
/** In between, a batch takes this share of the time since the last change. */
const QUIET_SHARE = 0.5;
/** In a flood of events, one batch is done every `longestWaitMs`. */
const FLOOD = { windowMs: 400, longestWaitMs: 5000 };
/** Redis answers no read while it saves a batch. */
const LARGEST_BATCH = 256;

export class Pace {
  readonly #replica: Replica;
  /** A running mean of how long the engine takes per search of a batch, waiting included. */
  #msPerSearch = 1;
  /** How many nodes one search of the last batch served. */
  #sharing = 1;
  readonly #flood: { isFlooded: boolean; applied: number; countedAt: number; calmAt: number };
  #lastChange = { version: 0, time: 0 };

  constructor(replica: Replica) {
    this.#replica = replica;
    this.#flood = { isFlooded: false, applied: replica.applied, countedAt: Date.now(), calmAt: Date.now() };
  }

  /** During a bulk load a list is void before it is stored, and searching would only slow the load, or the reads. */
  waitsOutFlood(): boolean {
    const now = Date.now();
    const { applied } = this.#replica;
    const flood = this.#flood;
    if (now - flood.countedAt >= FLOOD.windowMs) {
      const isFlooded = (1000 * (applied - flood.applied)) / (now - flood.countedAt) > floodRate();
      if (!isFlooded) flood.calmAt = now;
      Object.assign(flood, { isFlooded, applied, countedAt: now });
    }
    if (flood.isFlooded && now - flood.calmAt < FLOOD.longestWaitMs) return true;
    flood.calmAt = now;
    return false;
  }

  /** A multiple of `unit`, which is one whole block for every thread. */
  batchSize(unit: number): number {
    const { version } = this.#replica.network;
    if (version !== this.#lastChange.version) this.#lastChange = { version, time: Date.now() };
    const quietMs = Date.now() - this.#lastChange.time;
    const ms = Math.min(BATCH_MS.still, Math.max(BATCH_MS.changing, QUIET_SHARE * quietMs));
    const searches = unit * Math.max(1, Math.floor(ms / this.#msPerSearch / unit));
    return Math.min(LARGEST_BATCH, searches * Math.floor(this.#sharing));
  }

  /** A full batch took this long. */
  note(nodes: number, searches: number, ms: number): void {
    if (searches === 0) return;
    this.#sharing = Math.max(1, nodes / searches);
    this.#msPerSearch += (ms / searches - this.#msPerSearch) / 4;
  }
}
