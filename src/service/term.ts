/** One stretch as the planner: its loop, the sources and the write-backs. */
import type { Connector, ListWriter } from "../../connectors/connector.js";
import { Leader, type LeaderParts } from "../../jobs/lead.js";
import type { Origin } from "../../jobs/replica.js";
import { persist } from "../../jobs/waiting.js";
import { WriteBack, writeBackName } from "../../jobs/write-back.js";
import type { ListSettings } from "../store/store.js";
import type { SourceStatus } from "./service.js";
import { SourceRunner } from "./sources.js";

interface TermParts extends Omit<LeaderParts, "writeBacks"> {
  readonly settings: ListSettings;
  readonly connectors: readonly Connector[];
  readonly writers: readonly ListWriter[];
}

export type SourceReport = Omit<SourceStatus, "events"> & { readonly events?: number };

export class Term {
  /** Resolves, with the reason, once everything has stopped. */
  readonly ended: Promise<unknown>;
  readonly #stop = new AbortController();
  readonly #runners: SourceRunner[];
  #writeBacks: WriteBack[] = [];
  #leader?: Leader;
  #paused: ReadonlySet<string> = new Set();

  constructor(parts: TermParts, origin: Origin) {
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
  steer(paused: readonly string[]): void {
    this.#paused = new Set(paused);
    for (const runner of this.#runners) {
      if (this.#stop.signal.aborted || this.#paused.has(runner.connector.name)) void runner.stop();
      else runner.start();
    }
  }

  async stop(handOver: boolean): Promise<void> {
    this.#stop.abort();
    await this.ended;
    if (handOver) await this.#leader?.handOver();
  }

  async #run(parts: TermParts, origin: Origin): Promise<unknown> {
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
      this.#leader = new Leader({ ...parts, writeBacks }, origin, signal);
      return await this.#leader.run();
    } catch (error) {
      return signal.aborted ? undefined : error;
    } finally {
      this.#stop.abort();
      await Promise.all([...writing, ...this.#runners.map((runner) => runner.stop())]);
    }
  }
}
