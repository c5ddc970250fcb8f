import { Graph } from "../graph/graph.js";
import { checkSize } from "../graph/limits.js";
import { Attributes } from "./attributes.js";
import { aliasOf, Erasures, fingerprintOf, isAlias } from "./erasures.js";
import { EventOrder } from "./event-order/event-order.js";
import {
  API_ORIGIN,
  type AttributeEvent,
  BASE_FORMAT,
  formatOf,
  type GraphEvent,
  idsOf,
  type LoggedEvent,
} from "./events.js";
import type { Entry, Feed } from "./feed.js";
import { Groups } from "./groups.js";
import { Links } from "./links.js";
import type { Part } from "./part.js";
import { type Policy, policyOf } from "./policy.js";
import { type Experiment, RankerAssignment, type Rankers } from "./rankers.js";
import { Renames } from "./renames.js";
import { Rules } from "./rules.js";
import type { RowEvent } from "./source-rows/events.js";
import { SourceRows } from "./source-rows/source-rows.js";

/** Events that protect someone, and so hold even while they name an erased id. */
const PROTECTING = new Set(["block", "unblock", "opt-out", "opt-in"]);
/** Events that create the people whom they name. */
const CREATING = new Set(["upsert", "join", "add-node"]);

/** Everything that the log determines: the graph, the rules, who was erased, and who gets which ranker. */
export class Network {
  readonly feed: Feed;
  readonly rules: Rules;
  readonly groups: Groups;
  readonly links: Links;
  readonly attributes: Attributes;
  readonly erasures = new Erasures();
  readonly renames: Renames;
  readonly rows = new SourceRows(() => this.graph.directed);
  readonly order = new EventOrder(this);
  /** All state beside the graph. Events, erasures and snapshots go through the parts in this order. */
  readonly parts: Readonly<Record<string, Part>>;
  /** The last entry applied, and its token. */
  version = 0;
  token = "";
  /** It has every write from before this Unix millisecond. 0 if that is not known. */
  time = 0;
  /** The version of the last `configure` event. Older lists were computed under other settings. */
  configuredAt = 0;
  /** The oldest stored format that can hold this network. */
  format = BASE_FORMAT;
  readonly #rankers: RankerAssignment;
  readonly #partsByOp = new Map<string, Part[]>();
  #policy: Policy;

  constructor(readonly graph: Graph = new Graph()) {
    this.feed = graph.feed;
    this.rules = new Rules(this.feed);
    this.groups = new Groups(graph, this.rules.suspended);
    this.links = new Links(graph, this.rules);
    this.attributes = new Attributes(this.feed);
    this.renames = new Renames(graph, this.erasures);
    this.#rankers = new RankerAssignment(graph, this.feed);
    this.#policy = policyOf({ directed: graph.directed });
    const { rules, groups, links, attributes, erasures } = this;
    this.parts = {
      rules,
      groups,
      links,
      attributes,
      rows: this.#rowsPart(),
      order: this.order,
      rankers: this.#rankers,
      renames: this.renames,
      erasures,
    };
    for (const part of Object.values(this.parts)) {
      for (const op of part.ops) this.#partsByOp.set(op, [...(this.#partsByOp.get(op) ?? []), part]);
    }
  }

  get policy(): Policy {
    return this.#policy;
  }

  get rankers(): Rankers {
    return this.#rankers.current;
  }

  get experiment(): Experiment | undefined {
    return this.#rankers.experiment;
  }

  /** The fingerprints of erased ids. */
  get erased(): Set<string> {
    return this.erasures.fingerprints;
  }

