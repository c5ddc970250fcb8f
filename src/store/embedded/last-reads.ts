/** Apart by this much, times in milliseconds stay exact in float64. */
const TICK = 1 / 2048;

/** When each person's list was last read. */
export class Readers {
  last = 0;
  readonly #times = new Map<string, number>();
  /** Oldest first. An entry that `#times` no longer agrees with is skipped, and dropped in time. */
  #order: [node: string, time: number][] = [];

  note(nodes: readonly string[], keepMs: number): void {
    for (const node of nodes) {
      this.last = Math.max(this.last + TICK, Date.now());
      this.#times.set(node, this.last);
      this.#order.push([node, this.last]);
    }
    const oldest = Date.now() - keepMs;
    const middle = this.#order[this.#order.length >> 1];
    if (this.#order.length <= 2 * this.#times.size && !(middle?.[1] < oldest)) return;
    for (const [node, time] of this.#times) if (time < oldest) this.#times.delete(node);
    this.#order = this.#order.filter(([node, time]) => this.#times.get(node) === time);
  }

  forget(node: string): void {
    this.#times.delete(node);
  }

  after(after: number, limit: number): [node: string, time: number][] {
    const order = this.#order;
    const found: [string, number][] = [];
    for (let at = order.findLastIndex(([, time]) => time <= after) + 1; at < order.length; at++) {
      if (found.length === limit) break;
      if (this.#times.get(order[at][0]) === order[at][1]) found.push(order[at]);
    }
    return found;
  }
}
