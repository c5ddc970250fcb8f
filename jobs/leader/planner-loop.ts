/** The planner's loop. One process at a time runs it, under a lease that fences all of its writes. */

import { floodRate } from "../../src/common/give-way.js";
import { pause } from "../../src/common/waiting.js";
import { activeMs } from "../../src/lists/read-tracker.js";
import { OWN_ORIGIN } from "../../src/network/events.js";
import { FreshnessTimer } from "../../src/planner/freshness-timer.js";
import { Overload, type Round } from "../../src/planner/overload.js";
import type { Plan, Receipt } from "../../src/planner/plan.js";
import { Planner } from "../../src/planner/planner.js";
import { recover } from "../../src/planner/recover.js";
import type { Origin, UnplannedChanges } from "../../src/planner/unplanned-changes.js";
import type { Inbox } from "../../src/store/list-store.js";
import { persist } from "../../src/store/persist.js";
import { ErasureSweep } from "../erasure/sweep.js";
import { SnapshotSchedule } from "../snapshots/schedule.js";
import { Snapshotter } from "../snapshots/snapshotter.js";
import type { WriteBack } from "../write-back/write-back.js";
import type { LeaderParts } from "./leader-parts.js";
import { readStoredLists } from "./read-stored-lists.js";

const RECEIPTS_PER_ROUND = 256;
const READS_PER_TRIP = 5000;
const MOST_WAITING_JOBS = 16;
/** The smallest batch of a process with two threads. A job that leaves work adds its own successor. */
const NODES_PER_JOB = 32;
/** Changes that come this close together are queued as one. */
const GATHER_MS = 10;
const IDLE_MS = 250;
/**
 * The next pass over the drift waits this many times as long as the last one took, which leaves the thread to
 * reads. The work on single edges is the same however they are batched, so it counts only once.
 */
const REST_FACTOR = 6;
/** Lists stay stale while the planner rests, so beyond this a rest lasts only twice as long as the pass. */
const LONG_REST_MS = 500;

/** What a planner has once it has taken over. */
interface PlannerState {
  readonly schedule: SnapshotSchedule;
  readonly snapshots: Snapshotter;
}

export class PlannerLoop {
  readonly overload = new Overload();
  readonly #parts: LeaderParts;
  readonly #signal: AbortSignal;
  readonly #planner: Planner;
  readonly #writeBacks: readonly WriteBack[];
  readonly #sweep: ErasureSweep;
  readonly #freshnessTimer = new FreshnessTimer();
  /** Ends the work beside the loop, however the loop ends. */
  readonly #ended = new AbortController();
  #state?: PlannerState;
  #nextPassAt = 0;

