/** All that one process derives from one opened store. After a reset it is replaced, not repaired. */
import { randomUUID } from "node:crypto";
import { availableParallelism, hostname } from "node:os";
import type { Config } from "../../config/schema.js";
import type { Connector, ListWriter, Logger } from "../../connectors/connector.js";
import type { JobQueue } from "../../jobs/expand/queue.js";
import { PlannerRun, type SourceReport } from "../../jobs/leader/leader.js";
import type { PlannerTask, SweepHook } from "../../jobs/leader/leader-parts.js";
import { ChangeSignal } from "../common/waiting.js";
import { Expander } from "../lists/list-maker.js";
import { ReadNotes } from "../lists/read-tracker.js";
import { Reads } from "../lists/reads.js";
import { HistoryRecorder } from "../planner/unplanned-changes.js";
import { Engine } from "../proximity/local/engine.js";
import type { Expansion } from "../proximity/types.js";
import type { ProcessStatus, Telemetry } from "../service/service.js";
import { Replica } from "../store/replica.js";
import { type ListSettings, type Store, StoreError } from "../store/store.js";

/** Long enough that the queue's own round trips hardly count, short enough for a quick stop. */
const JOB_MS = 250;

/** A process's parts that outlive its pipelines. */
export interface ProcessContext {
  readonly role: ProcessStatus["role"];
  readonly config: Config;
  readonly queue: JobQueue;
  readonly connectors: readonly Connector[];
  readonly writers: readonly ListWriter[];
  readonly telemetry: Telemetry;
  /** What runs beside the planner, and what its erasure sweep awaits. */
  readonly extras?: readonly PlannerTask[];
  readonly beforeSnapshot?: readonly SweepHook[];
  readonly log: Logger;
}

/** What a process announces to the others. */
export interface Report extends ProcessStatus {
  readonly sources: readonly SourceReport[];
}

export const runsJobs = ({ role, config }: ProcessContext): boolean =>
  role === "worker" || config.expand || !config.redis;

export const processName = (): string => `${hostname()}:${process.pid}:${randomUUID().slice(0, 4)}`;

export class Pipeline {
  readonly store: Store;
  readonly settings: ListSettings;
  readonly replica: Replica;
  readonly expander: Expander;
  readonly reads: Reads;
  readonly #name: string;
  readonly #context: ProcessContext;
  /** Only a server has one, since only a server plans. */
  readonly #history?: HistoryRecorder;
  readonly #readNotes: ReadNotes;
  readonly #threads: number;
  readonly #leaseMs: number;
  readonly #news = new ChangeSignal();
  readonly #loadedAt = Date.now();
  #plannerRun?: PlannerRun;

  static async load(
    name: string,
    store: Store,
    settings: ListSettings,
    context: ProcessContext,
  ): Promise<Pipeline> {
    const { replica, account } = await Replica.load(store);
    const history = context.role === "server" ? new HistoryRecorder(replica, account) : undefined;
    for (const damage of replica.damage)
      context.log.error({}, `${damage}; rebuilt from the older state and the log`);
    await replica.catchUp();
    const pipeline = new Pipeline(name, store, settings, replica, history, context);
    try {
      await pipeline.expander.engine.prepare(pipeline.expander.search);
    } catch (error) {
      await pipeline.stop(false);
      throw error;
    }
    return pipeline;
  }

