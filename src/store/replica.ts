import { setImmediate as yieldToOthers } from "node:timers/promises";
import type { Network } from "../network/network.js";
import type { DriftAccount } from "../planner/plan.js";
import { entriesAfter, FellBehind, loadSnapshot } from "./load.js";
import { RecentEntries } from "./recent-entries.js";
import { BrokenStore, type Store, StoreError } from "./store.js";

const EVENTS_BETWEEN_YIELDS = 5000;

/** This process's copy of the network, which follows the log. */
export class Replica {
  readonly network: Network;
  /** What was wrong with the snapshots that were passed over. */
  readonly damage: readonly string[];
  /** Aborts when the log was trimmed past this copy, which then has to be loaded again. */
  readonly signal: AbortSignal;
  /** The network's time before any of the log was applied. */
  readonly snapshotTime: number;
  readonly recent: RecentEntries;
  readonly #store: Store;
  readonly #behind = new AbortController();
  #reading?: Promise<void>;
  /** Events applied since the snapshot. */
  applied = 0;

  /** A replica at the newest usable snapshot, and that snapshot's account of drift. */
  static async load(store: Store): Promise<{ replica: Replica; account: DriftAccount }> {
    const { network, account, damage } = await loadSnapshot(store);
    return { replica: new Replica(store, network, damage), account };
  }

  private constructor(store: Store, network: Network, damage: string[]) {
    this.#store = store;
    this.network = network;
    this.snapshotTime = network.time;
    this.recent = new RecentEntries(network);
    this.damage = damage;
    this.signal = this.#behind.signal;
  }

  /** Applies the log until `version`, or without one until its present end. */
  async catchUp(version?: number): Promise<void> {
    // A read that is under way may have begun before the last write, so only a new one finds the end.
    if (version === undefined && !this.#reading) return this.#readOnce();
    const goal = version ?? (await this.#store.log.read(this.network.version, 0)).head;
    // The first read may be an older one. If the second also falls short, the log has gone back.
    for (let reads = 0; this.network.version < goal; reads++) {
      if (reads === 2) this.#giveUp(`the log no longer reaches version ${goal}`);
      await this.#readOnce();
    }
  }

  /** Begins to read the log, for a `catchUp` that is likely to follow, and that reports any failure. */
  readAhead(): void {
    if (!this.#reading) this.catchUp().catch(() => {});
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
        this.network.apply(entry);
        this.recent.add(entry);
        this.applied += entry.events.length;
        if (this.applied - yieldedAt < EVENTS_BETWEEN_YIELDS) continue;
        yieldedAt = this.applied;
        await yieldToOthers();
      }
    } catch (error) {
      if (error instanceof FellBehind) this.#giveUp(error.message);
      if (error instanceof BrokenStore) this.#giveUp("the log has lost entries", error);
      throw error;
    }
  }

  #giveUp(why: string, cause?: BrokenStore): never {
    this.#behind.abort(Object.assign(new StoreError("unavailable", `${why}; reloading`), { cause }));
    throw this.signal.reason;
  }
}