  constructor(parts: LeaderParts, writeBacks: readonly WriteBack[], origin: Origin, signal: AbortSignal) {
    const { replica, maker, config } = parts;
    this.#parts = parts;
    this.#signal = signal;
    this.#writeBacks = writeBacks;
    this.#sweep = new ErasureSweep(parts, writeBacks);
    if (config.keepFresh === "active" && writeBacks.length > 0)
      parts.log.warn({}, "keepFresh: active has no effect while lists are written back");
    this.#planner = new Planner(replica.network, origin, maker, {
      // An outside copy is never read through granch, and must lose whom a rule has hidden.
      keepFresh: writeBacks.length > 0 ? "all" : config.keepFresh,
      activeMs: activeMs(config.activeSeconds),
      now: parts.store.now,
    });
  }

  /** Runs until the signal aborts or the lease is lost, and rejects with the reason. */
  async run(): Promise<never> {
    const { store, replica, news } = this.#parts;
    try {
      const state = await this.#takeOver();
      for (;;) {
        await this.#expireIfDue();
        const inbox = await this.#persist(() => store.lists.inbox(RECEIPTS_PER_ROUND));
        if (inbox.head > this.#planner.planned && performance.now() < this.#nextPassAt) {
          await this.#rest();
          continue;
        }
        const reads = inbox.lastRead > this.#planner.priorities.lastRead ? await this.#newReads() : [];
        // Whoever was read exists as of the head after the read.
        await this.#persist(() => replica.catchUp(reads.length > 0 ? undefined : inbox.head));
        await this.#round(inbox, reads, state);
        if (state.snapshots.failure) throw state.snapshots.failure;
        if (inbox.receipts.length < RECEIPTS_PER_ROUND) await news.wait(IDLE_MS, this.#signal);
      }
    } finally {
      this.#ended.abort();
      await this.#state?.snapshots.saving;
    }
  }

  /** Has both snapshots written anew, because the store has lost one, or a part of the log. */
  replaceSnapshots(): void {
    if (this.#state && !this.#state.snapshots.saving) this.#state.schedule.replaceBoth(this.#planner.planned);
  }

  /** After `run` has ended: saves the account of drift, so that the next planner recomputes nothing. */
  async handOver(): Promise<void> {
    if (!this.#state) return;
    await this.#parts.replica.catchUp();
    this.#advance(this.#state.schedule);
    await this.#state.snapshots.saveLast();
  }

  #persist<T>(step: () => Promise<T>): Promise<T> {
    return persist(this.#signal, step);
  }

  async #takeOver(): Promise<PlannerState> {
    const { store, replica, maker, config } = this.#parts;
    const planner = this.#planner;
    const reads = await this.#newReads();
    const { head, logEntries } = await this.#persist(() => store.control.state());
    await this.#persist(() => replica.catchUp(head));
    const found = await this.#persist(() => readStoredLists(store, replica.network, planner, maker.search));
    // A damaged snapshot is gone only after two new ones.
    const snapshot = replica.damage.length > 0 ? -1 : planner.planned;
    const schedule = new SnapshotSchedule(
      { snapshot, head, clean: logEntries === 0 && snapshot >= 0 },
      config,
    );
    this.#advance(schedule);
    for (const [id, time] of reads) planner.noteRead(id, time);
    recover(planner, replica.network, found);
    for (const writeBack of this.#writeBacks) writeBack.resume(found.versions);
    this.#state = {
      schedule,
      snapshots: new Snapshotter(this.#parts, planner, schedule, this.#sweep, this.#ended.signal),
    };
    await this.#commit({ planned: planner.planned });
    return this.#state;
  }

  async #newReads(): Promise<[node: string, time: number][]> {
    const pages: [string, number][][] = [];
    do {
      const after = pages.at(-1)?.at(-1)?.[1] ?? this.#planner.priorities.lastRead;
      pages.push(await this.#persist(() => this.#parts.store.lists.readers(after, READS_PER_TRIP)));
    } while (pages.at(-1)?.length === READS_PER_TRIP);
    return pages.flat();
  }

  /** Time changes the rules only through the log, so that every process ends them at the same version. */
  async #expireIfDue(): Promise<void> {
    const { store, replica } = this.#parts;
    const time = store.now();
    if (replica.network.rules.nextExpiry > time) return;
    await this.#persist(() => store.log.append(OWN_ORIGIN, { events: [{ op: "expire", time }] }));
    await this.#persist(() => replica.catchUp());
  }

  #advance(schedule: SnapshotSchedule): UnplannedChanges {
    const changes = this.#parts.recorder.take(!this.overload.isOn);
    this.#planner.advance(changes);
    schedule.note(changes);
    for (const id of changes.gone.keys()) for (const writeBack of this.#writeBacks) writeBack.erase(id);
    return changes;
  }

  /** Nothing is awaited until the commit, so the network stands still. */
  async #round(
    inbox: Inbox,
    reads: readonly [node: string, time: number][],
    { schedule, snapshots }: PlannerState,
  ): Promise<void> {
    const { replica, queue } = this.#parts;
    const planner = this.#planner;
    const began = performance.now();
    const hasNews = replica.network.version > planner.planned;
    const changes = hasNews ? this.#advance(schedule) : undefined;
    const driftMs = performance.now() - began;
    if (changes) {
      this.#freshnessTimer.start(changes, replica.network, planner.priorities);
      const { edgesMs } = planner.meter;
      const restMs = Math.min(
        REST_FACTOR * (driftMs - edgesMs) + edgesMs,
        Math.max(LONG_REST_MS, 2 * driftMs),
      );
      this.#nextPassAt = performance.now() + (this.overload.isOn ? Math.max(restMs, LONG_REST_MS) : restMs);
    }
    for (const [id, time] of reads) planner.noteRead(id, time);
    for (const receipt of inbox.receipts) planner.receive(receipt, (id) => this.#stored(id, receipt));
    if (inbox.rebuilds > 0) planner.markAll();
    const { listsToDiscard } = this.#sweep;
    for (const id of listsToDiscard ?? []) planner.discard(id);
    for (const writeBack of this.#writeBacks) writeBack.checkpointIfIdle(planner);
    snapshots.beginIfDue();

    const progress = {
      planned: planner.planned,
      receipts: inbox.receipts.at(-1)?.serial,
      rebuilds: inbox.rebuilds || undefined,
    };
    const hasProgress = hasNews || inbox.receipts.length > 0 || inbox.rebuilds > 0;
    const queued = await this.#commit(hasProgress ? progress : undefined);
    const waiting = inbox.waiting + queued;
    const received = inbox.receipts.reduce((sum, { lists }) => sum + lists.length, 0);
    this.#noteLoad({
      events: changes?.events ?? 0,
      driftMs,
      queued,
      received,
      waiting,
      people: replica.network.graph.nodeCount,
      floodRate: floodRate(),
    });
    if (listsToDiscard) this.#sweep.discarded();
    const jobs = Math.min(MOST_WAITING_JOBS, Math.ceil(waiting / NODES_PER_JOB));
    if (jobs > 0) await this.#persist(() => queue.topUp(jobs));
  }

  #noteLoad(round: Round): void {
    const { overload } = this;
    const was = overload.isOn;
    overload.note(round, performance.now());
    if (overload.isOn === was) return;
    this.#parts.log.info(
      {},
      was
        ? "keeping every list current again"
        : "writes come too fast to keep every list current, so lists are renewed in turn",
    );
  }

  /** Between two passes over the drift, changed nodes are queued at once, since they need none. */
  async #rest(): Promise<void> {
    const { name, store, replica, recorder, queue, news } = this.#parts;
    while (performance.now() < this.#nextPassAt) {
      await this.#persist(() => replica.catchUp());
      const plans = this.#planner.early(recorder.takeChanged(), recorder.since);
      for (const plan of plans) await this.#persist(() => store.lists.commit(name, plan));
      if (plans.length > 0) {
        await this.#persist(() => queue.topUp(1));
        await pause(GATHER_MS, this.#signal);
      }
      await news.wait(Math.max(1, this.#nextPassAt - performance.now()), this.#signal);
    }
  }

  #stored(id: string, receipt: Receipt): void {
    for (const writeBack of this.#writeBacks) writeBack.add(id);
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
