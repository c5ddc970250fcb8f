/** The planner's loop. One process at a time runs it, under a lease that fences all of its writes. */
import type { Plan, Receipt } from "../../src/store/lists.js";
import type { Store } from "../../src/store/store.js";
import { pause, persist } from "../waiting.js";
import { FreshnessTimer } from "./freshness-timer.js";
import type { History, Origin } from "./history.js";
import type { PlannerParts } from "./parts.js";
import { Planner, urgentPlans } from "./planner.js";
import { readStoredLists, recover } from "./recover.js";
import { SnapshotSchedule } from "./snapshot-schedule.js";
import { Snapshotter } from "./snapshots.js";

const RECEIPTS_PER_ROUND = 256;
const MOST_WAITING_JOBS = 16;
/** The smallest batch of a process with two threads. A job that leaves work adds its own successor. */
const NODES_PER_JOB = 32;
/** Changes that come this close together are queued as one. */
const GATHER_MS = 10;
const IDLE_MS = 250;
/** After a pass over the drift the loop rests this many times as long, which leaves the thread to reads. */
const REST_FACTOR = 6;

/** What a planner has once it has taken over. */
interface PlannerState {
  readonly schedule: SnapshotSchedule;
  readonly snapshots: Snapshotter;
}

export class PlannerLoop {
  readonly #parts: PlannerParts;
  readonly #signal: AbortSignal;
  readonly #planner: Planner;
  readonly #freshnessTimer = new FreshnessTimer();
  /** Ends the work beside the loop, however the loop ends. */
  readonly #ended = new AbortController();
  #state?: PlannerState;

  constructor(parts: PlannerParts, origin: Origin, signal: AbortSignal) {
    const { replica, expander } = parts;
    this.#parts = parts;
    this.#signal = signal;
    this.#planner = new Planner(replica.network, origin, expander.search, (node) =>
      expander.engine.localityOf(node),
    );
  }

  /** Runs until the signal aborts or the lease is lost, and rejects with the reason. */
  async run(): Promise<never> {
    const { store, replica, changes } = this.#parts;
    try {
      const state = await this.#takeOver();
      for (;;) {
        const inbox = await this.#persist(() => store.lists.inbox(RECEIPTS_PER_ROUND));
        await this.#persist(() => replica.catchUp(inbox.head));
        const restMs = await this.#round(inbox, state);
        if (state.snapshots.failure) throw state.snapshots.failure;
        if (restMs >= 1) await this.#rest(restMs);
        else if (inbox.receipts.length < RECEIPTS_PER_ROUND) await changes.wait(IDLE_MS, this.#signal);
      }
    } finally {
      this.#ended.abort();
      await this.#state?.snapshots.saving;
    }
  }

  /** After `run` has ended: saves the account of drift, so that the next planner recomputes nothing. */
  async handOver(): Promise<void> {
    if (!this.#state) return;
    this.#advance(this.#state.schedule);
    await this.#state.snapshots.saveLast();
  }

  #persist<T>(step: () => Promise<T>): Promise<T> {
    return persist(this.#signal, step);
  }

  async #takeOver(): Promise<PlannerState> {
    const { store, replica, timing, writeBacks } = this.#parts;
    const planner = this.#planner;
    const { head, logEntries } = await this.#persist(() => store.control.state());
    await this.#persist(() => replica.catchUp(head));
    const found = await this.#persist(() => readStoredLists(store, replica.network));
    // A damaged snapshot is gone only after two new ones.
    const snapshot = replica.damage.length > 0 ? -1 : planner.planned;
    const schedule = new SnapshotSchedule(
      { snapshot, head, clean: logEntries === 0 && snapshot >= 0 },
      timing,
    );
    this.#advance(schedule);
    recover(planner, replica.network, found);
    for (const writeBack of writeBacks) writeBack.resume(found.versions);
    this.#state = {
      schedule,
      snapshots: new Snapshotter(this.#parts, planner, schedule, this.#ended.signal),
    };
    await this.#commit({ planned: planner.planned });
    return this.#state;
  }

  #advance(schedule: SnapshotSchedule): History {
    const history = this.#parts.history.take();
    this.#planner.advance(history);
    schedule.note(history);
    for (const id of history.erased) for (const writeBack of this.#parts.writeBacks) writeBack.erase(id);
    return history;
  }

  /** Nothing is awaited until the commit, so the network stands still. Returns how long to rest. */
  async #round(
    inbox: Awaited<ReturnType<Store["lists"]["inbox"]>>,
    { schedule, snapshots }: PlannerState,
  ): Promise<number> {
    const { replica, queue, writeBacks } = this.#parts;
    const planner = this.#planner;
    const began = performance.now();
    const hasNews = replica.network.version > planner.planned;
    if (hasNews) this.#freshnessTimer.start(this.#advance(schedule), replica.network);
    const restMs = REST_FACTOR * (performance.now() - began);
    for (const receipt of inbox.receipts) planner.receive(receipt, (id) => this.#stored(id, receipt));
    if (inbox.rebuilds > 0) planner.markAll();
    const { listsToErase } = snapshots;
    for (const id of listsToErase ?? []) planner.discard(id);
    for (const writeBack of writeBacks) writeBack.checkpointIfIdle(planner);
    snapshots.beginIfDue();

    const progress = {
      planned: planner.planned,
      receipts: inbox.receipts.at(-1)?.serial,
      rebuilds: inbox.rebuilds || undefined,
    };
    const hasProgress = hasNews || inbox.receipts.length > 0 || inbox.rebuilds > 0;
    const waiting = inbox.waiting + (await this.#commit(hasProgress ? progress : undefined));
    if (listsToErase) snapshots.discarded();
    const jobs = Math.min(MOST_WAITING_JOBS, Math.ceil(waiting / NODES_PER_JOB));
    if (jobs > 0) await this.#persist(() => queue.topUp(jobs));
    return restMs;
  }

  /** Between two passes over the drift, changed nodes are queued at once, since they need none. */
  async #rest(ms: number): Promise<void> {
    const { name, store, replica, queue, changes } = this.#parts;
    for (const end = performance.now() + ms; performance.now() < end; ) {
      await changes.wait(end - performance.now(), this.#signal);
      await this.#persist(() => replica.catchUp());
      const changed = this.#parts.history.takeChanged();
      if (changed.length === 0) continue;
      for (const plan of urgentPlans(changed)) await this.#persist(() => store.lists.commit(name, plan));
      await this.#persist(() => queue.topUp(1));
      await pause(GATHER_MS, this.#signal);
    }
  }

  #stored(id: string, receipt: Receipt): void {
    for (const writeBack of this.#parts.writeBacks) writeBack.add(id);
    const seconds = this.#freshnessTimer.stop(id, receipt);
    if (seconds !== undefined) this.#parts.freshened(seconds);
  }

  /** `progress` goes with the last step, so that nothing counts as planned too early. Returns how many nodes were queued. */
  async #commit(progress?: Plan): Promise<number> {
    const plans = this.#planner.drain();
    if (progress) plans.push({ ...plans.pop(), ...progress });
    for (const plan of plans)
      await this.#persist(() => this.#parts.store.lists.commit(this.#parts.name, plan));
    return plans.reduce((sum, plan) => sum + (plan.marked?.flat().length ?? 0), 0);
  }
}
