import type { Config } from "../../config/schema.js";
import type { Connector, ListWriter, Logger } from "../../connectors/connector.js";
import type { ChangeSignal } from "../../src/common/waiting.js";
import type { Lender } from "../../src/lists/list-finder.js";
import type { ListMaker } from "../../src/lists/list-maker.js";
import type { ChangeRecorder } from "../../src/planner/unplanned-changes.js";
import type { Replica } from "../../src/store/replica.js";
import type { ListSettings, Store } from "../../src/store/store.js";
import type { JobQueue } from "../expand/queue.js";

export interface TaskContext {
  readonly store: Store;
  readonly replica: Replica;
  readonly settings: ListSettings;
  readonly config: Config;
  readonly log: Logger;
}

/** Runs while this process holds the lease, and must end soon after the signal aborts. */
export type LeaderTask = (context: TaskContext, signal: AbortSignal) => Promise<void>;

/** A thread that can take over a server's planning and its jobs. */
export interface Background {
  readonly isOn: boolean;
  /** Starts or stops the thread, as suits a graph of this size. */
  consider(edges: number): void;
  readonly lend: Lender;
  stop(): Promise<void>;
}

/** What the lease holder works with. */
export interface LeaderParts extends TaskContext {
  /** The name that holds the lease. */
  readonly name: string;
  readonly recorder: ChangeRecorder;
  readonly maker: ListMaker;
  readonly queue: JobQueue;
  readonly connectors: readonly Connector[];
  readonly writers: readonly ListWriter[];
  readonly tasks: readonly LeaderTask[];
  /** Notified when the store has news. */
  readonly news: ChangeSignal;
  readonly background?: Background;
  freshened(seconds: number): void;
}