  /** Changes the given parts of the policy. `directed` changes only while the graph is empty. */
  configure(given: Partial<Policy>): void {
    if (this.graph.nodeCount === 0) this.graph.directed = given.directed ?? this.graph.directed;
    this.#policy = policyOf({ ...given, directed: this.graph.directed }, this.#policy);
    this.attributes.matchBy(this.#policy.match);
    this.groups.limitTo(this.#policy.maxGroupSize);
    this.links.formerFriendDays = this.#policy.formerFriendDays;
    for (const listener of this.feed) listener.configured?.();
  }

  /** Applies the next entry of the log; one that was applied before is ignored. */
  apply(entry: Entry): void {
    if (entry.version <= this.version) return;
    for (const listener of this.feed) listener.entry?.(entry);
    for (const event of entry.events) {
      this.format = Math.max(this.format, formatOf(event));
      if (event.op === "configure") {
        this.configuredAt = entry.version;
        this.configure(event.policy);
      } else if (event.op === "drop-node") this.#drop(event.node);
      else if (event.op === "rename") {
        if (event.node !== event.to && !this.renames.has(entry.origin, event)) this.#admit(event, entry);
      } else if ("order" in event) {
        const present = this.renames.withPresentIds(entry.origin, event, event.order);
        for (const effect of this.order.effectsOf(present, entry)) this.#admit(effect, entry);
      } else if ("node" in event || "source" in event) this.#admit(event, entry);
      else this.#applyToParts(event, entry);
    }
    if (entry.time !== undefined) this.rules.expire(entry.time);
    this.time = entry.time ?? this.time;
    this.version = entry.version;
    this.token = entry.token ?? "";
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

  /** Whether `viewer` may learn that `between` connects them to `other`. */
  mayName(viewer: string, between: string, other: string): boolean {
    return this.rules.mayName(viewer, between, other) && this.attributes.matches(viewer, between);
  }

  /** False if `mayName` holds for everyone. */
  get hidesConnections(): boolean {
    return this.rules.hidesConnections || this.attributes.isMatching;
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
    return this.graph.isLink(u, v) ? this.links.origins[this.graph.origin(u, v)] : undefined;
  }

  /** The renames, erasures, blocks, opt-outs and suspensions that this network has and `other` lacks, as events to apply there. */
  *protections(other: Network = new Network()): Generator<GraphEvent> {
    yield* this.renames.missingIn(other.renames);
    const missing = new Set([...this.erased].filter((fingerprint) => !other.erased.has(fingerprint)));
    for (const node of other.#people()) {
      if (missing.size === 0) break;
      if (missing.delete(fingerprintOf(node))) yield { op: "erase", node };
    }
    for (const fingerprint of missing) yield { op: "erase", node: aliasOf(fingerprint) };
    yield* this.rules.protections(other.rules);
  }

  /** The graph's people, and those whom only an attribute or a rule names. Some come twice. */
  *#people(): Generator<string> {
    for (const [u, id] of this.graph.ids.entries()) if (this.graph.isPerson(u)) yield id;
    for (const part of [this.attributes, this.rules]) for (const event of part.events()) yield* idsOf(event);
  }

  /** Only a write through the API brings a person back, and never for being named as a group's owner. */
  #revives(event: LoggedEvent, origin: string): boolean {
    if (origin !== API_ORIGIN) return false;
    if (event.op === "join" && event.owner && event.owner !== event.node && this.isErased(event.owner))
      return false;
    if (event.op === "rename") return !this.#policy.finalErasure && !this.isErased(event.node);
    return this.#policy.finalErasure ? event.op === "add-node" : CREATING.has(event.op);
  }

  /** Applies an event about people, as far as erasures let it. */
  #admit(given: GraphEvent, entry: Entry): void {
    let event = given;
    if (this.namesErased(event)) {
      if (this.ignores(event, entry.origin)) {
        if (CREATING.has(event.op) || event.op === "set") this.erasures.counts.skipped++;
        return;
      }
      if (PROTECTING.has(event.op)) event = this.#withAliases(event);
      else for (const id of idsOf(event)) this.#revive(id, event.op !== "add-node");
    }
    const leaves = event.op === "rename" && this.graph.indexOf(event.node) >= 0 ? event.node : undefined;
    if (event.op === "rename")
      for (const part of Object.values(this.parts)) part.rename(event.node, event.to);
    if (event.op === "erase") for (const part of Object.values(this.parts)) part.erase(event.node);
    else this.#applyToParts(event, entry);
    // An alias is no id: nothing outside the network is kept under it.
    if (this.erased.size > 0 && idsOf(event).some(isAlias)) return;
    for (const listener of this.feed) {
      listener.event?.(event);
      if (event.op === "erase") listener.removed?.(event.node, true);
      if (leaves !== undefined) listener.removed?.(leaves, false);
    }
  }

  #applyToParts(event: LoggedEvent, entry: Entry): void {
    const parts = this.#partsByOp.get(event.op);
    if (!parts) throw new Error(`version ${entry.version} of the log has the unknown event "${event.op}"`);
    for (const part of parts) part.apply(event, entry);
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
    this.rules.passOn(aliasOf(fingerprint), id);
    this.order.passOn(aliasOf(fingerprint), id);
    if (counts) this.erasures.counts.revived++;
  }

  #drop(id: string): void {
    if (this.graph.indexOf(id) < 0 || this.groups.of(id).size > 0 || this.links.of(id).length > 0) return;
    this.links.erase(id);
    for (const listener of this.feed) listener.removed?.(id, false);
  }

  /** A change of a row gives rise to ordinary events, which are applied in its place. */
  #rowsPart(): Part {
    const { rows } = this;
    return {
      ops: ["row", "truncate", "forget-table"],
      apply: (event: RowEvent, entry) => {
        for (const derived of rows.apply(entry.origin, event, (id) => this.isErased(id)))
          this.#admit(derived, entry);
      },
      erase: (id) => rows.forget(id),
      rename: (id, to) => rows.rename(id, to),
      save: () => ({ sections: rows.encode() }),
      restore: ({ sections }) => rows.restore(sections),
    };
  }
}
