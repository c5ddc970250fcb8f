import type { Logger } from "../../connectors/connector.js";
import type { Replica } from "../../src/store/replica.js";
import type { Store } from "../../src/store/store.js";
import type { Expander } from "../expand/expander.js";
import type { JobQueue } from "../expand/queue.js";
import type { ChangeSignal } from "../waiting.js";
import type { WriteBack } from "../write-back/write-back.js";
import type { HistoryRecorder } from "./history.js";

/** What the lease holder works with. */
export interface PlannerParts {
  /** The name that holds the lease. */
  readonly name: string;
  readonly store: Store;
  readonly replica: Replica;
  readonly history: HistoryRecorder;
  readonly expander: Expander;
  readonly queue: JobQueue;
  readonly writeBacks: readonly WriteBack[];
  /** Notified when the store has news. */
  readonly changes: ChangeSignal;
  readonly timing: { readonly snapshotMs: number; readonly erasureMs: number };
  readonly log: Logger;
  freshened(seconds: number): void;
}
