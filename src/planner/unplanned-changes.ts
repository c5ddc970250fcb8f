/** What a planner needs to know of the log, recorded while the replica applies it. */
import { type GraphEvent, idsOf, type LogEntry } from "../network/events.js";
import type { Network } from "../network/network.js";
import { Changes } from "../proximity/drift/changes.js";
import type { Replica } from "../store/replica.js";
import type { DriftAccount } from "../store/snapshot.js";

/** Past this many events between two plans, it is a bulk load: its nodes are neither timed nor queued early. */
const MOST_QUEUED_EARLY = 10_000;

/** The snapshot that a replica was loaded from. */
export interface Origin {
  readonly account: DriftAccount;
  readonly version: number;
}

/** What the log did to a network since the last plan. */
export class History {
  readonly changes: Changes;
  /** Erased ids, and the last version that names one. */
  readonly erased = new Set<string>();
  erasure = 0;
  /** The first event about each node. */
  readonly times = new Map<string, { readonly time: number; readonly version: number }>();
  /** Ids that events named since the planner last looked, and those that it has queued ahead of their plan. */
  readonly recent = new Set<string>();
  readonly queuedEarly = new Set<string>();
  events = 0;
  /** When the first entry was stored. */
  since?: number;
  readonly #network: Network;
  #version = 0;

  constructor(network: Network) {
    this.changes = new Changes(network);
    this.#network = network;
    network.observers.add(this);
  }

  stop(): void {
    this.changes.stop();
    this.#network.observers.delete(this);
  }

  /** An erasure may have been derived from a source's row, so it is taken from the network. */
  event(event: GraphEvent): void {
    if (event.op !== "erase") return;
    this.erased.add(event.node);
    this.erasure = this.#version;
  }

  /** Call it before the entry is applied. */
  note({ version, time, events }: LogEntry): void {
    this.#version = version;
    this.since ??= time;
    this.events += events.length;
    for (const event of events) {
      if (this.#network.namesErased(event)) this.erasure = version;
      if (this.events > MOST_QUEUED_EARLY) continue;
      for (const id of idsOf(event)) {
        if (!this.times.has(id)) this.times.set(id, { time, version });
        this.recent.add(id);
      }
    }
  }
}

/** Keeps what a planner needs in order to take over, from the snapshot on and until `stop`. */
export class HistoryRecorder {
  readonly #network: Network;
  #origin?: Origin;
  #history?: History;

  /** The replica must still be at its snapshot, whose account this is. */
  constructor(replica: Replica, account: DriftAccount) {
    const { network } = replica;
    this.#network = network;
    this.#origin = { account, version: network.version };
    this.#history = new History(network);
    replica.beforeEntry = (entry) => this.#history?.note(entry);
  }

  /** Gives the origin to the one planner that takes over from it. */
  takeOrigin(): Origin | undefined {
    const origin = this.#origin;
    this.#origin = undefined;
    return origin;
  }

  /** When the first entry since the last plan was stored. */
  get since(): number | undefined {
    return this.#history?.since;
  }

  /** The nodes that changed since the last call or plan. They are dirty whatever their drift. */
  takeChanged(): string[] {
    if (!this.#history) return [];
    const { recent, queuedEarly, changes } = this.#history;
    const { graph } = this.#network;
    const changed = [...recent].filter((id) => changes.touched.has(graph.indexOf(id)));
    recent.clear();
    for (const id of changed) queuedEarly.add(id);
    return changed;
  }

  /** Returns the history since the last call, or since the snapshot. */
  take(): History {
    const history = this.#history;
    if (!history) throw new Error("the history is no longer recorded");
    history.stop();
    this.#history = new History(this.#network);
    return history;
  }

  stop(): void {
    this.#history?.stop();
    this.#history = undefined;
    this.#origin = undefined;
  }
}
