/** Runs the connectors. The planner's process does, so that each source has one reader. */
import type { Connector, Logger, Sink, SourceHealth } from "../../connectors/connector.js";
import type { Replica } from "../../src/store/replica.js";
import type { Store } from "../../src/store/store.js";
import { pause } from "../waiting.js";

export interface SourceStatus extends Omit<SourceHealth, "state"> {
  readonly name: string;
  readonly kind: string;
  readonly state: SourceHealth["state"] | "paused" | "done";
  /** Events stored from this source, ever. */
  readonly events: number;
}

/** How many entries a source may append before this process has applied them. */
const ENTRIES_AHEAD = 4;
const RESTART_MS = 15_000;

function createSink(name: string, store: Store, replica: Replica, log: Logger, report: Sink["report"]): Sink {
  const { network } = replica;
  const { graph } = network;
  let appended = 0;
  return {
    log,
    report,
    cursors: async () => (await store.log.cursors()).get(name) ?? {},
    caughtUp: () => replica.catchUp(),

    async append(batch) {
      await replica.catchUp(appended - ENTRIES_AHEAD);
      network.checkRoomFor(batch.events);
      // The log must not take an erased id in again, even in an event that would be ignored.
      const events = batch.events.filter((event) => !network.namesErased(event));
      const version = await store.log.append(name, { ...batch, events });
      appended = version ?? appended;
      return version !== undefined;
    },

    edge(source, target) {
      const [u, v] = [graph.indexOf(source), graph.indexOf(target)];
      const weight = u < 0 || v < 0 ? 0 : graph.weight(u, v);
      return weight === 0 ? undefined : { weight, owned: network.originOf(u, v) === name };
    },

    *ownedEdges() {
      for (let u = 0; u < graph.ids.length; u++) {
        const owned = Array.from(graph.friends(u)).filter((v) => u < v && network.originOf(u, v) === name);
        yield* owned.map((v) => [graph.ids[u], graph.ids[v]] as const);
      }
    },
  };
}

/** Keeps one connector running, unless it is paused. */
export class SourceRunner {
  readonly connector: Connector;
  health: Pick<SourceStatus, "state" | "detail" | "lag"> = { state: "starting" };
  readonly #sink: Sink;
  #running?: { readonly stop: AbortController; readonly ended: Promise<void> };
  #stopped: Promise<void> = Promise.resolve();

  constructor(connector: Connector, store: Store, replica: Replica, log: Logger) {
    this.connector = connector;
    this.#sink = createSink(connector.name, store, replica, log, (health: SourceHealth) => {
      this.health = health;
    });
  }

  start(): void {
    if (this.#running) return;
    const stop = new AbortController();
    this.#running = { stop, ended: this.#stopped.then(() => this.#run(stop.signal)) };
  }

  stop(): Promise<void> {
    this.#running?.stop.abort();
    this.#stopped = this.#running?.ended ?? this.#stopped;
    this.#running = undefined;
    return this.#stopped;
  }

  async #run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await this.connector.run(this.#sink, signal);
        if (!signal.aborted) this.health = { state: "done" };
        return;
      } catch (error) {
        if (signal.aborted) return;
        const detail = (error as Error).message;
        this.#sink.log.error({ source: this.connector.name }, detail);
        this.health = { state: "failed", detail };
        await pause(RESTART_MS, signal);
      }
    }
  }
}
