import type { OptOutEvent, OptOutScope, PairRuleEvent } from "./events.js";

export interface RulesObserver {
  /** The people hidden from this one person changed. */
  viewer(id: string): void;
  /** This person became hidden from everyone, or visible again. */
  visibility(id: string): void;
}

const NOBODY: ReadonlySet<string> = new Set();

/** Ordered pairs of ids, found from either end. */
class Pairs {
  readonly from = new Map<string, Set<string>>();
  readonly to = new Map<string, Set<string>>();

  has(source: string, target: string): boolean {
    return this.from.get(source)?.has(target) ?? false;
  }

  /** Returns whether anything changed. */
  set(source: string, target: string, present: boolean): boolean {
    if (this.has(source, target) === present) return false;
    link(this.from, source, target, present);
    link(this.to, target, source, present);
    return true;
  }

  *[Symbol.iterator](): Generator<[string, string]> {
    for (const [source, targets] of this.from) for (const target of targets) yield [source, target];
  }
}

function link(sets: Map<string, Set<string>>, key: string, member: string, present: boolean): void {
  const set = sets.get(key) ?? new Set();
  if (present) sets.set(key, set.add(member));
  else if (set.delete(member) && set.size === 0) sets.delete(key);
}

/**
 * Who may be shown to whom. Rules go by id, so they can precede a person's first edge.
 * A block remembers who made it: only that person's `unblock` lifts it.
 */
export class Rules {
  readonly observers = new Set<RulesObserver>();
  readonly #blocks = new Pairs();
  readonly #dismissals = new Pairs();
  readonly #optedOut: Record<OptOutScope, Set<string>> = { suggestions: new Set(), mutuals: new Set() };

  optedOut(scope: OptOutScope): ReadonlySet<string> {
    return this.#optedOut[scope];
  }

  /** Everyone whom a block or a dismissal hides from `viewer`. */
  hiddenFrom(viewer: string): string[] {
    return [
      ...(this.#blocks.from.get(viewer) ?? NOBODY),
      ...(this.#blocks.to.get(viewer) ?? NOBODY),
      ...(this.#dismissals.from.get(viewer) ?? NOBODY),
    ];
  }

  mayList(viewer: string, other: string): boolean {
    return !(
      this.#optedOut.suggestions.has(other) ||
      this.#blocked(viewer, other) ||
      this.#dismissals.has(viewer, other)
    );
  }

  mayNameAsMutual(viewer: string, friend: string): boolean {
    return !(this.#optedOut.mutuals.has(friend) || this.#blocked(viewer, friend));
  }

  apply(event: PairRuleEvent | OptOutEvent): void {
    if ("node" in event) {
      const scopes: OptOutScope[] = event.scope ? [event.scope] : ["suggestions", "mutuals"];
      for (const scope of scopes) this.#setOptOut(event.node, scope, event.op === "opt-out");
      return;
    }
    const { op, source, target } = event;
    const isBlock = op === "block" || op === "unblock";
    const pairs = isBlock ? this.#blocks : this.#dismissals;
    if (!pairs.set(source, target, op === "block" || op === "dismiss")) return;
    for (const observer of this.observers) {
      observer.viewer(source);
      if (isBlock) observer.viewer(target);
    }
  }

  /** Drops every rule that names `id`. */
  forget(id: string): void {
    for (const [op, pairs] of [
      ["unblock", this.#blocks],
      ["undismiss", this.#dismissals],
    ] as const) {
      for (const target of [...(pairs.from.get(id) ?? NOBODY)]) this.apply({ op, source: id, target });
      for (const source of [...(pairs.to.get(id) ?? NOBODY)]) this.apply({ op, source, target: id });
    }
    this.apply({ op: "opt-in", node: id });
  }

  /** The events that recreate these rules. */
  *events(): Generator<PairRuleEvent | OptOutEvent> {
    for (const [source, target] of this.#blocks) yield { op: "block", source, target };
    for (const [source, target] of this.#dismissals) yield { op: "dismiss", source, target };
    for (const scope of ["suggestions", "mutuals"] as const) {
      for (const node of this.#optedOut[scope]) yield { op: "opt-out", node, scope };
    }
  }

  #blocked(a: string, b: string): boolean {
    return this.#blocks.has(a, b) || this.#blocks.has(b, a);
  }

  #setOptOut(id: string, scope: OptOutScope, out: boolean): void {
    const people = this.#optedOut[scope];
    if (people.has(id) === out) return;
    if (out) people.add(id);
    else people.delete(id);
    if (scope === "suggestions") for (const observer of this.observers) observer.visibility(id);
  }
}
