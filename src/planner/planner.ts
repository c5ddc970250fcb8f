/** Decides which lists the log has made dirty, and when a recomputed one holds again. */

import type { Network } from "../network/network.js";
import { Listed } from "../proximity/drift/listed.js";
import { DriftMeter, type MeterSettings } from "../proximity/drift/meter.js";
import { DORMANT, Ledger, type Wait } from "./ledger.js";
import {
  AHEAD,
  CHANGED,
  type Plan,
  type Receipt,
  type ReceiptLine,
  ROUTINE,
  URGENCIES,
  type Urgency,
} from "./plan.js";
import { type Freshness, Priorities } from "./priorities.js";
import type { Origin, UnplannedChanges } from "./unplanned-changes.js";

/** Nodes per step of a commit, so that no script holds Redis up. */
const STEP = 400;
/** Above every node index, and low enough that two of them fit a float64. */
const INDEXES = 2 ** 26;

function* steps<T>(items: readonly T[]): Generator<T[]> {
  for (let first = 0; first < items.length; first += STEP) yield items.slice(first, first + STEP);
}

/** What the planner needs to know of how lists are computed. */
export interface ListShape {
  /** As of the network's version. */
  readonly drift: MeterSettings;
  /** The most entries that a record has. */
  readonly mostEntries: number;
  /** A number that is close for nodes that are cheap to search together. */
  localityOf(node: number): number;
}

/** Pure bookkeeping. Every method but `early` and `drain` needs the network to be at the version `planned`. */
export class Planner {
  readonly ledger: Ledger;
  readonly meter: DriftMeter;
  readonly priorities: Priorities;
  planned: number;
  readonly #network: Network;
  readonly #maker: ListShape;
  readonly #listed: Listed;
  #removed = new Set<string>();
  #confirmed: [string, number][] = [];
  /** Nodes whose state in the ledger the store has yet to hear of. */
  #marked = new Set<number>();
  /** The nodes that wait with the urgency `AHEAD`. */
  readonly #ahead = new Set<number>();
  /** The time of the first change since the last `drain`. */
  #since?: number;

