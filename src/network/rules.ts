import { isoMilliseconds } from "../common/time.js";
import type { OptOutEvent, OptOutScope, PairRuleEvent } from "./events.js";
import { FOREVER, Pairs } from "./pairs.js";

export interface RulesObserver {
  /** The people hidden from this one person changed. */
  viewer(id: string): void;
  /** This person became hidden from everyone or from another segment, or visible again. */
  visibility(id: string): void;
}

/** A dismissal hides its target from its source. The others hide both people from each other. */
export const PAIR_RULES = ["block", "dismiss", "request", "former-friend"] as const;
export type PairRule = (typeof PAIR_RULES)[number];

const SCOPES = ["suggestions", "mutuals"] as const;

/**
 * Who may be shown to whom. Rules go by id, so they can precede a person's first edge.
 * A block remembers who made it: only that person's `unblock` lifts it.
 */
export class Rules {
  readonly observers = new Set<RulesObserver>();
  /** Change them through `set`, which tells the observers. */
  readonly pairs: Readonly<Record<PairRule, Pairs>> = {
    block: new Pairs(),
    dismiss: new Pairs(),
    request: new Pairs(),
    "former-friend": new Pairs(),
  };
  readonly #optedOut: Record<OptOutScope, Set<string>> = { suggestions: new Set(), mutuals: new Set() };

  optedOut(scope: OptOutScope): ReadonlySet<string> {
    return this.#optedOut[scope];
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

  mayList(viewer: string, other: string): boolean {
    return !(
      this.#optedOut.suggestions.has(other) ||
      this.pairs.dismiss.until(viewer, other) !== undefined ||
      this.between("block", viewer, other) ||
      this.between("request", viewer, other) ||
      this.between("former-friend", viewer, other)
    );
  }

  mayNameAsMutual(viewer: string, friend: string): boolean {
    return !(this.#optedOut.mutuals.has(friend) || this.between("block", viewer, friend));
  }

  apply(event: PairRuleEvent | OptOutEvent): void {
    if ("node" in event) {
      for (const scope of event.scope ? [event.scope] : SCOPES) {
        this.#setOptOut(event.node, scope, event.op === "opt-out");
      }
      return;
    }
    const { op, source, target, until } = event;
    if (op.startsWith("un")) this.set(op.slice(2) as PairRule, source, target, undefined);
    else this.set(op as PairRule, source, target, until === undefined ? FOREVER : isoMilliseconds(until));
  }

  /** Makes the rule last until that Unix millisecond; undefined removes it. */
  set(rule: PairRule, source: string, target: string, until: number | undefined): void {
    if (!this.pairs[rule].set(source, target, until)) return;
    for (const observer of this.observers) {
      observer.viewer(source);
      if (rule !== "dismiss") observer.viewer(target);
    }
  }

  /** Removes the rules that end at `now` or before. */
  expire(now: number): void {
    for (const rule of ["dismiss", "former-friend"] as const) {
      for (let next = this.pairs[rule].next; next && next[0] <= now; next = this.pairs[rule].next) {
        this.set(rule, next[1], next[2], undefined);
      }
    }
  }

  /** Drops every rule that names `id`, or passes them on to the name `renamed`. */
  forget(id: string, renamed?: string): void {
    for (const rule of PAIR_RULES) {
      for (const [target, until] of [...this.pairs[rule].from(id)]) {
        this.set(rule, id, target, undefined);
        if (renamed) this.set(rule, renamed, target, until);
      }
      for (const [source, until] of [...this.pairs[rule].to(id)]) {
        this.set(rule, source, id, undefined);
        if (renamed) this.set(rule, source, renamed, until);
      }
    }
    for (const scope of SCOPES) {
      if (renamed && this.#optedOut[scope].has(id)) this.#setOptOut(renamed, scope, true);
      this.#setOptOut(id, scope, false);
    }
  }

  /** The events that recreate these rules, except former friendships, which no event of their own makes. */
  *events(): Generator<PairRuleEvent | OptOutEvent> {
    for (const op of ["block", "dismiss", "request"] as const) {
      for (const [source, target, until] of this.pairs[op]) {
        yield { op, source, target, ...(until !== FOREVER && { until: new Date(until).toISOString() }) };
      }
    }
    for (const scope of SCOPES)
      for (const node of this.#optedOut[scope]) yield { op: "opt-out", node, scope };
  }

  #setOptOut(id: string, scope: OptOutScope, out: boolean): void {
    const people = this.#optedOut[scope];
    if (people.has(id) === out) return;
    if (out) people.add(id);
    else people.delete(id);
    if (scope === "suggestions") for (const observer of this.observers) observer.visibility(id);
  }
}
