/** All that one process derives from one opened store. After a reset it is replaced, not repaired. */

import { randomUUID } from "node:crypto";
import { availableParallelism, hostname } from "node:os";
import type { Config } from "../../config/schema.js";
import type { Connector, ListWriter, Logger } from "../../connectors/connector.js";
import { ExpandJob } from "../../jobs/expand/expand-job.js";
import type { JobQueue } from "../../jobs/expand/queue.js";
import type { SourceReport } from "../../jobs/leader/leader.js";
import type { Background, LeaderTask } from "../../jobs/leader/leader-parts.js";
import { Lease } from "../../jobs/leader/lease.js";
import { ChangeSignal } from "../common/waiting.js";
import { ListMaker } from "../lists/list-maker.js";
import { Reads } from "../lists/reads.js";
import { NEWEST_FORMAT } from "../network/events.js";
import { ChangeRecorder } from "../planner/unplanned-changes.js";
import { Engine } from "../proximity/local/engine.js";
import type { Expansion } from "../proximity/types.js";
import type { ProcessStatus, Telemetry } from "../service/service.js";
import { RESTORED_NOTE } from "../store/incident.js";
import { Replica } from "../store/replica.js";
import { type ListSettings, type Store, unlessDown } from "../store/store.js";

/** A process's parts that outlive its loaded stores. */
export interface ProcessContext {
  readonly role: ProcessStatus["role"] | "background";
  readonly config: Config;
  readonly queue: JobQueue;
  readonly connectors: readonly Connector[];
  readonly writers: readonly ListWriter[];
  readonly telemetry: Telemetry;
  /** What the leader runs beside its own work. */
  readonly tasks: readonly LeaderTask[];
  readonly background?: Background;
  readonly log: Logger;
}

/** What a process announces to the others. */
export interface Report extends ProcessStatus {
  readonly sources: readonly SourceReport[];
  readonly overloaded?: boolean;
}

export const runsJobs = ({ role, config, background }: ProcessContext): boolean =>
  role === "worker" || ((config.expand || !config.redis) && !background?.isOn);

export const processName = (): string => `${hostname()}:${process.pid}:${randomUUID().slice(0, 4)}`;

export class LoadedStore {
  readonly maker: ListMaker;
  readonly reads: Reads;
  readonly expandJob: ExpandJob;
  /** Notified when the store has something new. */
  readonly news = new ChangeSignal();
  /** A worker has none, since it never plans. */
  readonly lease?: Lease;
  /** What an operator has paused, as last read. It is put back if the store loses it. */
  pauses: { readonly sources: readonly string[]; readonly recomputing: boolean } = {
    sources: [],
    recomputing: false,
  };
  readonly #threads: number;
  readonly #leaseMs: number;

  static async load(
    name: string,
    store: Store,
    settings: ListSettings,
    context: ProcessContext,
  ): Promise<LoadedStore> {
    const { replica, account } = await Replica.load(store);
    const recorder = context.role === "worker" ? undefined : new ChangeRecorder(replica.network, account);
    for (const damage of replica.damage)
      context.log.error({}, `${damage}; rebuilt from the older state and the log`);
    await replica.catchUp();
    const restoredAt = Number((await store.control.notes()).get(RESTORED_NOTE) ?? 0);
    const loaded = new LoadedStore(name, store, settings, replica, restoredAt, context, recorder);
    try {
      await loaded.maker.engine.prepare(loaded.maker.search);
      await loaded.readPauses();
    } catch (error) {
      await loaded.stop();
      throw error;
    }
    return loaded;
  }

  private constructor(
    private readonly name: string,
    readonly store: Store,
    readonly settings: ListSettings,
    readonly replica: Replica,
    /** When a backup was last imported into this store, or 0. */
    readonly restoredAt: number,
    private readonly context: ProcessContext,
    recorder?: ChangeRecorder,
  ) {
    const { config, telemetry } = context;
    const { network } = replica;
    const threads = config.threads ?? availableParallelism();
    const leaseMs = Math.round(1000 * config.leaseSeconds);
    const maker = new ListMaker(
      network,
      new Engine(network, { runners: Engine.runners(threads, { yields: true }) }),
      settings,
    );
    [this.maker, this.#threads, this.#leaseMs] = [maker, threads, leaseMs];
    this.reads = new Reads(
      { store, replica, maker, lend: context.background?.lend },
      { config, threads, served: (ms) => telemetry.served?.(ms), overdue: () => telemetry.overdue?.() },
    );
    const observe = ({ apSet, certified }: Expansion): void => telemetry.expanded(apSet.size, certified);
    this.expandJob = new ExpandJob({
      lists: store.lists,
      replica,
      maker,
      threads,
      leaseMs,
      observe,
      now: store.now,
    });
    if (!recorder) return;
    if (context.role === "server") this.reads.impressions.watchLinks();
    const freshened = (seconds: number): void => telemetry.freshened(seconds);
    this.lease = new Lease({
      ...context,
      name,
      store,
      replica,
      settings,
      recorder,
      maker,
      news: this.news,
      freshened,
    });
  }

  /** Whether this can no longer follow the store. */
  get isVoid(): boolean {
    return this.store.signal.aborted || this.replica.signal.aborted;
  }

  get report(): Report {
    const leader = this.lease?.leader;
    return {
      // First, where the format gate looks for it.
      format: NEWEST_FORMAT,
      id: this.name,
      role: this.context.role === "server" ? "server" : "worker",
      planner: leader !== undefined,
      threads: runsJobs(this.context) ? this.#threads : 0,
      version: this.replica.network.version,
      memoryBytes: process.memoryUsage.rss(),
      sources: leader?.sources ?? [],
      overloaded: leader?.isOverloaded || undefined,
    };
  }

  async readPauses(): Promise<LoadedStore["pauses"]> {
    const recomputing = (await this.context.queue.isPaused()) ?? this.pauses.recomputing;
    // The store comes second, because it fails if Redis was emptied, and the queue does not.
    this.pauses = { recomputing, sources: await this.store.control.paused() };
    return this.pauses;
  }

  /**
   * The periodic duties: the lease, the sources, the log and the announcement. Returns false if this
   * process holds the lease but has to load the store again before it can plan.
   */
  async tick(): Promise<boolean> {
    const { control } = this.store;
    if (this.lease && !(await this.lease.hold(this.#leaseMs))) return false;
    const leader = this.lease?.leader;
    const { sources } = await this.readPauses();
    if (leader) leader.applyPauses(sources);
    // A planner follows the log by itself, and must not miss a renewal over a long one.
    else await this.replica.catchUp();
    await control.announce(this.name, JSON.stringify(this.report), this.#leaseMs);
    return true;
  }

  /** Leaves a snapshot, gives up the lease and withdraws the announcement. */
  async leave(): Promise<void> {
    if (this.isVoid) return;
    try {
      await this.lease?.leader?.stop(true);
      await this.store.control.leave(this.name);
    } catch (error) {
      unlessDown(error);
    }
  }

  async stop(): Promise<void> {
    this.reads.stop();
    await this.lease?.leader?.stop(false);
    await this.maker.engine.close();
  }
}
