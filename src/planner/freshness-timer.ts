import type { Network } from "../network/network.js";
import type { Receipt } from "./plan.js";
import type { Priorities } from "./priorities.js";
import type { UnplannedChanges } from "./unplanned-changes.js";

const MOST_TIMED = 10_000;

/** Times changed nodes from their event to their fresh list. */
export class FreshnessTimer {
  /** When the event was stored, and the version that a fresh list needs. */
  readonly #timed = new Map<string, { time: number; version: number }>();

  start({ gone, times, changes }: UnplannedChanges, { graph }: Network, priorities: Priorities): void {
    for (const id of gone.keys()) this.#timed.delete(id);
    for (const [id, event] of times) {
      const node = graph.indexOf(id);
      const isTimed =
        changes.touched.has(node) && !priorities.isDormant(node) && this.#timed.size < MOST_TIMED;
      if (isTimed && !this.#timed.has(id)) this.#timed.set(id, event);
    }
  }

  /** The seconds that the node has waited, if this list is the one that it waited for. */
  stop(id: string, { version, time }: Receipt): number | undefined {
    const timed = this.#timed.get(id);
    if (timed === undefined || version < timed.version) return undefined;
    this.#timed.delete(id);
    return Math.max(0, time - timed.time) / 1000;
  }
}
