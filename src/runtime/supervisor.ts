/** Keeps the store loaded across outages, resets and takeovers. */
import { InputError } from "../common/errors.js";
import { ChangeSignal, pause } from "../common/waiting.js";
import type { Incident } from "../store/incident.js";
import { type Backend, BrokenStore, StoreError } from "../store/store.js";
import { Incidents } from "./incidents.js";
import { type LoadedStore, type ProcessContext, runsJobs } from "./loaded-store.js";
import { Loader, type Opening } from "./loader.js";
import { SignOuts } from "./sign-outs.js";

/** How long a request waits for a reload before it is refused. */
const PATIENCE_MS = 1000;
const FIRST_ATTEMPTS = 8;

export class Supervisor {
  readonly signOuts = new SignOuts();
  readonly #backend: Backend;
  readonly #context: ProcessContext;
  readonly #incidents: Incidents;
  readonly #loader: Loader;
  readonly #stop = new AbortController();
  readonly #duties = new ChangeSignal();
  /** Resolves when `start` has succeeded or failed. Requests that come earlier wait for it. */
  readonly #started: Promise<void>;
  #endStart!: () => void;
  #loaded?: LoadedStore;
  #reloading?: Promise<void>;
  #loop?: Promise<void>;
  #retiring?: Promise<void>;
  #problem?: string;

  constructor(backend: Backend, opening: Opening, context: ProcessContext) {
    this.#backend = backend;
    this.#context = context;
    this.#incidents = new Incidents(context.log);
    this.#loader = new Loader(backend, opening, context, this.#incidents);
    this.#started = new Promise((resolve) => {
      this.#endStart = resolve;
    });
  }

  /** Resolves once the graph is loaded. A worker instead waits in the background for a server's settings. */
  async start(): Promise<void> {
    const { log } = this.#context;
    try {
      this.#backend.watch((isLeaseFree) => (isLeaseFree ? this.tickSoon() : this.#loaded?.news.notify()));
      await this.#loadFirst();
      if (!this.#loaded) log.info({}, "waiting for a server to start on this store");
      await this.#tick();
      this.#loop = this.#run();
    } finally {
      this.#endStart();
    }
  }

  /** The loaded store, or a promise of it while it is being replaced. */
  loaded(): LoadedStore | Promise<LoadedStore> {
    return this.#current ?? this.#awaitLoaded();
  }

  /** Whether the graph is loaded, and the store answers and is not read-only. A full store still serves reads. */
  async ready(): Promise<boolean> {
    const store = this.#current?.store;
    try {
      return (
        store !== undefined &&
        !this.#stop.signal.aborted &&
        (await this.#incidents.observe(store)).every(({ kind }) => kind !== "read-only")
      );
    } catch (error) {
      if (error instanceof StoreError) return false;
      throw error;
    }
  }

  /** Newest first. It also answers while the store is away. */
  incidents(): Promise<Incident[]> {
    return this.#incidents.list(this.#current?.store);
  }

  /** Returns false if there is no such incident. */
  async dismissIncident(id: string): Promise<boolean> {
    return this.#incidents.dismiss((await this.loaded()).store, id);
  }

  /** Does the periodic duties now. */
  tickSoon(): void {
    this.#duties.notify();
  }

  /** Ends readiness and hands the lease over. Requests are answered until `close`. */
  retire(): Promise<void> {
    this.#stop.abort();
    this.#endStart();
    this.#retiring ??= (async () => {
      await this.#loop;
      await Promise.all([this.#loaded?.leave(), this.#context.background?.stop()]);
    })();
    return this.#retiring;
  }

  async close(): Promise<void> {
    await this.retire();
    await this.#context.queue.close();
    await this.#loaded?.stop();
    await Promise.allSettled(this.#context.writers.map((writer) => writer.close()));
    await this.#backend.close();
  }

  get #current(): LoadedStore | undefined {
    return this.#loaded?.isVoid === false ? this.#loaded : undefined;
  }

  /** Another server that starts at the same moment can reset the store under us, so this tries a few times. */
  async #loadFirst(): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#adopt(await this.#loader.first());
      } catch (error) {
        if ((error as Error).cause instanceof BrokenStore) throw (error as Error).cause;
        if (error instanceof StoreError && error.code === "conflict") throw new InputError(error.message);
        if (!(error instanceof StoreError) || attempt === FIRST_ATTEMPTS) throw error;
        await pause(100 * attempt, this.#stop.signal);
      }
    }
  }

  async #awaitLoaded(): Promise<LoadedStore> {
    await this.#started;
    this.tickSoon();
    const deadline = Date.now() + PATIENCE_MS;
    do {
      await pause(10, this.#stop.signal);
      if (this.#current) return this.#current;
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
    const { queue, log } = this.#context;
    try {
      if (!(this.#current && (await this.#attend(this.#current)))) {
        this.#reloading = this.#reload();
        await this.#reloading.finally(() => {
          this.#reloading = undefined;
        });
        if (this.#loaded) await this.#attend(this.#loaded);
      }
      if (this.#problem) log.info({}, "the store is back");
      this.#problem = undefined;
    } catch (error) {
      const { message } = error as Error;
      if (message !== this.#problem) log.error({}, message);
      this.#problem = message;
    }
    queue.work(runsJobs(this.#context) ? async () => this.#current?.expandJob.run() ?? false : undefined);
  }

  /** One round of duties. Returns false if the store has to be loaded again. */
  async #attend(loaded: LoadedStore): Promise<boolean> {
    const { store, replica } = loaded;
    store.seen.applied(replica.network.version);
    const conditions = await this.#incidents.observe(store);
    if (conditions.some(({ kind }) => kind === "snapshot-missing" || kind === "log-missing"))
      loaded.lease?.leader?.replaceSnapshots();
    await this.#incidents.save(store);
    await this.signOuts.exchange(store);
    return loaded.tick();
  }

  /** A loaded store that is still sound goes on serving reads until its successor is loaded. */
  async #reload(): Promise<void> {
    const old = this.#loaded;
    if (old?.isVoid) await old.stop();
    await this.#adopt(await this.#loader.next(old));
    await old?.stop();
  }

  async #adopt(loaded: LoadedStore | undefined): Promise<void> {
    if (!loaded) return;
    const { store, replica, settings } = loaded;
    await this.#incidents.save(store);
    this.#loaded = loaded;
    for (const signal of [store.signal, replica.signal]) signal.onabort = () => this.tickSoon();
    const { graph, version } = replica.network;
    const { k, horizon, epsilon, measure } = settings;
    this.#context.log.info(
      { version, nodes: graph.nodeCount, edges: graph.edgeCount, k, horizon, epsilon, measure },
      "loaded the graph",
    );
  }
}