  private constructor(
    name: string,
    store: Store,
    settings: ListSettings,
    replica: Replica,
    history: HistoryRecorder | undefined,
    context: ProcessContext,
  ) {
    this.#name = name;
    this.store = store;
    this.settings = settings;
    this.replica = replica;
    this.#history = history;
    this.#context = context;
    this.#threads = context.config.threads ?? availableParallelism();
    this.#leaseMs = Math.round(1000 * context.config.leaseSeconds);
    const runners = Engine.runners(this.#threads, { yields: true });
    this.expander = new Expander(replica, new Engine(replica.network, { runners }), settings);
    this.#readNotes = new ReadNotes(store, replica.network, context.config.activeSeconds);
    this.reads = new Reads(this, context);
  }

  /** Whether this pipeline can no longer follow the store. */
  get isVoid(): boolean {
    return this.store.signal.aborted || this.replica.signal.aborted;
  }

  get report(): Report {
    return {
      id: this.#name,
      role: this.#context.role,
      planner: this.#plannerRun !== undefined,
      threads: runsJobs(this.#context) ? this.#threads : 0,
      version: this.replica.network.version,
      memoryBytes: process.memoryUsage.rss(),
      sources: this.#plannerRun?.sources ?? [],
    };
  }

  /** The store has something new. */
  notify(): void {
    this.#news.notify();
  }

  /** If this process plans, it writes both snapshots anew as soon as it can. */
  replaceSnapshots(): void {
    this.#plannerRun?.replaceSnapshots();
  }

  /** Somebody has read this person's list. */
  noteRead(id: string): void {
    this.#readNotes.add(id);
  }

  /** One expansion job: batch after batch for a while. Returns whether more is waiting. */
  async work(): Promise<boolean> {
    const observe = ({ apSet, certified }: Expansion): void =>
      this.#context.telemetry.expanded(apSet.size, certified);
    const end = Date.now() + JOB_MS;
    while (await this.expander.work(this.store, this.#threads, this.#leaseMs, observe)) {
      if (Date.now() >= end) return true;
    }
    return false;
  }

  /**
   * The periodic duties: the lease, the sources, the log and the announcement. Returns false if this
   * process holds the lease but has to load the store again before it can plan.
   */
  async tick(): Promise<boolean> {
    const { control } = this.store;
    if (this.#history && !(await this.#holdLease(this.#history))) return false;
    if (this.#plannerRun) this.#plannerRun.applyPauses(await control.paused());
    // A planner follows the log by itself, and must not miss a renewal over a long one.
    else await this.replica.catchUp();
    await control.announce(this.#name, JSON.stringify(this.report), this.#leaseMs);
    return true;
  }

  /** With `handOver`, leaves a snapshot and gives up the lease. */
  async stop(handOver: boolean): Promise<void> {
    this.reads.stop();
    this.#readNotes.stop();
    try {
      await this.#plannerRun?.stop(handOver && !this.isVoid);
      if (handOver && !this.isVoid) await this.store.control.leave(this.#name);
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
    } finally {
      await this.expander.engine.close();
    }
  }

  async #holdLease(history: HistoryRecorder): Promise<boolean> {
    const { config, log, queue, connectors, writers, telemetry } = this.#context;
    const { control } = this.store;
    if (this.#plannerRun && (await control.renew(this.#name, this.#leaseMs))) return true;
    // Another planner has worked meanwhile, so our account is out of date. It must end before we lead again.
    await this.#plannerRun?.stop(false);
    if (!(await control.lead(this.#name, this.#leaseMs))) {
      // The history is kept for as long as a dead planner's lease can last, so a restart loads only once.
      if (Date.now() > this.#loadedAt + 2 * this.#leaseMs) history.stop();
      return true;
    }
    const origin = history.takeOrigin();
    if (!origin) return false;
    const { store, replica, expander, settings } = this;
    const context = { store, replica, settings, config, log };
    const parts = {
      ...context,
      name: this.#name,
      history,
      expander,
      queue,
      connectors,
      writers,
      extras: this.#context.extras ?? [],
      changes: this.#news,
      timing: { snapshotMs: 1000 * config.snapshotSeconds, erasureMs: 1000 * config.erasureSeconds },
      freshened: (seconds: number): void => telemetry.freshened(seconds),
      beforeSnapshot: async (erased: readonly string[]): Promise<void> => {
        for (const hook of this.#context.beforeSnapshot ?? []) await hook(context, erased);
      },
    };
    const plannerRun = new PlannerRun(parts, origin);
    this.#plannerRun = plannerRun;
    log.info({ version: replica.network.version }, "this process is now the planner");
    void plannerRun.ended.then((reason) => {
      this.#plannerRun = undefined;
      if (reason === undefined) return;
      history.stop();
      if (reason instanceof StoreError) log.warn({}, `stopped planning: ${reason.message}`);
      else log.error({ err: reason }, "the planner failed and will start again");
    });
    return true;
  }
}
