/** The planner's loop. One process at a time runs it, under a lease that fences all of its writes. */
import type { Logger } from "../connectors/connector.js";
import { encodeSnapshot } from "../src/store/snapshot.js";
import type { Plan, Store } from "../src/store/store.js";
import { dropDeadLettersNaming, listsNamingStrangers } from "./erase.js";
import { type Expander, NODES_PER_THREAD } from "./expand.js";
import { Planner } from "./plan.js";
import type { JobQueue } from "./queue.js";
import { recover, survey } from "./recover.js";
import type { Origin, Replica } from "./replica.js";
import { Upkeep } from "./upkeep.js";
import { type Bell, pause, persist } from "./waiting.js";
import type { WriteBack } from "./write-back.js";

const RECEIPTS_PER_ROUND = 64;
const MOST_WAITING_JOBS = 64;
const IDLE_MS = 250;
/** After a pass over the drift the loop rests this many times as long, which leaves the thread to reads. */
const REST_FACTOR = 4;
const MOST_TIMED = 10_000;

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

export class Leader {
  readonly #parts: LeaderParts;
  readonly #signal: AbortSignal;
  readonly #planner: Planner;
  /** For changed nodes: when the event was stored, and the version that a fresh list needs. */
  readonly #timed = new Map<string, { time: number; version: number }>();
  #upkeep?: Upkeep;
  /** A snapshot that is being written beside the loop. */
  #saving?: Promise<void>;
  #failure?: unknown;
  #sweeping = false;
  /** Lists that a sweep found, and its way to go on once they are gone. */
  #swept?: { readonly owners: string[]; done(): void };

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
      const upkeep = await this.#takeOver();
      for (;;) {
        const inbox = await this.#persist(() => store.lists.inbox(RECEIPTS_PER_ROUND));
        await this.#persist(() => replica.catchUp(inbox.head));
        const restMs = await this.#round(inbox, upkeep);
        if (this.#failure) throw this.#failure;
        if (restMs >= 1) await pause(restMs, this.#signal);
        if (inbox.receipts.length < RECEIPTS_PER_ROUND) await bell.wait(IDLE_MS, this.#signal);
      }
    } finally {
      this.#swept?.done();
      await this.#saving;
    }
  }

  /** After `run` has ended: saves the account of drift, so that the next planner recomputes nothing. */
  async handOver(): Promise<void> {
    const { name, store, replica } = this.#parts;
    const upkeep = this.#upkeep;
    if (!upkeep || upkeep.snapshot === replica.network.version) return;
    this.#advance(upkeep);
    // An erasure has to stay in the log's replayed part until it is swept.
    if (upkeep.erasure > 0 || this.#sweeping) return;
    await store.snapshots.save(
      name,
      this.#planner.planned,
      encodeSnapshot(replica.network, this.#planner.ledger.account()),
    );
  }

  #persist<T>(step: () => Promise<T>): Promise<T> {
    return persist(this.#signal, step);
  }

  async #takeOver(): Promise<Upkeep> {
    const { store, replica, timing, writeBacks } = this.#parts;
    const { head, logEntries } = await this.#persist(() => store.control.state());
    await this.#persist(() => replica.catchUp(head));
    const found = await this.#persist(() => survey(store, replica.network));
    const clean = logEntries === 0 && replica.damage.length === 0;
    const upkeep = new Upkeep({ snapshot: this.#planner.planned, head, clean }, timing);
    this.#advance(upkeep);
    this.#timed.clear();
    recover(this.#planner, replica.network, found);
    for (const writeBack of writeBacks) writeBack.resume(found.versions);
    this.#upkeep = upkeep;
    await this.#commit({ planned: this.#planner.planned });
    return upkeep;
  }

  #advance(upkeep: Upkeep): void {
    const history = this.#parts.replica.takeHistory();
    this.#planner.advance(history);
    upkeep.note(history);
    const { graph, version } = this.#parts.replica.network;
    for (const id of history.erased) {
      this.#timed.delete(id);
      for (const writeBack of this.#parts.writeBacks) writeBack.erase(id);
    }
    for (const [id, time] of history.times) {
      const isTimed = history.changes.touched.has(graph.indexOf(id)) && this.#timed.size < MOST_TIMED;
      if (isTimed && !this.#timed.has(id)) this.#timed.set(id, { time, version });
    }
  }

  /** Nothing is awaited until the commit, so the network stands still. Returns how long to rest. */
  async #round(inbox: Awaited<ReturnType<Store["lists"]["inbox"]>>, upkeep: Upkeep): Promise<number> {
    const { replica, queue, writeBacks } = this.#parts;
    const planner = this.#planner;
    const began = performance.now();
    const hasNews = replica.network.version > planner.planned;
    if (hasNews) this.#advance(upkeep);
    const restMs = REST_FACTOR * (performance.now() - began);
    for (const receipt of inbox.receipts)
      planner.receive(receipt, (id, version) => this.#stored(id, version));
    if (inbox.rebuilds > 0) planner.markAll();
    const swept = this.#swept;
    this.#swept = undefined;
    for (const id of swept?.owners ?? []) planner.discard(id);
    for (const writeBack of writeBacks) writeBack.mayRest(planner);
    if (!this.#saving && upkeep.isDue(planner.planned, replica.network.graph.edgeCount))
      this.#beginSnapshot(upkeep);

    const progress = {
      planned: planner.planned,
      receipts: inbox.receipts.at(-1)?.serial,
      rebuilds: inbox.rebuilds || undefined,
    };
    const hasProgress = hasNews || inbox.receipts.length > 0 || inbox.rebuilds > 0;
    const waiting =
      inbox.waiting + (await this.#commit(hasProgress ? progress : undefined).finally(swept?.done));
    const jobs = Math.min(MOST_WAITING_JOBS, Math.ceil(waiting / NODES_PER_THREAD));
    if (jobs > 0) await this.#persist(() => queue.topUp(jobs));
    return restMs;
  }

  #stored(id: string, version: number): void {
    for (const writeBack of this.#parts.writeBacks) writeBack.add(id);
    const timed = this.#timed.get(id);
    if (timed === undefined || version < timed.version) return;
    this.#timed.delete(id);
    this.#parts.freshened(Math.max(0, Date.now() - timed.time) / 1000);
  }

  /** `progress` goes with the last step, so that nothing counts as planned too early. Returns how many nodes were queued. */
  async #commit(progress?: Plan): Promise<number> {
    const plans = this.#planner.drain();
    if (progress) plans.push({ ...plans.pop(), ...progress });
    for (const plan of plans)
      await this.#persist(() => this.#parts.store.lists.commit(this.#parts.name, plan));
    return plans.reduce((sum, plan) => sum + (plan.marked?.flat().length ?? 0), 0);
  }

  /** A snapshot hides the erasures before it from the next planner, so they are swept first. */
  #beginSnapshot(upkeep: Upkeep): void {
    const { name, store, replica, log } = this.#parts;
    const { planned: version, ledger } = this.#planner;
    const snapshot = encodeSnapshot(replica.network, ledger.account());
    const { erased, erasure } = upkeep.begin();
    const save = async (): Promise<void> => {
      this.#sweeping = erasure > 0;
      if (erasure > 0) await this.#sweep(erased, erasure);
      this.#sweeping = false;
      await this.#persist(() => store.snapshots.save(name, version, snapshot));
      upkeep.saved(version);
      log.info({ version, bytes: snapshot.length, erased: erased.length }, "saved a snapshot");
    };
    this.#saving = save().then(
      () => {
        this.#saving = undefined;
      },
      (error) => {
        this.#failure = error;
      },
    );
  }

  async #sweep(erased: readonly string[], erasure: number): Promise<void> {
    const { name, store, replica, bell, writeBacks } = this.#parts;
    await this.#persist(() => store.lists.commit(name, { oldestAccepted: erasure }));
    const owners = await this.#persist(() => listsNamingStrangers(store, replica.network));
    this.#signal.throwIfAborted();
    await new Promise<void>((done) => {
      this.#swept = { owners, done };
      bell.ring();
    });
    await this.#persist(() => dropDeadLettersNaming(store, erased));
    for (const writeBack of writeBacks) await this.#persist(() => writeBack.keepErasures());
  }
}
