import { edgeSeconds } from "../common/time.js";
import { Graph } from "../graph/graph.js";
import { checkSize } from "../graph/limits.js";
import { Attributes } from "./attributes.js";
import { aliasOf, type ErasureCounts, fingerprintOf, isAlias } from "./erasures.js";
import {
  API_ORIGIN,
  type AttributeEvent,
  type EdgeEvent,
  type GraphEvent,
  idsOf,
  type LogEntry,
  type LoggedEvent,
} from "./events.js";
import { Groups } from "./groups.js";
import { type Policy, policyOf } from "./policy.js";
import { Rankers } from "./rankers.js";
import { Rules } from "./rules.js";
import { SourceRows } from "./source-rows/source-rows.js";

/** Edges carry their origin in one byte. Sources past this many share the last tag, and own nothing. */
const MAX_ORIGINS = 255;
const DAY_MS = 86_400_000;

/** Events that protect someone, and so hold even while they name an erased id. */
const PROTECTING = new Set(["block", "unblock", "opt-out", "opt-in"]);
/** Events that create the people whom they name. */
const CREATING = new Set(["upsert", "join", "add-node"]);

export interface NetworkObserver {
  /** An event has taken effect. It may have been derived from a source's row. */
  event?(event: GraphEvent): void;
  /** The person at this node has another ranker. */
  reassigned?(u: number): void;
  /** The policy or the settings of the lists changed, so that every list is void. */
  configured?(): void;
}

type Entry = Pick<LogEntry, "version" | "origin" | "events"> & Partial<Pick<LogEntry, "time" | "token">>;

/** Everything that the log determines: the graph, the rules, who was erased, and who gets which ranker. */
export class Network {
  readonly observers = new Set<NetworkObserver>();
  readonly rules = new Rules();
  readonly groups: Groups;
  readonly attributes = new Attributes((id) => {
    for (const observer of this.rules.observers) {
      observer.viewer(id);
      observer.visibility(id);
    }
  });
  readonly rows = new SourceRows(() => this.graph.directed);
  rankers = new Rankers();
  /** Source names by the tag that their edges carry. */
  readonly origins: string[] = [API_ORIGIN];
  /**
   * Fingerprints of erased ids. They keep a replayed topic or a rescanned database from bringing a
   * person back. Only a write through the API does that.
   */
  readonly erased = new Set<string>();
  readonly erasures: ErasureCounts = { revived: 0, skipped: 0 };
  /** The last entry applied, and its token. */
  version = 0;
  token = "";
  /** The version of the last `configure` event. Older lists were computed under other settings. */
  configuredAt = 0;
  #policy: Policy;

  constructor(readonly graph: Graph = new Graph()) {
    this.groups = new Groups(graph);
    this.#policy = policyOf({ directed: graph.directed });
  }

  get policy(): Policy {
    return this.#policy;
  }

