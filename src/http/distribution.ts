const RECENT = 2048;

export interface Spread {
  readonly median: number;
  readonly p95: number;
}

/**
 * A measurement: a Prometheus histogram of all its values, and the latest ones for live percentiles, which
 * buckets would blur. prom-client's histogram hashes labels for each value, at 2% of a cached read's time.
 */
export class Distribution {
  /** One for each bucket, and a last one for what exceeds them all. */
  readonly #counts: Float64Array;
  #sum = 0;
  readonly #recent = new Float64Array(RECENT);
  #sinceTaken = 0;

  constructor(
    private readonly name: string,
    private readonly help: string,
    private readonly buckets: readonly number[],
  ) {
    this.#counts = new Float64Array(buckets.length + 1);
  }

  add(value: number): void {
    let at = 0;
    while (at < this.buckets.length && value > this.buckets[at]) at++;
    this.#counts[at]++;
    this.#sum += value;
    this.#recent[this.#sinceTaken++ % RECENT] = value;
  }

  /** The spread of the values since the last call, or undefined if there were none. */
  take(): Spread | undefined {
    const sorted = this.#recent.subarray(0, Math.min(this.#sinceTaken, RECENT)).sort();
    this.#sinceTaken = 0;
    if (sorted.length === 0) return undefined;
    const at = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1];
    return { median: at(0.5), p95: at(0.95) };
  }

  /** In Prometheus's text format. */
  render(): string {
    const { name, help } = this;
    let text = `# HELP ${name} ${help}\n# TYPE ${name} histogram\n`;
    let total = 0;
    for (const [at, count] of this.#counts.entries()) {
      total += count;
      text += `${name}_bucket{le="${this.buckets[at] ?? "+Inf"}"} ${total}\n`;
    }
    return `${text}${name}_sum ${this.#sum}\n${name}_count ${total}\n`;
  }
}
