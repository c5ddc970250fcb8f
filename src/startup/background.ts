/**
 * Moves a server's planner, sources and jobs to a thread of their own, so that requests never wait for them. To the
 * store that thread is one more process, with its own copy of the graph.
 */
import { once } from "node:events";
import { createRequire } from "node:module";
import { totalmem } from "node:os";
import { MessageChannel, Worker } from "node:worker_threads";
import type { Config } from "../../config/schema.js";
import type { Logger } from "../../connectors/connector.js";
import type { Lender } from "../lists/list-finder.js";
import type { StoreOwner } from "../runtime/start.js";
import type { Telemetry } from "../service/service.js";
import { lenderOn } from "./lent-searches.js";
import { lendStore } from "./lent-store.js";

/** What the thread has measured since its last message. */
export interface Measurements {
  readonly expanded: [apSetSize: number, certified: boolean][];
  readonly freshened: number[];
}

/** On a smaller graph, no step of the background work is long enough to be worth a thread. */
const FEWEST_EDGES = 100_000;
/** Both copies together may take this share of the memory that the process may use. */
const MEMORY_SHARE = 0.5;

/** A start fails if Redis is away at that moment. */
const MOST_STARTS = 5;

const fits = (copies: number): boolean =>
  copies * process.memoryUsage.rss() <=
  MEMORY_SHARE * Math.min(totalmem(), process.constrainedMemory() || totalmem());

export class BackgroundThread {
  /** The data folder, where that is the store. */
  folder?: StoreOwner;
  #thread?: { readonly worker: Worker; readonly lend: Lender; readonly ended: Promise<void> };
  /** A thread that has ended is not started again: the server does the work itself. */
  #hasEnded = false;
  #failedStarts = 0;

  constructor(
    private readonly config: Config,
    private readonly telemetry: Telemetry,
    private readonly log: Logger,
  ) {}

  get isOn(): boolean {
    return this.#thread !== undefined && !this.#hasEnded;
  }

  readonly lend: Lender = (search) => (this.isOn ? this.#thread?.lend(search) : undefined);

  consider(edges: number): void {
    const chosen = this.config.backgroundThread;
    if (!this.#thread && !this.#hasEnded && (chosen ?? (edges >= FEWEST_EDGES && fits(2)))) this.#start();
    else if (this.isOn && chosen === undefined && !fits(1)) {
      this.log.warn({}, "memory is short, so background work returns to the thread that answers requests");
      void this.stop();
    }
  }

  async stop(): Promise<void> {
    this.#hasEnded = true;
    this.#thread?.worker.postMessage("stop");
    await this.#thread?.ended;
  }

  #start(): void {
    const { config, telemetry, log } = this;
    const { port1, port2: searches } = new MessageChannel();
    const store = new MessageChannel();
    const release = this.folder && lendStore(store.port1, this.folder);
    const worker = new Worker(createRequire(import.meta.url).resolve("#background"), {
      workerData: { config, searches, store: store.port2 },
      transferList: [searches, store.port2],
      execArgv: [],
    });
    worker.on("message", ({ expanded, freshened }: Measurements) => {
      for (const [apSetSize, certified] of expanded) telemetry.expanded(apSetSize, certified);
      for (const seconds of freshened) telemetry.freshened(seconds);
    });
    const ended = once(worker, "exit")
      .catch((err) => {
        if (!["InputError", "StoreError"].includes(err.name) || ++this.#failedStarts >= MOST_STARTS)
          return log.error({ err }, "the background thread failed, so the server does its work");
        log.warn({}, `the background thread will start again: ${err.message}`);
        this.#thread = undefined;
      })
      .then(async () => {
        await release?.();
        this.#hasEnded ||= this.#thread?.worker === worker;
      });
    this.#thread = { worker, lend: lenderOn(port1), ended };
    log.info({}, "background work moves to a thread of its own");
  }
}
