/** What a planner needs to know of the log, recorded while the replica applies it. */

import { idsOf } from "../network/events.js";
import type { Entry } from "../network/feed.js";
import type { Network } from "../network/network.js";
import { Changes } from "../proximity/drift/changes.js";
import type { DriftAccount } from "./plan.js";

/** Past this many events between two plans, it is a bulk load: its nodes are neither timed nor queued early. */
const MOST_QUEUED_EARLY = 10_000;

/** The snapshot that a replica was loaded from. */
export interface Origin {
  readonly account: DriftAccount;
  readonly version: number;
}

/** What the log did to a network since the last plan. */
export class UnplannedChanges {
  readonly changes: Changes;
  /** The people who left the graph, each with whether that was an erasure, and the last version that names one. */
  readonly gone = new Map<string, boolean>();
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

  constructor(network: Network, tracksEdges = true) {
    this.changes = new Changes(network, tracksEdges);
    this.#network = network;
    network.feed.add(this);
  }

  stop(): void {
    this.changes.stop();
    this.#network.feed.delete(this);
  }

  removed(id: string, isErasure: boolean): void {
    this.gone.set(id, isErasure || this.gone.get(id) === true);
    this.erasure = this.#version;
  }

  entry({ version, time = Date.now(), events }: Entry): void {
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
export class ChangeRecorder {
  readonly #network: Network;
  #origin?: Origin;
  #changes?: UnplannedChanges;

  /** The network must still be at its snapshot, whose account this is. */
  constructor(network: Network, account: DriftAccount) {
    this.#network = network;
    this.#origin = { account, version: network.version };
    this.#changes = new UnplannedChanges(network);
  }

  /** Gives the origin to the one planner that takes over from it. */
  takeOrigin(): Origin | undefined {
    const origin = this.#origin;
    this.#origin = undefined;
    return origin;
  }

  /** When the first entry since the last plan was stored. */
  get since(): number | undefined {
    return this.#changes?.since;
  }

  /** The nodes that changed since the last call or plan. They are dirty whatever their drift. */
  takeChanged(): string[] {
    if (!this.#changes) return [];
    const { recent, queuedEarly, changes } = this.#changes;
    const { graph } = this.#network;
    const changed = [...recent].filter((id) => changes.touched.has(graph.indexOf(id)));
    recent.clear();
    for (const id of changed) queuedEarly.add(id);
    return changed;
  }

  /** Returns the changes since the last call, or since the snapshot. `tracksEdges` is for those that follow. */
  take(tracksEdges = true): UnplannedChanges {
    const taken = this.#changes;
    if (!taken) throw new Error("changes are no longer recorded");
    taken.stop();
    this.#changes = new UnplannedChanges(this.#network, tracksEdges);
    return taken;
  }

  stop(): void {
    this.#changes?.stop();
    this.#changes = undefined;
    this.#origin = undefined;
  }
}
