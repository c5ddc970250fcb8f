/** All that a server runs while it holds the lease: the planner's loop, the sources, the write-backs and tuning. */

import { abilitiesOf, type Connector } from "../../connectors/connector.js";
import { pause } from "../../src/common/waiting.js";
import type { Origin } from "../../src/planner/unplanned-changes.js";
import { persist } from "../../src/store/persist.js";
import { SourceRunner, type SourceStatus } from "../sources/source-runner.js";
import { WriteBack, writeBackName } from "../write-back/write-back.js";
import type { LeaderParts, LeaderTask } from "./leader-parts.js";
import { PlannerLoop } from "./planner-loop.js";

export type SourceReport = Omit<SourceStatus, "events"> & { readonly events?: number };

type Description = Pick<SourceStatus, "name" | "kind" | "can">;

export const describeConnector = (connector: Connector): Description => ({
  name: connector.name,
  kind: connector.kind,
  can: abilitiesOf(connector),
});

export const describeWriteBack = (name: string): Description => ({
  name,
  kind: "write-back",
  can: ["pause"],
});

const TASK_RETRY_MS = 5000;

/** A task that fails is started again, and never ends the planner. */
async function keepRunning(task: LeaderTask, parts: LeaderParts, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    try {
      return await task(parts, signal);
    } catch (error) {
      if (!signal.aborted)
        parts.log.error({ err: error }, "a task of the planner failed and will start again");
      await pause(TASK_RETRY_MS, signal);
    }
  }
}

export class Leader {
  /** Resolves, with the reason, once everything has stopped. */
  readonly ended: Promise<unknown>;
  readonly #stop = new AbortController();
  readonly #runners: SourceRunner[];
  #writeBacks: WriteBack[] = [];
  #loop?: PlannerLoop;
  #paused: ReadonlySet<string> = new Set();

  constructor(parts: LeaderParts, origin: Origin) {
    this.#runners = parts.connectors.map(
      (connector) => new SourceRunner(connector, parts.store, parts.replica, parts.log),
    );
    this.ended = this.#run(parts, origin);
  }

  get sources(): SourceReport[] {
    return [
      ...this.#runners.map(({ connector, health }) => ({ ...describeConnector(connector), ...health })),
      ...this.#writeBacks.map(({ name, health, written }) => ({
        ...describeWriteBack(name),
        ...health,
        events: written,
      })),
    ];
  }

  /** Runs every source that is not paused. */
  applyPauses(paused: readonly string[]): void {
    this.#paused = new Set(paused);
    for (const runner of this.#runners) {
      if (this.#stop.signal.aborted) void runner.stop();
      else if (this.#paused.has(runner.connector.name)) runner.pause();
      else runner.start();
    }
  }

  get isOverloaded(): boolean {
    return this.#loop?.overload.isOn ?? false;
  }

  replaceSnapshots(): void {
    this.#loop?.replaceSnapshots();
  }

  async stop(handOver: boolean): Promise<void> {
    this.#stop.abort();
    await this.ended;
    if (handOver) await this.#loop?.handOver();
  }

  async #run(parts: LeaderParts, origin: Origin): Promise<unknown> {
    const { store, writers, log } = parts;
    const { signal } = this.#stop;
    let beside: Promise<void>[] = [];
    try {
      const cursors = await persist(signal, () => store.log.cursors());
      const writeBacks = writers.map(
        (writer) => new WriteBack(writer, parts, cursors.get(writeBackName(writer))),
      );
      this.#writeBacks = writeBacks;
      beside = [
        ...writeBacks.map((writeBack) => writeBack.run(signal, () => this.#paused.has(writeBack.name), log)),
        ...parts.tasks.map((task) => keepRunning(task, parts, signal)),
      ];
      this.#loop = new PlannerLoop(parts, writeBacks, origin, signal);
      return await this.#loop.run();
    } catch (error) {
      return signal.aborted ? undefined : error;
    } finally {
      this.#stop.abort();
      await Promise.all([...beside, ...this.#runners.map((runner) => runner.stop())]);
    }
  }
}
