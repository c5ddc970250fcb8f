/** Writes snapshots beside the planner's loop. Erasures before a snapshot are never replayed, so they are swept first. */

import type { Planner } from "../../src/planner/planner.js";
import { persist } from "../../src/store/persist.js";
import { encodeSnapshot } from "../../src/store/snapshot.js";
import type { ErasureSweep } from "../erasure/sweep.js";
import type { LeaderParts } from "../leader/leader-parts.js";
import type { SnapshotSchedule } from "./schedule.js";

export class Snapshotter {
  /** Never rejects; see `failure`. */
  saving?: Promise<void>;
  failure?: unknown;
  readonly #parts: LeaderParts;
  readonly #planner: Planner;
  readonly #schedule: SnapshotSchedule;
  readonly #signal: AbortSignal;
  readonly #sweep: ErasureSweep;
  #sweeping = false;

  constructor(
    parts: LeaderParts,
    planner: Planner,
    schedule: SnapshotSchedule,
    sweep: ErasureSweep,
    signal: AbortSignal,
  ) {
    this.#parts = parts;
    this.#planner = planner;
    this.#schedule = schedule;
    this.#sweep = sweep;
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
    if (this.#sweeping) await this.#sweep.run(erased, erasure, this.#signal);
    this.#sweeping = false;
    await persist(this.#signal, () => store.snapshots.save(name, version, snapshot));
    this.#schedule.saved(version);
    log.info({ version, bytes: snapshot.length, erased: erased.length }, "saved a snapshot");
  }
}
