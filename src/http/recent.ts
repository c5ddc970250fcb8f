const CAPACITY = 2048;

export interface Spread {
  readonly median: number;
  readonly p95: number;
}

/** The latest values of a measurement, for live percentiles that histogram buckets would blur. */
export class Recent {
  readonly #values = new Float64Array(CAPACITY);
  #count = 0;

  add(value: number): void {
    this.#values[this.#count++ % CAPACITY] = value;
  }

  /** The spread of the values since the last call, or undefined if there were none. */
  take(): Spread | undefined {
    const sorted = this.#values.subarray(0, Math.min(this.#count, CAPACITY)).sort();
    this.#count = 0;
    if (sorted.length === 0) return undefined;
    const at = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1];
    return { median: at(0.5), p95: at(0.95) };
  }
}