  /** Changes the given parts of the policy. `directed` changes only while the graph is empty. */
  configure(given: Partial<Policy>): void {
    if (this.graph.nodeCount === 0) this.graph.directed = given.directed ?? this.graph.directed;
    this.#policy = policyOf({ ...given, directed: this.graph.directed }, this.#policy);
    this.attributes.matchBy(this.#policy.match);
    this.groups.limitTo(this.#policy.maxGroupSize);
    for (const observer of this.observers) observer.configured?.();
  }

  /** Applies the next entry of the log; one that was applied before is ignored. */
  apply(entry: Entry): void {
    if (entry.version <= this.version) return;
    const tag = this.#tag(entry.origin);
    for (const event of entry.events) {
      switch (event.op) {
        case "configure":
          this.configuredAt = entry.version;
          this.configure(event.policy);
          break;
        case "expire":
          this.expire(event.time);
          break;
        case "drop-node":
          this.#drop(event.node);
          break;
        case "ranker":
          this.#reassign(this.rankers.with(event.name, event.ranker));
          break;
        case "experiment":
          this.#reassign(new Rankers(this.rankers.stored, event.shares));
          break;
        case "row":
        case "truncate":
        case "forget-table":
          for (const derived of this.rows.apply(entry.origin, event, (id) => this.isErased(id))) {
            this.#admit(derived, entry, tag);
          }
          break;
        default:
          this.#admit(event, entry, tag);
      }
    }
    if (entry.time !== undefined) this.expire(entry.time);
    this.version = entry.version;
    this.token = entry.token ?? "";
  }

  /** Ends the snoozes and former friendships that last until `now`, in Unix milliseconds. */
  expire(now: number): void {
    this.rules.expire(now);
  }

  isErased(id: string): boolean {
    return this.erased.size > 0 && this.graph.indexOf(id) < 0 && this.erased.has(fingerprintOf(id));
  }

  namesErased(event: LoggedEvent): boolean {
    return this.erased.size > 0 && idsOf(event).some((id) => this.isErased(id));
  }

  /** Whether the event names an erased id and would change nothing, so that the log need not take it in. */
  ignores(event: LoggedEvent, origin: string): boolean {
    // A row that now names an erased person must still end what it said before.
    if (event.op === "row") return false;
    return !PROTECTING.has(event.op) && !this.#revives(event, origin) && this.namesErased(event);
  }

  /** Whether `other` may stand in a list of `viewer`: it exists, is no friend, and no rule hides it. */
  isEligible(viewer: string, other: string): boolean {
    const u = this.graph.indexOf(viewer);
    const v = this.graph.arrivalOf(other);
    return (
      u >= 0 &&
      v >= 0 &&
      u !== v &&
      this.graph.weight(u, v) === 0 &&
      this.rules.mayList(viewer, other) &&
      this.attributes.matches(viewer, other)
    );
  }

  /** Refuses events that could take the graph past its limits, before they are stored. */
  checkRoomFor(events: readonly LoggedEvent[]): void {
    const { graph } = this;
    const sets: AttributeEvent[] = [];
    let growing = 0;
    for (const event of events) {
      const said = event.op === "row" ? event.says : event;
      if (said?.op === "set") sets.push(said);
      else if (said && CREATING.has(said.op)) growing++;
    }
    if (growing > 0) {
      const added = (graph.directed ? 3 : 1) * growing;
      checkSize(graph.allNodeCount + 2 * added, graph.allEdgeCount + added);
    }
    if (sets.length > 0) this.attributes.checkRoomFor(sets);
  }

  /** The source that last wrote the friendship or follow between two nodes. */
  originOf(u: number, v: number): string | undefined {
    return this.graph.isLink(u, v) ? this.origins[this.graph.origin(u, v)] : undefined;
  }

  /** The erasures, blocks and opt-outs that this network has and `other` lacks, as events to apply there. */
  *protections(other: Network = new Network()): Generator<GraphEvent> {
    const missing = new Set([...this.erased].filter((fingerprint) => !other.erased.has(fingerprint)));
    for (let u = 0; u < other.graph.ids.length && missing.size > 0; u++) {
      const node = other.graph.ids[u];
      if (other.graph.isPerson(u) && missing.delete(fingerprintOf(node))) yield { op: "erase", node };
    }
    for (const fingerprint of missing) yield { op: "erase", node: aliasOf(fingerprint) };
    for (const [source, target] of this.rules.pairs.block) {
      if (other.rules.pairs.block.until(source, target) === undefined) yield { op: "block", source, target };
    }
    for (const scope of ["suggestions", "mutuals"] as const) {
      for (const node of this.rules.optedOut(scope)) {
        if (!other.rules.optedOut(scope).has(node)) yield { op: "opt-out", node, scope };
      }
    }
  }

  #revives({ op }: LoggedEvent, origin: string): boolean {
    return origin === API_ORIGIN && (this.#policy.finalErasure ? op === "add-node" : CREATING.has(op));
  }

  /** Applies the event, as far as erasures let it. */
  #admit(given: GraphEvent, entry: Entry, tag: number): void {
    let event = given;
    if (this.namesErased(event)) {
      if (this.ignores(event, entry.origin)) {
        if (CREATING.has(event.op) || event.op === "set") this.erasures.skipped++;
        return;
      }
      if (PROTECTING.has(event.op)) event = this.#withAliases(event);
      else for (const id of idsOf(event)) this.#revive(id, event.op !== "add-node");
    }
    this.#applyEvent(event, tag, entry.time);
    // An alias is no id: nothing outside the network is kept under it.
    if (this.erased.size > 0 && idsOf(event).some(isAlias)) return;
    for (const observer of this.observers) observer.event?.(event);
  }

  #withAliases(event: GraphEvent): GraphEvent {
    const name = (id: string): string => (this.isErased(id) ? aliasOf(fingerprintOf(id)) : id);
    return "node" in event
      ? { ...event, node: name(event.node) }
      : { ...event, source: name(event.source), target: name(event.target) };
  }

