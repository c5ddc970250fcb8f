import type { Config } from "../../config/schema.js";
import type { Logger } from "../../connectors/connector.js";
import type { ChangeSignal } from "../../src/common/waiting.js";
import type { Expander } from "../../src/lists/list-maker.js";
import type { HistoryRecorder } from "../../src/planner/unplanned-changes.js";
import type { Replica } from "../../src/store/replica.js";
import type { ListSettings, Store } from "../../src/store/store.js";
import type { JobQueue } from "../expand/queue.js";
import type { WriteBack } from "../write-back/write-back.js";

export interface TaskContext {
  readonly store: Store;
  readonly replica: Replica;
  readonly settings: ListSettings;
  readonly config: Config;
  readonly log: Logger;
}

/** Runs while this process holds the lease, and must end soon after the signal aborts. */
export type PlannerTask = (context: TaskContext, signal: AbortSignal) => Promise<void>;

/** Removes erased people from something that is stored. It must be safe to repeat. */
export type SweepHook = (context: TaskContext, erased: readonly string[]) => Promise<void>;

/** What the lease holder works with. */
export interface PlannerParts {
  /** The name that holds the lease. */
  readonly name: string;
  readonly store: Store;
  readonly replica: Replica;
  readonly config: Pick<Config, "keepFresh" | "activeSeconds">;
  readonly history: HistoryRecorder;
  readonly expander: Expander;
  readonly queue: JobQueue;
  readonly writeBacks: readonly WriteBack[];
  /** Notified when the store has news. */
  readonly changes: ChangeSignal;
  readonly timing: { readonly snapshotMs: number; readonly erasureMs: number };
  readonly log: Logger;
  /** Awaited in the erasure sweep, before a snapshot hides the erasures. */
  beforeSnapshot?(erased: readonly string[]): Promise<void>;
  freshened(seconds: number): void;
}
