/** All that one process derives from one opened store. After a reset it is replaced, not repaired. */
import { randomUUID } from "node:crypto";
import { availableParallelism, hostname } from "node:os";
import type { Config } from "../../config/schema.js";
import type { Connector, ListWriter, Logger } from "../../connectors/connector.js";
import { Expander } from "../../jobs/expand.js";
import type { JobQueue } from "../../jobs/queue.js";
import { Replica } from "../../jobs/replica.js";
import { Bell } from "../../jobs/waiting.js";
import { Engine } from "../proximity/local/engine.js";
import type { Expansion } from "../proximity/types.js";
import { type ListSettings, type Store, StoreError } from "../store/store.js";
import { Reads } from "./reads.js";
import type { ProcessStatus, Telemetry } from "./service.js";
import { type SourceReport, Term } from "./term.js";

/** Long enough that the queue's own round trips hardly count, short enough for a quick stop. */
const JOB_MS = 250;

/** A process's parts that outlive its pipelines. */
export interface Surroundings {
  readonly role: ProcessStatus["role"];
  readonly config: Config;
  readonly queue: JobQueue;
  readonly connectors: readonly Connector[];
  readonly writers: readonly ListWriter[];
  readonly telemetry: Telemetry;
  readonly log: Logger;
}

/** What a process announces to the others. */
export interface Report extends ProcessStatus {
  readonly sources: readonly SourceReport[];
}

export const runsJobs = ({ role, config }: Surroundings): boolean =>
  role === "worker" || config.expand || !config.redis;

export const processName = (): string => `${hostname()}:${process.pid}:${randomUUID().slice(0, 4)}`;

export class Pipeline {
  readonly store: Store;
  readonly settings: ListSettings;
  readonly replica: Replica;
  readonly expander: Expander;
  readonly reads: Reads;
  readonly #name: string;
  readonly #around: Surroundings;
  readonly #threads: number;
  readonly #leaseMs: number;
  readonly #news = new Bell();
  readonly #loadedAt = Date.now();
  #term?: Term;

  static async load(
    name: string,
    store: Store,
    settings: ListSettings,
    around: Surroundings,
  ): Promise<Pipeline> {
    const replica = await Replica.load(store, around.role === "server");
    for (const damage of replica.damage)
      around.log.error({}, `${damage}; rebuilt from the older state and the log`);
    await replica.catchUp();
    const pipeline = new Pipeline(name, store, settings, replica, around);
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
    around: Surroundings,
  ) {
    this.#name = name;
    this.store = store;
    this.settings = settings;
    this.replica = replica;
    this.#around = around;
    this.#threads = around.config.threads ?? availableParallelism();
    this.#leaseMs = Math.round(1000 * around.config.leaseSeconds);
    const runners = Engine.runners(this.#threads, { yields: true });
    this.expander = new Expander(replica, new Engine(replica.network, { runners }), settings);
    this.reads = new Reads(store, replica, this.expander, around.config);
  }

  /** Whether this pipeline can no longer follow the store. */
  get isVoid(): boolean {
    return this.store.signal.aborted || this.replica.signal.aborted;
  }

  get report(): Report {
    return {
      id: this.#name,
      role: this.#around.role,
      planner: this.#term !== undefined,
      threads: runsJobs(this.#around) ? this.#threads : 0,
      version: this.replica.network.version,
      memoryBytes: process.memoryUsage.rss(),
      sources: this.#term?.sources ?? [],
    };
  }

  /** The store has something new. */
  notify(): void {
    this.#news.ring();
  }

  /** One expansion job: batch after batch for a while. Returns whether more is waiting. */
  async work(): Promise<boolean> {
    const observe = ({ apSet, certified }: Expansion): void =>
      this.#around.telemetry.expanded(apSet.size, certified);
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
    if (this.#around.role === "server" && !(await this.#holdLease())) return false;
    if (this.#term) this.#term.steer(await control.paused());
    // A planner follows the log by itself, and must not miss a renewal over a long one.
    else await this.replica.catchUp();
    await control.announce(this.#name, JSON.stringify(this.report), this.#leaseMs);
    return true;
  }

  /** With `handOver`, leaves a snapshot and gives up the lease. */
  async stop(handOver: boolean): Promise<void> {
    try {
      await this.#term?.stop(handOver && !this.isVoid);
      if (handOver && !this.isVoid) await this.store.control.leave(this.#name);
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
    } finally {
      await this.expander.engine.close();
    }
  }

  async #holdLease(): Promise<boolean> {
    const { config, log, queue, connectors, writers, telemetry } = this.#around;
    const { control } = this.store;
    if (this.#term && (await control.renew(this.#name, this.#leaseMs))) return true;
    // Another planner has worked meanwhile, so our account is out of date. It must end before we lead again.
    await this.#term?.stop(false);
    if (!(await control.lead(this.#name, this.#leaseMs))) {
      // The history is kept for as long as a dead planner's lease can last, so a restart loads only once.
      if (Date.now() > this.#loadedAt + 2 * this.#leaseMs) this.replica.forget();
      return true;
    }
    const origin = this.replica.takeOrigin();
    if (!origin) return false;
    const { store, replica, expander, settings } = this;
    const timing = { snapshotMs: 1000 * config.snapshotSeconds, erasureMs: 1000 * config.erasureSeconds };
    const freshened = (seconds: number): void => telemetry.freshened(seconds);
    const parts = { store, replica, expander, settings, queue, connectors, writers, timing, log, freshened };
    const term = new Term({ ...parts, name: this.#name, bell: this.#news }, origin);
    this.#term = term;
    log.info({ version: replica.network.version }, "this process is now the planner");
    void term.ended.then((reason) => {
      this.#term = undefined;
      if (reason === undefined) return;
      replica.forget();
      if (reason instanceof StoreError) log.warn({}, `stopped planning: ${reason.message}`);
      else log.error({ err: reason }, "the planner failed and will start again");
    });
    return true;
  }
}