  #revive(id: string, counts: boolean): void {
    const fingerprint = fingerprintOf(id);
    if (!this.erased.delete(fingerprint)) return;
    this.rules.forget(aliasOf(fingerprint), id);
    if (counts) this.erasures.revived++;
  }

  #applyEvent(event: GraphEvent, tag: number, time: number | undefined): void {
    switch (event.op) {
      case "upsert":
        if (event.source !== event.target) this.#link(event, tag, time);
        break;
      case "delete":
        if (event.source !== event.target) this.#unlink(event, time);
        break;
      case "add-node":
        this.graph.addNode(event.node);
        break;
      case "join":
        this.graph.addNode(event.node);
        this.groups.join(event);
        break;
      case "leave":
        this.groups.leave(event.node, event.group);
        break;
      case "set":
        this.attributes.set(event.node, event.attributes);
        break;
      case "erase":
        this.#erase(event.node);
        break;
      default:
        this.rules.apply(event);
    }
  }

  /** Among edges that have times, a new one without a time of its own takes the log's. */
  #link({ source, target, weight, time }: EdgeEvent & { op: "upsert" }, tag: number, logTime?: number): void {
    const { graph, rules } = this;
    const u = graph.addNode(source);
    const v = graph.arrivalAt(graph.addNode(target));
    const takesLogTime = time === undefined && graph.hasTimes && graph.weight(u, v) === 0;
    graph.setEdge(u, v, weight, tag, edgeSeconds(takesLogTime ? logTime : time));
    for (const rule of ["request", "former-friend"] as const) {
      rules.set(rule, source, target, undefined);
      if (!graph.directed) rules.set(rule, target, source, undefined);
    }
  }

  #unlink({ source, target, time }: EdgeEvent, logTime = Date.now()): void {
    const { graph } = this;
    if (graph.link(source, target) === 0) return;
    graph.removeEdge(graph.indexOf(source), graph.arrivalOf(target));
    const { formerFriendDays } = this.#policy;
    if (formerFriendDays === 0) return;
    const since = time === undefined ? logTime : 1000 * edgeSeconds(time);
    this.rules.set("former-friend", source, target, Math.ceil(since + formerFriendDays * DAY_MS));
  }

  #erase(id: string): void {
    this.groups.forget(id);
    const u = this.graph.indexOf(id);
    if (u >= 0) this.graph.removeNode(u);
    if (!isAlias(id)) this.rules.forget(id);
    this.attributes.forget(id);
    this.rows.forget(id);
    this.erased.add(fingerprintOf(id));
  }

  /** Observers take it for an erasure, because the same has to go: the person's lists and every copy of them. */
  #drop(node: string): void {
    const { graph } = this;
    const u = graph.indexOf(node);
    if (u < 0 || this.groups.of(node).size > 0) return;
    if ([u, graph.arrivalAt(u)].some((side) => graph.friends(side).length > Number(graph.directed))) return;
    graph.removeNode(u);
    for (const observer of this.observers) observer.event?.({ op: "erase", node });
  }

  #reassign(after: Rankers): void {
    const before = this.rankers;
    this.rankers = after;
    const { ids } = this.graph;
    for (let u = 0; u < ids.length && this.observers.size > 0; u++) {
      if (!this.graph.isPerson(u)) continue;
      const name = after.nameFor(ids[u]);
      if (name === before.nameFor(ids[u]) && after.get(name) === before.get(name)) continue;
      for (const observer of this.observers) observer.reassigned?.(u);
    }
  }

  #tag(origin: string): number {
    const tag = this.origins.indexOf(origin);
    if (tag >= 0) return tag;
    return this.origins.length < MAX_ORIGINS ? this.origins.push(origin) - 1 : MAX_ORIGINS;
  }
}
