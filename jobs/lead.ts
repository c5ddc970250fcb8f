/** The planner's loop. One process at a time runs it, under a lease that fences all of its writes. */
import type { Logger } from "../connectors/connector.js";
import type { Plan, Receipt, Store } from "../src/store/store.js";
import type { Expander } from "./expand.js";
import { Planner, urgentPlans } from "./plan.js";
import type { JobQueue } from "./queue.js";
import { recover, survey } from "./recover.js";
import type { History, Origin, Replica } from "./replica.js";
import { Snapshotter } from "./snapshot.js";
import { Stopwatch } from "./stopwatch.js";
import { Upkeep } from "./upkeep.js";
import { type Bell, pause, persist } from "./waiting.js";
import type { WriteBack } from "./write-back.js";

const RECEIPTS_PER_ROUND = 256;
const MOST_WAITING_JOBS = 16;
/** The smallest batch of a process with two threads. A job that leaves work adds its own successor. */
const NODES_PER_JOB = 32;
/** Changes that come this close together are queued as one. */
const GATHER_MS = 10;
const IDLE_MS = 250;
/** After a pass over the drift the loop rests this many times as long, which leaves the thread to reads. */
const REST_FACTOR = 6;

export interface LeaderParts {
  /** The name that holds the lease. */
  readonly name: string;
  readonly store: Store;
  readonly replica: Replica;
  readonly expander: Expander;
  readonly queue: JobQueue;
  readonly writeBacks: readonly WriteBack[];
  /** Rung when the store has news. */
  readonly bell: Bell;
  readonly timing: { readonly snapshotMs: number; readonly erasureMs: number };
  readonly log: Logger;
  freshened(seconds: number): void;
}

/** What a planner has once it has taken over. */
interface Office {
  readonly upkeep: Upkeep;
  readonly snapshots: Snapshotter;
}

export class Leader {
  readonly #parts: LeaderParts;
  readonly #signal: AbortSignal;
  readonly #planner: Planner;
  readonly #stopwatch = new Stopwatch();
  /** Ends the work beside the loop, however the loop ends. */
  readonly #ended = new AbortController();
  #office?: Office;

  constructor(parts: LeaderParts, origin: Origin, signal: AbortSignal) {
    const { replica, expander } = parts;
    this.#parts = parts;
    this.#signal = signal;
    this.#planner = new Planner(replica.network, origin, expander.search, (node) =>
      expander.engine.localityOf(node),
    );
  }

  /** Runs until the signal aborts or the lease is lost, and rejects with the reason. */
  async run(): Promise<never> {
    const { store, replica, bell } = this.#parts;
    try {
      const office = await this.#takeOver();
      for (;;) {
        const inbox = await this.#persist(() => store.lists.inbox(RECEIPTS_PER_ROUND));
        await this.#persist(() => replica.catchUp(inbox.head));
        const restMs = await this.#round(inbox, office);
        if (office.snapshots.failure) throw office.snapshots.failure;
        if (restMs >= 1) await this.#rest(restMs);
        else if (inbox.receipts.length < RECEIPTS_PER_ROUND) await bell.wait(IDLE_MS, this.#signal);
      }
    } finally {
      this.#ended.abort();
      await this.#office?.snapshots.saving;
    }
  }

  /** After `run` has ended: saves the account of drift, so that the next planner recomputes nothing. */
  async handOver(): Promise<void> {
    if (!this.#office) return;
    this.#advance(this.#office.upkeep);
    await this.#office.snapshots.saveLast();
  }

  #persist<T>(step: () => Promise<T>): Promise<T> {
    return persist(this.#signal, step);
  }

  async #takeOver(): Promise<Office> {
    const { store, replica, timing, writeBacks } = this.#parts;
    const planner = this.#planner;
    const { head, logEntries } = await this.#persist(() => store.control.state());
    await this.#persist(() => replica.catchUp(head));
    const found = await this.#persist(() => survey(store, replica.network));
    // A damaged snapshot is gone only after two new ones.
    const snapshot = replica.damage.length > 0 ? -1 : planner.planned;
    const upkeep = new Upkeep({ snapshot, head, clean: logEntries === 0 && snapshot >= 0 }, timing);
    this.#advance(upkeep);
    recover(planner, replica.network, found);
    for (const writeBack of writeBacks) writeBack.resume(found.versions);
    this.#office = { upkeep, snapshots: new Snapshotter(this.#parts, planner, upkeep, this.#ended.signal) };
    await this.#commit({ planned: planner.planned });
    return this.#office;
  }

  #advance(upkeep: Upkeep): History {
    const history = this.#parts.replica.takeHistory();
    this.#planner.advance(history);
    upkeep.note(history);
    for (const id of history.erased) for (const writeBack of this.#parts.writeBacks) writeBack.erase(id);
    return history;
  }

  /** Nothing is awaited until the commit, so the network stands still. Returns how long to rest. */
  async #round(
    inbox: Awaited<ReturnType<Store["lists"]["inbox"]>>,
    { upkeep, snapshots }: Office,
  ): Promise<number> {
    const { replica, queue, writeBacks } = this.#parts;
    const planner = this.#planner;
    const began = performance.now();
    const hasNews = replica.network.version > planner.planned;
    if (hasNews) this.#stopwatch.start(this.#advance(upkeep), replica.network);
    const restMs = REST_FACTOR * (performance.now() - began);
    for (const receipt of inbox.receipts) planner.receive(receipt, (id) => this.#stored(id, receipt));
    if (inbox.rebuilds > 0) planner.markAll();
    const { doomed } = snapshots;
    for (const id of doomed ?? []) planner.discard(id);
    for (const writeBack of writeBacks) writeBack.mayRest(planner);
    snapshots.beginIfDue();

    const progress = {
      planned: planner.planned,
      receipts: inbox.receipts.at(-1)?.serial,
      rebuilds: inbox.rebuilds || undefined,
    };
    const hasProgress = hasNews || inbox.receipts.length > 0 || inbox.rebuilds > 0;
    const waiting = inbox.waiting + (await this.#commit(hasProgress ? progress : undefined));
    if (doomed) snapshots.discarded();
    const jobs = Math.min(MOST_WAITING_JOBS, Math.ceil(waiting / NODES_PER_JOB));
    if (jobs > 0) await this.#persist(() => queue.topUp(jobs));
    return restMs;
  }

  /** Between two passes over the drift, changed nodes are queued at once, since they need none. */
  async #rest(ms: number): Promise<void> {
    const { name, store, replica, queue, bell } = this.#parts;
    for (const end = performance.now() + ms; performance.now() < end; ) {
      await bell.wait(end - performance.now(), this.#signal);
      await this.#persist(() => replica.catchUp());
      const changed = replica.hurry();
      if (changed.length === 0) continue;
      for (const plan of urgentPlans(changed)) await this.#persist(() => store.lists.commit(name, plan));
      await this.#persist(() => queue.topUp(1));
      await pause(GATHER_MS, this.#signal);
    }
  }

  #stored(id: string, receipt: Receipt): void {
    for (const writeBack of this.#parts.writeBacks) writeBack.add(id);
    const seconds = this.#stopwatch.stop(id, receipt);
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
