import { setImmediate as yieldToOthers } from "node:timers/promises";
import { idsOf, type LogEntry } from "../src/graph/events.js";
import type { Network } from "../src/graph/network.js";
import { Changes } from "../src/proximity/drift.js";
import { entriesAfter, FellBehind, loadSnapshot } from "../src/store/load.js";
import type { DriftAccount } from "../src/store/snapshot.js";
import { type Store, StoreError } from "../src/store/store.js";

/** Past this many events between two plans, it is a bulk load: its nodes are neither timed nor hurried. */
const MOST_HURRIED = 10_000;
const EVENTS_BETWEEN_YIELDS = 5000;

/** The snapshot that a replica was loaded from. */
export interface Origin {
  readonly account: DriftAccount;
  readonly version: number;
}

/** What the log did to a network since the last plan. */
export class History {
  readonly changes: Changes;
  /** Erased ids, and the last version that names one. */
  readonly erased = new Set<string>();
  erasure = 0;
  /** The first event about each node. */
  readonly times = new Map<string, { readonly time: number; readonly version: number }>();
  /** Ids that events named since the planner last hurried, and those that it has hurried. */
  readonly recent = new Set<string>();
  readonly hurried = new Set<string>();
  events = 0;

  constructor(network: Network) {
    this.changes = new Changes(network);
  }

  /** Call it before the entry is applied. */
  note({ version, time, events }: LogEntry, network: Network): void {
    this.events += events.length;
    for (const event of events) {
      if (event.op === "erase") this.erased.add(event.node);
      if (event.op === "erase" || network.namesErased(event)) this.erasure = version;
      if (this.events > MOST_HURRIED) continue;
      for (const id of idsOf(event)) {
        if (!this.times.has(id)) this.times.set(id, { time, version });
        this.recent.add(id);
      }
    }
  }
}

/** This process's copy of the network, which follows the log. */
export class Replica {
  readonly network: Network;
  /** What was wrong with the snapshots that were passed over. */
  readonly damage: readonly string[];
  /** Aborts when the log was trimmed past this copy, which then has to be loaded again. */
  readonly signal: AbortSignal;
  readonly #store: Store;
  readonly #behind = new AbortController();
  #origin?: Origin;
  #history?: History;
  #reading?: Promise<void>;
  /** Events applied since the snapshot. */
  applied = 0;

  /** With `forPlanner`, keeps what a planner needs in order to take over, until `forget`. */
  static async load(store: Store, forPlanner: boolean): Promise<Replica> {
    const { network, account, damage } = await loadSnapshot(store);
    const replica = new Replica(store, network, damage);
    if (forPlanner) {
      replica.#origin = { account, version: network.version };
      replica.#history = new History(network);
    }
    return replica;
  }

  private constructor(store: Store, network: Network, damage: string[]) {
    this.#store = store;
    this.network = network;
    this.damage = damage;
    this.signal = this.#behind.signal;
  }

  /** Applies the log until `version`, or without one until its present end. */
  async catchUp(version?: number): Promise<void> {
    // A read that is under way may have begun before the last write, so only a new one finds the end.
    if (version === undefined && !this.#reading) return this.#readOnce();
    const goal = version ?? (await this.#store.log.read(this.network.version, 0)).head;
    while (this.network.version < goal) await this.#readOnce();
  }

  /** Gives the origin to the one planner that takes over from it. */
  takeOrigin(): Origin | undefined {
    const origin = this.#origin;
    this.#origin = undefined;
    return origin;
  }

  /** The nodes that changed since the last call or plan. They are dirty whatever their drift. */
  hurry(): string[] {
    if (!this.#history) return [];
    const { recent, hurried, changes } = this.#history;
    const { graph } = this.network;
    const changed = [...recent].filter((id) => changes.touched.has(graph.indexOf(id)));
    recent.clear();
    for (const id of changed) hurried.add(id);
    return changed;
  }

  /** Returns the history since the last call, or since the snapshot. */
  takeHistory(): History {
    const history = this.#history;
    if (!history) throw new Error("this replica keeps no history");
    history.changes.stop();
    this.#history = new History(this.network);
    return history;
  }

  forget(): void {
    this.#history?.changes.stop();
    this.#history = undefined;
    this.#origin = undefined;
  }

  #readOnce(): Promise<void> {
    this.#store.signal.throwIfAborted();
    this.#reading ??= this.#read().finally(() => {
      this.#reading = undefined;
    });
    return this.#reading;
  }

  async #read(): Promise<void> {
    try {
      let yieldedAt = this.applied;
      for await (const entry of entriesAfter(this.#store, this.network.version)) {
        this.#history?.note(entry, this.network);
        this.network.apply(entry);
        this.applied += entry.events.length;
        if (this.applied - yieldedAt < EVENTS_BETWEEN_YIELDS) continue;
        yieldedAt = this.applied;
        await yieldToOthers();
      }
    } catch (error) {
      if (!(error instanceof FellBehind)) throw error;
      this.#behind.abort(new StoreError("unavailable", `${error.message}; reloading`));
      throw this.signal.reason;
    }
  }
}
