import { isoMilliseconds } from "../common/time.js";
import { aliasOf, fingerprintOf, isAlias } from "./erasures.js";
import type { NodeEvent, OptOutEvent, OptOutScope, PairRuleEvent } from "./events.js";
import type { Entry, Feed } from "./feed.js";
import { FOREVER, Pairs } from "./pairs.js";
import type { Fact, Part, Restoring, Saved } from "./part.js";

/** A dismissal hides its target from its source. The others hide both people from each other. */
const PAIR_RULES = ["block", "dismiss", "request", "former-friend"] as const;
export type PairRule = (typeof PAIR_RULES)[number];

const SCOPES = ["suggestions", "mutuals"] as const;

type RuleEvent = PairRuleEvent | OptOutEvent | NodeEvent;
type FormerFriends = { op: "former-friend"; source: string; target: string; until: number };

/**
 * Who may be shown to whom. Rules go by id, so they can precede a person's first edge.
 * A block remembers who made it: only that person's `unblock` lifts it.
 */
export class Rules implements Part {
  readonly ops = [
    ...(["block", "unblock", "dismiss", "undismiss", "request", "unrequest"] as const),
    ...(["opt-out", "opt-in", "suspend", "unsuspend", "expire"] as const),
  ];
  /** Change them through `set`, which tells the feed. */
  readonly pairs: Readonly<Record<PairRule, Pairs>> = {
    block: new Pairs(),
    dismiss: new Pairs(),
    request: new Pairs(),
    "former-friend": new Pairs(),
  };
  readonly #optedOut: Record<OptOutScope, Set<string>> = { suggestions: new Set(), mutuals: new Set() };
  readonly #suspended = new Set<string>();

  constructor(private readonly feed: Feed) {}

  optedOut(scope: OptOutScope): ReadonlySet<string> {
    return this.#optedOut[scope];
  }

  get suspended(): ReadonlySet<string> {
    return this.#suspended;
  }

  /** The Unix millisecond at which the next snooze or former friendship ends, or infinity. */
  get nextExpiry(): number {
    return Math.min(
      this.pairs.dismiss.next?.[0] ?? FOREVER,
      this.pairs["former-friend"].next?.[0] ?? FOREVER,
    );
  }

  /** Everyone whom a rule on the pair hides from `viewer`. */
  hiddenFrom(viewer: string): string[] {
    const hidden: string[] = [];
    for (const rule of PAIR_RULES) {
      const pairs = this.pairs[rule];
      if (pairs.isEmpty) continue;
      for (const other of pairs.from(viewer).keys()) hidden.push(other);
      if (rule !== "dismiss") for (const other of pairs.to(viewer).keys()) hidden.push(other);
    }
    return hidden;
  }

  /** Whether a rule of this kind stands between the two, whoever made it. */
  between(rule: PairRule, a: string, b: string): boolean {
    const pairs = this.pairs[rule];
    return !pairs.isEmpty && (pairs.until(a, b) ?? pairs.until(b, a)) !== undefined;
  }

  mayListAnyone(viewer: string): boolean {
    return (
      this.#optedOut.suggestions.size + this.#suspended.size === 0 && this.hiddenFrom(viewer).length === 0
    );
  }

