import type { SourceEvent } from "../tables/row.js";

const KEYS_PER_GENERATION = 50_000;

/**
 * After a crash, Debezium sends its last changes again. A row that they delete is gone by then, and that
 * is not an unresolved change.
 */
export class RecentDeletes {
  #keys = new Set<string>();
  #older = new Set<string>();

  /** Notes a delete. Returns the event, which is no longer unsure if its row was deleted lately. */
  review(event: SourceEvent): SourceEvent {
    if (event.op !== "row" || !(event.gone || event.unsure)) return event;
    const isRepeated = this.#keys.has(event.key) || this.#older.has(event.key);
    if (event.gone && this.#keys.add(event.key).size === KEYS_PER_GENERATION) {
      this.#older = this.#keys;
      this.#keys = new Set();
    }
    return isRepeated && event.unsure ? { ...event, unsure: undefined } : event;
  }
}
