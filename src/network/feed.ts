/** The one way in which anything hears that a network has changed: add a listener to `network.feed`. */
import type { GraphListener } from "../graph/graph.js";
import type { GraphEvent, LogEntry } from "./events.js";

/** A log entry. The library and the file readers give no time or token. */
export type Entry = Pick<LogEntry, "version" | "origin" | "events"> & Partial<LogEntry>;

/** Listeners are called while the change is being applied, so they only take notes. */
export interface Listener extends GraphListener {
  /** This entry is about to be applied. */
  entry?(entry: Entry): void;
  /** An event has taken effect. It may have been derived from a source's row. */
  event?(event: GraphEvent): void;
  /** The person has left the graph, so their lists must go. Without `isErasure`, any source may add them again. */
  removed?(id: string, isErasure: boolean): void;
  /** The people hidden from this one person changed. */
  viewer?(id: string): void;
  /** This person became hidden from everyone or from another segment, or visible again. */
  visibility?(id: string): void;
  /** The person at this node has another ranker. */
  reassigned?(u: number): void;
  /** The policy or the settings of the lists changed, so that every list is void. */
  configured?(): void;
}

export type Feed = Set<Listener>;
