/**
 * Gives a source's events the effect that they would have had in their true order, in whatever order and however
 * often they arrive. For each fact the newest event wins.
 */
import type { Graph } from "../../graph/graph.js";
import { aliasOf, fingerprintOf } from "../erasures.js";
import type {
  EdgeEvent,
  ForgetOrder,
  GraphEvent,
  LoggedEvent,
  OptOutScope,
  OrderedEvent,
} from "../events.js";
import type { Entry } from "../feed.js";
import type { Links } from "../links.js";
import type { Part, Restoring, Saved } from "../part.js";
import { type Claim, claimsOf, edgeOf, KINDS, type Kind, REQUEST, SNOOZE } from "./facts.js";
import { OrderMemory } from "./memory.js";
import { NO_FACT } from "./stamps.js";

/** What the order needs to know of its network. */
interface Surroundings {
  readonly graph: Graph;
  readonly links: Links;
  isErased(id: string): boolean;
  namesErased(event: LoggedEvent): boolean;
  ignores(event: LoggedEvent, origin: string): boolean;
}

export class EventOrder implements Part {
  readonly ops = ["forget-order"] as const;
  readonly #memory = new OrderMemory();

  constructor(private readonly network: Surroundings) {}

  /** How many facts are remembered. */
  get size(): number {
    return this.#memory.size;
  }

  /** Whether a source has facts that were last stored before this Unix second. */
  holdsOlder(source: string, before: number): boolean {
    return this.#memory.holdsOlder(source, before);
  }

  /**
   * Why a source must not store an event, if it must not: an export has `covered` it, or a newer event about its
   * fact may have been `forgotten`.
   */
  objection(source: string, event: OrderedEvent): "covered" | "forgotten" | undefined {
    const memory = this.#memory;
    if (!memory.hasLimits || this.network.ignores(event, source)) return undefined;
    const stamp = BigInt(event.order);
    for (const claim of this.#claimsOf(event)) {
      const limits = memory.limitsOf(source, claim.kind);
      if (limits === undefined) continue;
      if (stamp < limits.covered) return "covered";
      if (stamp <= limits.forgotten && memory.find(source, claim) === NO_FACT) return "forgotten";
    }
    return undefined;
  }

  /** Takes an event in, and returns the plain events that bring the network up to date with it. */
  effectsOf(event: OrderedEvent, { origin, time = 0 }: Entry): GraphEvent[] {
    // The network counts what it ignores, and the memory must not take an erased id in again.
    if (this.network.ignores(event, origin)) return [event];
    const stamp = BigInt(event.order);
    const claims = this.#claimsOf(event);
    const outcomes = claims.map((claim) =>
      this.#memory.record(origin, claim, stamp, Math.floor(time / 1000)),
    );
    const won = claims.filter((_, i) => outcomes[i] === "newest");
    switch (event.op) {
      case "upsert":
        return outcomes[0] === "outdated" ? [] : this.#linked(origin, event, stamp, won.length > 0);
      case "request": {
        const edge = this.#memory.find(
          origin,
          edgeOf(event.source, event.target, this.network.graph.directed),
        );
        // A later upsert has answered it.
        return won.length > 0 && stamp >= this.#memory.startedAt(edge) ? [event] : [];
      }
      case "undismiss":
        return outcomes[0] === "newest" ? [event, ...this.#snoozeOf(origin, event.source, event.target)] : [];
      case "join":
        return outcomes[0] === "late" ? [{ op: "add-node", node: event.node }] : won.map(() => event);
      case "opt-out":
      case "opt-in":
        return won.map(({ object }) => ({ ...event, scope: object as OptOutScope }));
      case "set":
        return won.map(({ object }) => ({ ...event, attributes: { [object]: event.attributes[object] } }));
      default:
        return won.length === claims.length ? [event] : [];
    }
  }

  apply(event: ForgetOrder, { origin }: Entry): void {
    if ("before" in event) this.#memory.forget(origin, event.before);
    else {
      const kinds = KINDS.filter(({ name }) => event.kinds.includes(name));
      this.#memory.reset(origin, kinds, BigInt(event.covered));
    }
  }

  erase(id: string): void {
    this.#memory.erase(id);
    const alias = aliasOf(fingerprintOf(id));
    if (alias !== id) this.passOn(id, alias);
  }

  rename(id: string, to: string): void {
    this.#memory.rename(id, to, this.network.graph.directed);
  }

  /** The order of the blocks and opt-outs that name `id` passes to `heir`, as they do themselves. */
  passOn(id: string, heir: string): void {
    this.#memory.passOn(id, heir);
  }

  save(): Saved {
    return { sections: this.#memory.encode() };
  }

  restore({ sections }: Restoring): void {
    this.#memory.restore(sections);
  }

  #claimsOf(event: GraphEvent): Claim[] {
    const { network } = this;
    const claims = claimsOf(event, network.graph.directed);
    if (!claims[0]?.kind.protects || !network.namesErased(event)) return claims;
    const name = (id: string): string => (network.isErased(id) ? aliasOf(fingerprintOf(id)) : id);
    return claims.map((claim) => ({
      ...claim,
      subject: name(claim.subject),
      object: claim.kind.hasLabel ? claim.object : name(claim.object),
    }));
  }

  /** The fact's number if it stands, and otherwise `NO_FACT`. */
  #standing(source: string, kind: Kind, subject: string, object: string): number {
    const fact = this.#memory.find(source, { kind, subject, object });
    return this.#memory.stands(fact, kind) ? fact : NO_FACT;
  }

  /**
   * An upsert also creates its people and answers their earlier requests, and its delete makes them former friends.
   * So one that arrives after its delete is applied and deleted again. Requests that are newer are put back.
   */
  #linked(origin: string, upsert: EdgeEvent, stamp: bigint, isNewest: boolean): GraphEvent[] {
    const { source, target } = upsert;
    const { graph, links } = this.network;
    const events: GraphEvent[] = [upsert];
    if (!isNewest) {
      // Another source has written the edge since.
      if (links.get(source, target)) return [];
      const time = this.#memory.detail(this.#memory.find(origin, edgeOf(source, target, graph.directed)));
      events.push({ op: "delete", source, target, ...(time > 0 && { time }) });
    }
    for (const [a, b] of graph.directed
      ? [[source, target]]
      : [
          [source, target],
          [target, source],
        ]) {
      if (this.#memory.startedAt(this.#standing(origin, REQUEST, a, b)) >= stamp)
        events.push({ op: "request", source: a, target: b });
    }
    return events;
  }

  /** The snooze that is newer than the pair's last `undismiss`, if there is one. */
  #snoozeOf(origin: string, source: string, target: string): GraphEvent[] {
    const snooze = this.#standing(origin, SNOOZE, source, target);
    if (snooze === NO_FACT) return [];
    return [{ op: "dismiss", source, target, until: new Date(this.#memory.detail(snooze)).toISOString() }];
  }
}
