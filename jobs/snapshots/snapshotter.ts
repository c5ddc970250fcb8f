/** Writes the planner's snapshots beside its loop. A snapshot hides the erasures before it, so they are swept first. */

import { ChangeSignal } from "../../src/common/waiting.js";
import type { Planner } from "../../src/planner/planner.js";
import { persist } from "../../src/store/persist.js";
import { encodeSnapshot } from "../../src/store/snapshot.js";
import { dropDeadLettersNaming, listsNamingErased } from "../erasure/sweep.js";
import type { PlannerParts } from "../leader/leader-parts.js";
import type { SnapshotSchedule } from "./schedule.js";

export class Snapshotter {
  /** Never rejects; see `failure`. */
  saving?: Promise<void>;
  failure?: unknown;
  /** Nodes whose lists a sweep found. The loop discards them, and then calls `discarded`. */
  listsToErase?: readonly string[];
  readonly #parts: PlannerParts;
  readonly #planner: Planner;
  readonly #schedule: SnapshotSchedule;
  readonly #signal: AbortSignal;
  readonly #discards = new ChangeSignal();
  #sweeping = false;

  constructor(parts: PlannerParts, planner: Planner, schedule: SnapshotSchedule, signal: AbortSignal) {
    this.#parts = parts;
    this.#planner = planner;
    this.#schedule = schedule;
    this.#signal = signal;
  }

  /** The network must be at the planner's version. */
  beginIfDue(): void {
    if (
      this.saving ||
      !this.#schedule.isDue(this.#planner.planned, this.#parts.replica.network.graph.edgeCount)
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
    this.listsToErase = undefined;
    this.#discards.notify();
  }

  /** One attempt after the loop has ended. An erasure has to stay in the log's replayed part until it is swept. */
  async saveLast(): Promise<void> {
    const { name, store } = this.#parts;
    const { planned } = this.#planner;
    if (this.#schedule.snapshot === planned || this.#schedule.erasure > 0 || this.#sweeping) return;
    await store.snapshots.save(name, planned, this.#encode());
  }

  #encode(): Buffer {
    return encodeSnapshot(this.#parts.replica.network, this.#planner.ledger.account(this.#planner.planned));
  }

  async #save(): Promise<void> {
    const { name, store, log } = this.#parts;
    const version = this.#planner.planned;
    const snapshot = this.#encode();
    const { erased, erasure } = this.#schedule.begin();
    this.#sweeping = erasure > 0;
    if (this.#sweeping) await this.#sweep(erased, erasure);
    this.#sweeping = false;
    await persist(this.#signal, () => store.snapshots.save(name, version, snapshot));
    this.#schedule.saved(version);
    log.info({ version, bytes: snapshot.length, erased: erased.length }, "saved a snapshot");
  }

  async #sweep(erased: readonly string[], erasure: number): Promise<void> {
    const { name, store, replica, changes, writeBacks } = this.#parts;
    const signal = this.#signal;
    await persist(signal, () => store.lists.commit(name, { oldestAccepted: erasure }));
    this.listsToErase = await persist(signal, () => listsNamingErased(store, replica.network));
    changes.notify();
    while (this.listsToErase && !signal.aborted) await this.#discards.wait(1000, signal);
    await persist(signal, () => dropDeadLettersNaming(store, erased));
    await persist(signal, async () => this.#parts.beforeSnapshot?.(erased));
    for (const writeBack of writeBacks) await persist(signal, () => writeBack.keepErasures());
  }
}