  mayList(viewer: string, other: string): boolean {
    return !(
      this.#optedOut.suggestions.has(other) ||
      (this.#suspended.size > 0 && (this.#suspended.has(viewer) || this.#suspended.has(other))) ||
      this.pairs.dismiss.until(viewer, other) !== undefined ||
      this.between("block", viewer, other) ||
      this.between("request", viewer, other) ||
      this.between("former-friend", viewer, other)
    );
  }

  mayName(viewer: string, between: string, other: string): boolean {
    return !(
      this.#optedOut.mutuals.has(between) ||
      this.between("block", viewer, between) ||
      this.between("block", other, between)
    );
  }

  /** Suspension counts, because a cached list may still hold people who were reached through the suspended. */
  get hidesConnections(): boolean {
    return this.#optedOut.mutuals.size + this.#suspended.size > 0 || !this.pairs.block.isEmpty;
  }

  apply(event: RuleEvent | { op: "expire"; time: number }, entry?: Entry): void {
    if (event.op === "expire") this.expire(event.time);
    else if (event.op === "suspend") this.#suspended.add(event.node);
    else if (event.op === "unsuspend") this.#suspended.delete(event.node);
    else if ("node" in event) {
      const { op, node, scope } = event as OptOutEvent;
      for (const any of scope ? [scope] : SCOPES) this.#setOptOut(node, any, op === "opt-out");
    } else if (event.op.startsWith("un"))
      this.set(event.op.slice(2) as PairRule, event.source, event.target, undefined);
    else if (event.until === undefined) this.set(event.op as PairRule, event.source, event.target, FOREVER);
    else this.#snooze(event.source, event.target, isoMilliseconds(event.until), entry?.time ?? 0);
  }

  /** Makes the rule last until that Unix millisecond; undefined removes it. */
  set(rule: PairRule, source: string, target: string, until: number | undefined): void {
    if (!this.pairs[rule].set(source, target, until)) return;
    for (const listener of this.feed) {
      listener.viewer?.(source);
      if (rule !== "dismiss") listener.viewer?.(target);
    }
  }

  /** Ends the snoozes and former friendships that last until `now`, in Unix milliseconds. */
  expire(now: number): void {
    for (const rule of ["dismiss", "former-friend"] as const) {
      for (let next = this.pairs[rule].next; next && next[0] <= now; next = this.pairs[rule].next) {
        this.set(rule, next[1], next[2], undefined);
      }
    }
  }

  /** Blocks and opt-outs wait under the id's fingerprint, so that they hold again if the id returns. */
  erase(id: string): void {
    this.#suspended.delete(id);
    if (!isAlias(id)) this.passOn(id, aliasOf(fingerprintOf(id)));
  }

  /** Every rule of either id holds for `to`, for the longer of two times. Those between the two end. */
  rename(id: string, to: string): void {
    if (this.#suspended.delete(id)) this.#suspended.add(to);
    for (const rule of PAIR_RULES) {
      const pairs = this.pairs[rule];
      const extend = (source: string, target: string, until: number): void => {
        if (source === target || source === id || target === id) return;
        this.set(rule, source, target, Math.max(until, pairs.until(source, target) ?? 0));
      };
      for (const [target, until] of pairs.from(id)) extend(to, target, until);
      for (const [source, until] of pairs.to(id)) extend(source, to, until);
      this.set(rule, id, to, undefined);
      this.set(rule, to, id, undefined);
    }
    this.set("block", id, id, undefined);
    this.passOn(id, to);
  }

  /** Drops every rule on pairs and every opt-out that names `id`. The blocks and opt-outs pass to `heir`. */
  passOn(id: string, heir: string): void {
    for (const rule of PAIR_RULES) {
      for (const target of [...this.pairs[rule].from(id).keys()]) {
        this.set(rule, id, target, undefined);
        if (rule === "block") this.set(rule, heir, target === id ? heir : target, FOREVER);
      }
      for (const source of [...this.pairs[rule].to(id).keys()]) {
        this.set(rule, source, id, undefined);
        if (rule === "block") this.set(rule, source, heir, FOREVER);
      }
    }
    for (const scope of SCOPES) {
      if (this.#optedOut[scope].has(id)) this.#setOptOut(heir, scope, true);
      this.#setOptOut(id, scope, false);
    }
  }

  save(): Saved {
    return { facts: this.#facts() };
  }

  restore({ facts }: Restoring): void {
    for (const event of facts<RuleEvent>("block", "dismiss", "request", "opt-out", "suspend"))
      this.apply(event);
    for (const { op, source, target, until } of facts<FormerFriends>("former-friend"))
      this.set(op, source, target, until);
  }

  /** The events that recreate these rules, except former friendships, which no event of their own makes. */
  *events(): Generator<RuleEvent> {
    yield* this.protections();
    for (const op of ["dismiss", "request"] as const) {
      for (const [source, target, until] of this.pairs[op]) {
        yield { op, source, target, ...(until !== FOREVER && { until: new Date(until).toISOString() }) };
      }
    }
  }

  /** The blocks, opt-outs and suspensions that `other` lacks. */
  *protections(other?: Rules): Generator<RuleEvent> {
    for (const [source, target] of this.pairs.block) {
      if (other?.pairs.block.until(source, target) === undefined) yield { op: "block", source, target };
    }
    for (const scope of SCOPES) {
      for (const node of this.#optedOut[scope])
        if (!other?.optedOut(scope).has(node)) yield { op: "opt-out", node, scope };
    }
    for (const node of this.#suspended) if (!other?.suspended.has(node)) yield { op: "suspend", node };
  }

  *#facts(): Generator<Fact | FormerFriends> {
    yield* this.events();
    for (const [source, target, until] of this.pairs["former-friend"])
      yield { op: "former-friend", source, target, until };
  }

  /** Only `undismiss` lifts a dismissal: a snooze leaves a permanent one alone, and one that is over changes nothing. */
  #snooze(source: string, target: string, until: number, now: number): void {
    if (until > now && this.pairs.dismiss.until(source, target) !== FOREVER)
      this.set("dismiss", source, target, until);
  }

  #setOptOut(id: string, scope: OptOutScope, out: boolean): void {
    const people = this.#optedOut[scope];
    if (people.has(id) === out) return;
    if (out) people.add(id);
    else people.delete(id);
    if (scope === "suggestions") for (const listener of this.feed) listener.visibility?.(id);
  }
}
