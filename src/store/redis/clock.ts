import type { Facts } from "./conditions.js";

/**
 * Redis's time, as this process can know it. The times in the store are Redis's, so a host whose own clock is
 * wrong, or is set, must not compare them with that.
 */
export class RedisClock {
  #origin = performance.timeOrigin;

  /** Unix milliseconds. */
  readonly now = (): number => Math.floor(this.#origin + performance.now());

  /** Redis read its clock between the question and the answer. The estimate moves only as far as that demands. */
  async adjust(ask: () => Promise<Facts>): Promise<Facts> {
    const askedAt = performance.now();
    const facts = await ask();
    const time = Number(facts.server_time_usec) / 1000;
    if (time > 0) this.#origin = Math.min(Math.max(this.#origin, time - performance.now()), time - askedAt);
    return facts;
  }
}
