import { createHash } from "node:crypto";
import { API_ORIGIN, type GraphEvent, idsOf, type LogEntry } from "./events.js";
import { Graph } from "./graph.js";
import { checkSize } from "./limits.js";
import { Rules } from "./rules.js";

/** Edges carry their origin in one byte. Sources past this many share the last tag, and own nothing. */
const MAX_ORIGINS = 255;

const fingerprint = (id: string): string => createHash("sha256").update(id).digest("base64url").slice(0, 22);

/** Everything that the log determines: the graph, the rules, and who was erased. */
export class Network {
  readonly rules = new Rules();
  /** Source names by the tag that their edges carry. */
  readonly origins: string[] = [API_ORIGIN];
  /**
   * Fingerprints of erased ids. They keep a replayed topic or a rescanned database from bringing a
   * person back. Only an `upsert` or `add-node` through the API does that.
   */
  readonly erased = new Set<string>();
  /** The last entry applied. */
  version = 0;

  constructor(readonly graph: Graph = new Graph()) {}

  /** Applies the next entry of the log; one that was applied before is ignored. */
  apply(entry: Pick<LogEntry, "version" | "origin" | "events">): void {
    if (entry.version <= this.version) return;
    const tag = this.#tag(entry.origin);
    for (const event of entry.events) {
      if (this.namesErased(event)) {
        if (entry.origin !== API_ORIGIN || (event.op !== "upsert" && event.op !== "add-node")) continue;
        for (const id of idsOf(event)) this.erased.delete(fingerprint(id));
      }
      this.#applyEvent(event, tag);
    }
    this.version = entry.version;
  }

  isErased(id: string): boolean {
    return this.erased.size > 0 && this.graph.indexOf(id) < 0 && this.erased.has(fingerprint(id));
  }

  namesErased(event: GraphEvent): boolean {
    return this.erased.size > 0 && idsOf(event).some((id) => this.isErased(id));
  }

  /** Whether `other` may stand in a list of `viewer`: it exists, is no friend, and no rule hides it. */
  isEligible(viewer: string, other: string): boolean {
    const u = this.graph.indexOf(viewer);
    const v = this.graph.indexOf(other);
    return u >= 0 && v >= 0 && u !== v && this.graph.weight(u, v) === 0 && this.rules.mayList(viewer, other);
  }

  /** Refuses events that could take the graph past the engine's limits, before they are stored. */
  checkRoomFor(events: readonly GraphEvent[]): void {
    const growing = events.reduce(
      (count, { op }) => count + (op === "upsert" || op === "add-node" ? 1 : 0),
      0,
    );
    if (growing > 0) checkSize(this.graph.nodeCount + 2 * growing, this.graph.edgeCount + growing);
  }

  /** The source that last wrote the edge. */
  originOf(u: number, v: number): string | undefined {
    return this.origins[this.graph.origin(u, v)];
  }

  #applyEvent(event: GraphEvent, tag: number): void {
    const { graph } = this;
    switch (event.op) {
      case "upsert":
        if (event.source === event.target) break;
        graph.setEdge(graph.addNode(event.source), graph.addNode(event.target), event.weight, tag);
        break;
      case "delete": {
        const u = graph.indexOf(event.source);
        const v = graph.indexOf(event.target);
        if (u >= 0 && v >= 0) graph.removeEdge(u, v);
        break;
      }
      case "add-node":
        graph.addNode(event.node);
        break;
      case "erase": {
        const u = graph.indexOf(event.node);
        if (u >= 0) graph.removeNode(u);
        this.rules.forget(event.node);
        this.erased.add(fingerprint(event.node));
        break;
      }
      default:
        this.rules.apply(event);
    }
  }

  #tag(origin: string): number {
    const tag = this.origins.indexOf(origin);
    if (tag >= 0) return tag;
    return this.origins.length < MAX_ORIGINS ? this.origins.push(origin) - 1 : MAX_ORIGINS;
  }
}
