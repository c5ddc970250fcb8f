import { TIE } from "../nearest.js";

/** Keeps the nodes with the largest gains, ties by id, in a heap with the worst on top. */
export class Best {
  /** Nothing with a smaller gain can enter. */
  floor = 0;
  readonly #nodes: number[] = [];
  readonly #gains: number[] = [];

  constructor(
    readonly most: number,
    private readonly idOf: (node: number) => string,
  ) {}

  /** In no order. */
  get nodes(): readonly number[] {
    return this.#nodes;
  }

  get isFull(): boolean {
    return this.#nodes.length === this.most;
  }

  offer(node: number, gain: number): void {
    const [nodes, gains] = [this.#nodes, this.#gains];
    if (!this.isFull) {
      let at = nodes.length;
      for (
        ;
        at > 0 && this.#precedes(nodes[(at - 1) >> 1], gains[(at - 1) >> 1], node, gain);
        at = (at - 1) >> 1
      ) {
        nodes[at] = nodes[(at - 1) >> 1];
        gains[at] = gains[(at - 1) >> 1];
      }
      nodes[at] = node;
      gains[at] = gain;
    } else if (this.#precedes(node, gain, nodes[0], gains[0])) this.#replaceWorst(node, gain);
    if (this.isFull) this.floor = gains[0] * (1 - TIE);
  }

  #precedes(a: number, gainA: number, b: number, gainB: number): boolean {
    return Math.abs(gainA - gainB) > TIE * gainB ? gainA > gainB : this.idOf(a) < this.idOf(b);
  }

  #replaceWorst(node: number, gain: number): void {
    const nodes = this.#nodes;
    const gains = this.#gains;
    let at = 0;
    for (let child = 1; child < nodes.length; at = child, child = 2 * at + 1) {
      if (
        child + 1 < nodes.length &&
        this.#precedes(nodes[child], gains[child], nodes[child + 1], gains[child + 1])
      )
        child++;
      if (this.#precedes(nodes[child], gains[child], node, gain)) break;
      nodes[at] = nodes[child];
      gains[at] = gains[child];
    }
    nodes[at] = node;
    gains[at] = gain;
  }
}