  constructor(network: Network, from: Origin, maker: ListShape, freshness: Freshness) {
    this.#network = network;
    this.#maker = maker;
    this.ledger = new Ledger(from.account, from.version);
    this.planned = from.version;
    this.#listed = new Listed(maker.mostEntries);
    this.meter = new DriftMeter(this.#listed);
    this.priorities = new Priorities(freshness);
  }

  /** Moves `planned` to the network's version. It takes all that happened in between. */
  advance({ changes, gone, queuedEarly, recent, since }: UnplannedChanges): void {
    const { graph, version } = this.#network;
    const { ledger } = this;
    this.planned = version;
    this.#since ??= since;
    this.priorities.update(this.#ahead.size);
    ledger.grow(graph.adjacency.size);
    this.#listed.grow(graph.adjacency.size);
    for (const id of gone.keys()) this.#removed.add(id);
    if (changes.overflowed) {
      this.meter.skip();
      this.#voidAll(changes.touched);
      return;
    }
    this.meter.measure(this.#network, changes, this.#maker.drift, (node, coarse, fine) => {
      if (!graph.isPerson(node)) return;
      const isOut = ledger.charge(node, coarse, fine, version);
      const wait = ledger.urgencyOf(node);
      if (wait === undefined && isOut) this.mark(node, this.#urgencyOf(node));
      else if (wait === ROUTINE && this.#urgencyOf(node) === AHEAD) this.#requeue(node, AHEAD);
    });
    for (const node of changes.moved) this.mark(node, ROUTINE);
    // A node that was queued early has its changes in a list already, or will soon; that list may lack only some drift.
    const wasQueued = (id: string): boolean => queuedEarly.has(id) && !recent.has(id);
    const again = this.priorities.isOverloaded ? ROUTINE : AHEAD;
    for (const node of changes.touched) {
      this.mark(node, wasQueued(graph.ids[node]) ? again : CHANGED);
      ledger.forgetUse(node);
    }
  }

  mark(node: number, urgency: Urgency): void {
    const wait = this.priorities.waitFor(node, urgency);
    this.ledger.void(node, this.planned, wait);
    this.#requeue(node, wait);
  }

  markAll(): void {
    for (let node = 0; node < this.#network.graph.adjacency.size; node++) this.mark(node, ROUTINE);
  }

  /** Deletes a stored list, and has it computed again if its node exists. */
  discard(id: string): void {
    this.#removed.add(id);
    const node = this.#network.graph.indexOf(id);
    if (node >= 0) this.mark(node, AHEAD);
  }

  /** Tells the fine drift what the node's stored list holds. One that names someone who has left stays unknown. */
  noteEntries(node: number, [, room, floor, entries]: ReceiptLine): void {
    const { graph } = this.#network;
    this.#listed.grow(graph.adjacency.size);
    this.#listed.set(node, undefined);
    if (!entries) return;
    const [outside, cutoff, neighbors, nearFloor, ids] = entries;
    const nodes = ids.map((id) => graph.arrivalOf(id));
    if (!nodes.includes(-1))
      this.#listed.set(node, { room, floor, outside, cutoff, nodes, neighbors, nearFloor });
  }

  /** Takes a stored list as the node's. Returns whether it holds. */
  accept(node: number, version: number, room: number): boolean {
    if (!this.ledger.accept(node, version, room)) return false;
    this.#ahead.delete(node);
    return true;
  }

  /** Confirms the lists that hold, and queues the others again. Calls `stored` for each. */
  receive({ serial, version, lists }: Receipt, stored: (id: string) => void): void {
    for (const line of lists) {
      const [id, room] = line;
      const node = this.#network.graph.indexOf(id);
      if (node < 0 || this.#removed.has(id)) continue;
      const isVoid = version < this.ledger.since(node);
      const wait = this.ledger.urgencyOf(node);
      this.noteEntries(node, line);
      if (this.accept(node, version, room)) this.#confirmed.push([id, serial]);
      else this.mark(node, isVoid && (wait === CHANGED || wait === AHEAD) ? wait : this.#urgencyOf(node));
      stored(id);
    }
  }

  /** A read wakes a dormant list. */
  noteRead(id: string, time: number): void {
    const node = this.#network.graph.indexOf(id);
    this.priorities.lastRead = time;
    // A note can arrive after its person's erasure.
    if (node < 0) this.#removed.add(id);
    else this.priorities.noteRead(node, time);
    if (node >= 0 && this.ledger.urgencyOf(node) === DORMANT) this.#requeue(node, AHEAD);
  }

  /** Queues changed people ahead of their plan. */
  early(ids: readonly string[], since = this.priorities.now()): Plan[] {
    const { graph } = this.#network;
    const awake = ids.filter((id) => !this.priorities.isDormant(graph.indexOf(id)));
    return [...steps(awake)].map((step) => ({ marked: [step], marking: { version: this.planned, since } }));
  }

  /** What was decided since the last call, in steps to commit in order. Near nodes are queued together. */
  drain(): Plan[] {
    const { graph } = this.#network;
    const marking = { version: this.planned, since: this.#since ?? this.priorities.now() };
    // A list is deleted and marked in one step, or the store would look settled in between.
    const plans = [...steps([...this.#removed])].map(
      (removed): Plan => ({
        removed,
        marked: [[], removed.filter((id) => this.#marked.has(graph.indexOf(id)))],
        marking,
      }),
    );
    for (const confirmed of steps(this.#confirmed)) plans.push({ confirmed });
    const keys: number[][] = [[], [], [], []];
    for (const node of this.#marked) {
      const wait = this.ledger.urgencyOf(node);
      if (wait !== undefined && graph.isPerson(node))
        keys[wait].push(this.#maker.localityOf(node) * INDEXES + node);
    }
    keys.forEach((waiting, wait) => {
      const ids = Array.from(Float64Array.from(waiting).sort(), (key) => graph.ids[key % INDEXES]);
      for (const step of steps(ids)) {
        const marked = URGENCIES.map((any) => (any === wait ? step : []));
        plans.push(wait === DORMANT ? { dormant: step, marking } : { marked, marking });
      }
    });
    this.#removed = new Set();
    this.#confirmed = [];
    this.#marked = new Set();
    this.#since = undefined;
    return plans;
  }

  #urgencyOf(node: number): Urgency {
    return this.priorities.urgencyAt(node, this.ledger.usedShare(node));
  }

  #requeue(node: number, wait: Wait): void {
    this.ledger.requeue(node, wait);
    if (!this.#network.graph.isPerson(node)) {
      this.#ahead.delete(node);
      return;
    }
    this.#marked.add(node);
    if (wait === AHEAD) this.#ahead.add(node);
    else this.#ahead.delete(node);
  }

  /**
   * A node that is dirty already is on its way, and is queued again if its list comes back too old.
   * That does not hold for a touched index, which may have stood empty or been another node's.
   */
  #voidAll(touched: ReadonlySet<number>): void {
    for (let node = 0; node < this.#network.graph.adjacency.size; node++) {
      const wait = this.ledger.urgencyOf(node);
      if (wait === undefined || touched.has(node)) this.mark(node, ROUTINE);
      else this.ledger.void(node, this.planned, wait);
    }
  }
}
