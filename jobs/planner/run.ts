/** One stretch as the planner: its loop, the sources and the write-backs. */
import type { Connector, ListWriter } from "../../connectors/connector.js";
import type { ListSettings } from "../../src/store/store.js";
import { persist } from "../waiting.js";
import { WriteBack, writeBackName } from "../write-back/write-back.js";
import type { Origin } from "./history.js";
import { PlannerLoop } from "./loop.js";
import type { PlannerParts } from "./parts.js";
import { SourceRunner, type SourceStatus } from "./sources.js";

interface RunParts extends Omit<PlannerParts, "writeBacks"> {
  readonly settings: ListSettings;
  readonly connectors: readonly Connector[];
  readonly writers: readonly ListWriter[];
}

export type SourceReport = Omit<SourceStatus, "events"> & { readonly events?: number };

export class PlannerRun {
  /** Resolves, with the reason, once everything has stopped. */
  readonly ended: Promise<unknown>;
  readonly #stop = new AbortController();
  readonly #runners: SourceRunner[];
  #writeBacks: WriteBack[] = [];
  #loop?: PlannerLoop;
  #paused: ReadonlySet<string> = new Set();

  constructor(parts: RunParts, origin: Origin) {
    this.#runners = parts.connectors.map(
      (connector) => new SourceRunner(connector, parts.store, parts.replica, parts.log),
    );
    this.ended = this.#run(parts, origin);
  }

  get sources(): SourceReport[] {
    return [
      ...this.#runners.map(({ connector: { name, kind }, health }) => ({ name, kind, ...health })),
      ...this.#writeBacks.map(({ name, health, written }) => ({
        name,
        kind: "write-back",
        ...health,
        events: written,
      })),
    ];
  }

  /** Runs every source that is not paused. */
  applyPauses(paused: readonly string[]): void {
    this.#paused = new Set(paused);
    for (const runner of this.#runners) {
      if (this.#stop.signal.aborted || this.#paused.has(runner.connector.name)) void runner.stop();
      else runner.start();
    }
  }

  async stop(handOver: boolean): Promise<void> {
    this.#stop.abort();
    await this.ended;
    if (handOver) await this.#loop?.handOver();
  }

  async #run(parts: RunParts, origin: Origin): Promise<unknown> {
    const { store, replica, settings, writers, log } = parts;
    const { signal } = this.#stop;
    let writing: Promise<void>[] = [];
    try {
      const cursors = await persist(signal, () => store.log.cursors());
      const writeBacks = writers.map(
        (writer) =>
          new WriteBack(writer, store, replica.network, settings, cursors.get(writeBackName(writer))),
      );
      this.#writeBacks = writeBacks;
      writing = writeBacks.map((writeBack) =>
        writeBack.run(signal, () => this.#paused.has(writeBack.name), log),
      );
      this.#loop = new PlannerLoop({ ...parts, writeBacks }, origin, signal);
      return await this.#loop.run();
    } catch (error) {
      return signal.aborted ? undefined : error;
    } finally {
      this.#stop.abort();
      await Promise.all([...writing, ...this.#runners.map((runner) => runner.stop())]);
    }
  }
}
