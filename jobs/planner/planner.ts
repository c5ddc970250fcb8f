/** Decides which lists the log has made dirty, and when a recomputed one holds again. */
import type { Network } from "../../src/graph/network.js";
import { DriftMeter } from "../../src/proximity/drift.js";
import type { Measure } from "../../src/proximity/types.js";
import { type Plan, type Receipt, URGENCIES, type Urgency } from "../../src/store/lists.js";
import type { History, Origin } from "./history.js";
import { Ledger } from "./ledger.js";

/** Nodes per step of a commit, so that no script holds Redis up. */
const STEP = 2000;

function* steps<T>(items: readonly T[]): Generator<T[]> {
  for (let first = 0; first < items.length; first += STEP) yield items.slice(first, first + STEP);
}

export const urgentPlans = (ids: readonly string[]): Plan[] =>
  [...steps(ids)].map((step) => ({ marked: [step] }));

/** Pure bookkeeping. Every method but `drain` needs the network to be at the version `planned`. */
export class Planner {
  readonly ledger: Ledger;
  planned: number;
  readonly #network: Network;
  readonly #meter: DriftMeter;
  readonly #localityOf: (node: number) => number;
  #removed: string[] = [];
  #confirmed: [string, number][] = [];
  #marked: number[][] = URGENCIES.map(() => []);

  constructor(
    network: Network,
    from: Origin,
    settings: { horizon: number; measure: Measure },
    localityOf: (node: number) => number,
  ) {
    this.#network = network;
    this.ledger = new Ledger(from.account, from.version);
    this.planned = from.version;
    this.#meter = new DriftMeter(settings);
    this.#localityOf = localityOf;
  }

  /** Moves `planned` to the network's version. `history` is all that happened in between. */
  advance({ changes, erased, queuedEarly, recent }: History): void {
    const { graph, version } = this.#network;
    this.planned = version;
    this.ledger.grow(graph.adjacency.size);
    for (const id of erased) this.#removed.push(id);
    if (changes.overflowed) {
      this.#voidAll(changes.touched);
      return;
    }
    this.#meter.measure(graph.adjacency, changes, (node, drift) => {
      const urgency = this.ledger.charge(node, drift, version);
      if (urgency !== undefined && !changes.touched.has(node)) this.#marked[urgency].push(node);
    });
    // A node that was queued early has its changes in a list already, or will soon; that list may lack only some drift.
    const isQueuedEarly = (id: string): boolean => queuedEarly.has(id) && !recent.has(id);
    for (const node of changes.touched) this.mark(node, isQueuedEarly(graph.ids[node]) ? 1 : 0);
  }

  mark(node: number, urgency: Urgency): void {
    this.ledger.void(node, this.planned, urgency);
    this.#marked[urgency].push(node);
  }

  markAll(): void {
    for (let node = 0; node < this.#network.graph.adjacency.size; node++) this.mark(node, 2);
  }

  /**
   * A node that is dirty already is on its way, and is queued again if its list comes back too old.
   * That does not hold for a touched index, which may have stood empty or been another node's.
   */
  #voidAll(touched: ReadonlySet<number>): void {
    for (let node = 0; node < this.#network.graph.adjacency.size; node++) {
      const urgency = this.ledger.urgencyOf(node);
      if (urgency === undefined || touched.has(node)) this.mark(node, 2);
      else this.ledger.void(node, this.planned, urgency);
    }
  }

  /** Deletes a stored list, and has it computed again if its node exists. */
  discard(id: string): void {
    this.#removed.push(id);
    const node = this.#network.graph.indexOf(id);
    if (node >= 0) this.mark(node, 1);
  }

  /** Confirms the lists that hold, and queues the others again. Calls `stored` for each. */
  receive({ serial, version, lists }: Receipt, stored: (id: string) => void): void {
    for (const [id, room, floor] of lists) {
      const node = this.#network.graph.indexOf(id);
      if (node < 0) continue;
      if (this.ledger.accept(node, version, room, floor)) this.#confirmed.push([id, serial]);
      else this.mark(node, this.ledger.urgencyOf(node) ?? 2);
      stored(id);
    }
  }

  /** Drops the marks made so far, for a caller that is about to look at every stored list. */
  dropMarks(): void {
    this.#marked = URGENCIES.map(() => []);
  }

  /** What was decided since the last call, in steps to commit in order. Near nodes are queued together. */
  drain(): Plan[] {
    const { ids } = this.#network.graph;
    const plans: Plan[] = [...steps(this.#removed)].map((removed) => ({ removed }));
    for (const confirmed of steps(this.#confirmed)) plans.push({ confirmed });
    this.#marked.forEach((nodes, urgency) => {
      const keys = Float64Array.from(nodes, (node) => this.#localityOf(node) * 2 ** 24 + node).sort();
      const names = Array.from(keys, (key) => ids[key % 2 ** 24]).filter((id) => id !== "");
      for (const step of steps(names))
        plans.push({ marked: URGENCIES.map((any) => (any === urgency ? step : [])) });
    });
    this.#removed = [];
    this.#confirmed = [];
    this.dropMarks();
    const marking = { version: this.planned, since: Date.now() };
    return plans.map((plan) => ({ ...plan, marking }));
  }
}
