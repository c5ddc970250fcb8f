/** Keeps a process's pipeline alive across outages, resets and takeovers. */
import { ChangeSignal, pause } from "../../jobs/waiting.js";
import { type Backend, type ListSettings, type Store, StoreError } from "../store/store.js";
import { Pipeline, type ProcessContext, processName, runsJobs } from "./pipeline.js";

/** How long a request waits for a reload before it is refused. */
const PATIENCE_MS = 1000;
const FIRST_ATTEMPTS = 8;

export interface Opening {
  /** A server's own settings; a worker has none and follows the store's. */
  readonly settings?: ListSettings;
  /** Runs on every opened store before it is loaded. Returns true if it reset the store. */
  readonly prepare?: (store: Store) => Promise<boolean>;
}

export class Supervisor {
  readonly #backend: Backend;
  readonly #opening: Opening;
  readonly #context: ProcessContext;
  readonly #name = processName();
  readonly #stop = new AbortController();
  readonly #duties = new ChangeSignal();
  #pipeline?: Pipeline;
  #reloading?: Promise<void>;
  #loop?: Promise<void>;
  #problem?: string;

  constructor(backend: Backend, opening: Opening, context: ProcessContext) {
    this.#backend = backend;
    this.#opening = opening;
    this.#context = context;
  }

  get isReady(): boolean {
    return this.#pipeline?.isVoid === false && this.#problem === undefined;
  }

  /** Resolves once the graph is loaded. A worker instead waits in the background for a server's settings. */
  async start(): Promise<void> {
    const { queue } = this.#context;
    this.#backend.watch(() => this.#pipeline?.notify());
    const store = await this.#openFirst();
    if (!store.settings) this.#context.log.info({}, "waiting for a server to start on this store");
    await this.#tick();
    if (runsJobs(this.#context)) {
      queue.work(async () => this.#pipeline?.isVoid === false && this.#pipeline.work());
    }
    this.#loop = this.#run();
  }

  /** The pipeline, or a promise of it while it is being replaced. */
  pipeline(): Pipeline | Promise<Pipeline> {
    return this.#pipeline?.isVoid === false ? this.#pipeline : this.#awaitPipeline();
  }

  /** Does the periodic duties now. */
  tickSoon(): void {
    this.#duties.notify();
  }

  async close(): Promise<void> {
    this.#stop.abort();
    await this.#loop;
    await this.#context.queue.close();
    await this.#pipeline?.stop(true);
    await Promise.allSettled(this.#context.writers.map((writer) => writer.close()));
    await this.#backend.close();
  }

  /** Another server that starts at the same moment can reset the store under us, so this tries a few times. */
  async #openFirst(): Promise<Store> {
    for (let attempt = 1; ; attempt++) {
      try {
        const store = await this.#open(true);
        if (store.settings) await this.#load(store);
        return store;
      } catch (error) {
        if (!(error instanceof StoreError) || attempt === FIRST_ATTEMPTS) throw error;
        await pause(100 * attempt, this.#stop.signal);
      }
    }
  }

  async #awaitPipeline(): Promise<Pipeline> {
    this.tickSoon();
    const deadline = Date.now() + PATIENCE_MS;
    do {
      await pause(10, this.#stop.signal);
      if (this.#pipeline?.isVoid === false) return this.#pipeline;
    } while (this.#reloading && Date.now() < deadline);
    throw new StoreError("unavailable", this.#problem ?? "the graph is being loaded");
  }

  async #run(): Promise<void> {
    const intervalMs = Math.min(1000, (1000 * this.#context.config.leaseSeconds) / 4);
    for (;;) {
      await this.#duties.wait(intervalMs, this.#stop.signal);
      if (this.#stop.signal.aborted) return;
      await this.#tick();
    }
  }

  async #tick(): Promise<void> {
    const { log } = this.#context;
    try {
      if (this.#pipeline?.isVoid !== false || !(await this.#pipeline.tick())) {
        this.#reloading = this.#reload();
        await this.#reloading.finally(() => {
          this.#reloading = undefined;
        });
        await this.#pipeline?.tick();
      }
      if (this.#problem) log.info({}, "the store is back");
      this.#problem = undefined;
    } catch (error) {
      const { message } = error as Error;
      if (message !== this.#problem) log.error({}, message);
      this.#problem = message;
    }
  }

  async #open(overrule: boolean): Promise<Store> {
    const store = await this.#backend.open(this.#opening.settings, overrule);
    return (await this.#opening.prepare?.(store)) ? this.#open(false) : store;
  }

  /** A pipeline that is still sound goes on serving reads until its successor is loaded. */
  async #reload(): Promise<void> {
    const old = this.#pipeline;
    if (old?.isVoid) await old.stop(false);
    const store = old && !old.store.signal.aborted ? old.store : await this.#open(false);
    if (!store.settings) return;
    const version = old?.replica.network.version ?? 0;
    const loaded = (await this.#load(store)).replica.network.version;
    if (loaded < version) {
      this.#context.log.error(
        { version, loaded },
        "the store came back without its newest writes; check Redis's persistence settings",
      );
    }
    await old?.stop(false);
  }

  async #load(store: Store): Promise<Pipeline> {
    const settings = store.settings as ListSettings;
    const pipeline = await Pipeline.load(this.#name, store, settings, this.#context);
    this.#pipeline = pipeline;
    for (const signal of [store.signal, pipeline.replica.signal]) signal.onabort = () => this.tickSoon();
    const { graph, version } = pipeline.replica.network;
    const { k, horizon, epsilon, measure } = settings;
    this.#context.log.info(
      { version, nodes: graph.nodeCount, edges: graph.edgeCount, k, horizon, epsilon, measure },
      "loaded the graph",
    );
    return pipeline;
  }
}
