/** Decides which of the kernel's cached bounds on return times still hold. kernel/returns.ts fills them in. */
import type { Adjacency } from "../../graph/adjacency.js";
import type { Search } from "../types.js";
import type { Layout } from "./layout.js";
import { returnPlan } from "./tolerances.js";

/** Finding what a change reaches may take this many edge visits. Past that, forgetting everything is cheaper. */
const MOST_VISITS = 50_000;

export class ReturnCache {
  /** An entry holds while it has this stamp. */
  stamp = 1;
  readonly #table: Int32Array;
  #plan = { horizon: 0, steps: 0, threshold: 0 };

  constructor({ memory, graph, capacity }: Layout) {
    this.#table = new Int32Array(memory.buffer, graph.returns, (2 * capacity.horizon - 1) * capacity.nodes);
  }

  serves(search: Search): boolean {
    const { steps, threshold } = returnPlan(search);
    const plan = this.#plan;
    return search.horizon === plan.horizon && steps === plan.steps && threshold === plan.threshold;
  }

  use(search: Search): void {
    if (this.serves(search)) return;
    this.#plan = { horizon: search.horizon, ...returnPlan(search) };
    this.stamp++;
  }

  /**
   * A walk that is back within s steps gets at most s ÷ 2 hops away, so only nodes that near to a changed row
   * lose their bounds. The edges after the change serve for those before it too: the way to the nearest
   * changed row has no changed edge.
   */
  forgetAround(changed: readonly number[], { start, count, target }: Adjacency): void {
    const reached = new Set(changed);
    let visits = 0;
    for (let hops = 1, inner = 0; 2 * hops <= this.#plan.steps; hops++) {
      const frontier = [...reached].slice(inner);
      inner = reached.size;
      for (const u of frontier) {
        visits += count[u];
        if (visits > MOST_VISITS) return void this.stamp++;
        for (let at = start[u], end = at + count[u]; at < end; at++) reached.add(target[at]);
      }
    }
    for (const u of reached) this.#table[u * (2 * this.#plan.horizon - 1)] = 0;
  }
}
