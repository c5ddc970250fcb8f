/** Writes the planner's snapshots beside its loop. A snapshot hides the erasures before it, so they are swept first. */
import { encodeSnapshot } from "../src/store/snapshot.js";
import { dropDeadLettersNaming, listsNamingStrangers } from "./erase.js";
import type { LeaderParts } from "./lead.js";
import type { Planner } from "./plan.js";
import type { Upkeep } from "./upkeep.js";
import { Bell, persist } from "./waiting.js";

export class Snapshotter {
  /** Never rejects; see `failure`. */
  saving?: Promise<void>;
  failure?: unknown;
  /** Nodes whose lists a sweep found. The loop discards them, and then calls `discarded`. */
  doomed?: readonly string[];
  readonly #parts: LeaderParts;
  readonly #planner: Planner;
  readonly #upkeep: Upkeep;
  readonly #signal: AbortSignal;
  readonly #discards = new Bell();
  #sweeping = false;

  constructor(parts: LeaderParts, planner: Planner, upkeep: Upkeep, signal: AbortSignal) {
    this.#parts = parts;
    this.#planner = planner;
    this.#upkeep = upkeep;
    this.#signal = signal;
  }

  /** The network must be at the planner's version. */
  beginIfDue(): void {
    if (
      this.saving ||
      !this.#upkeep.isDue(this.#planner.planned, this.#parts.replica.network.graph.edgeCount)
    )
      return;
    this.saving = this.#save().then(
      () => {
        this.saving = undefined;
      },
      (error) => {
        this.failure = error;
      },
    );
  }

  discarded(): void {
    this.doomed = undefined;
    this.#discards.ring();
  }

  /** One attempt after the loop has ended. An erasure has to stay in the log's replayed part until it is swept. */
  async saveLast(): Promise<void> {
    const { name, store } = this.#parts;
    const { planned } = this.#planner;
    if (this.#upkeep.snapshot === planned || this.#upkeep.erasure > 0 || this.#sweeping) return;
    await store.snapshots.save(name, planned, this.#encode());
  }

  #encode(): Buffer {
    return encodeSnapshot(this.#parts.replica.network, this.#planner.ledger.account());
  }

  async #save(): Promise<void> {
    const { name, store, log } = this.#parts;
    const version = this.#planner.planned;
    const snapshot = this.#encode();
    const { erased, erasure } = this.#upkeep.begin();
    this.#sweeping = erasure > 0;
    if (this.#sweeping) await this.#sweep(erased, erasure);
    this.#sweeping = false;
    await persist(this.#signal, () => store.snapshots.save(name, version, snapshot));
    this.#upkeep.saved(version);
    log.info({ version, bytes: snapshot.length, erased: erased.length }, "saved a snapshot");
  }

  async #sweep(erased: readonly string[], erasure: number): Promise<void> {
    const { name, store, replica, bell, writeBacks } = this.#parts;
    const signal = this.#signal;
    await persist(signal, () => store.lists.commit(name, { oldestAccepted: erasure }));
    this.doomed = await persist(signal, () => listsNamingStrangers(store, replica.network));
    bell.ring();
    while (this.doomed && !signal.aborted) await this.#discards.wait(1000, signal);
    await persist(signal, () => dropDeadLettersNaming(store, erased));
    for (const writeBack of writeBacks) await persist(signal, () => writeBack.keepErasures());
  }
}
