import { textHash } from "../common/text-hash.js";
import type { Graph } from "../graph/graph.js";
import type { RankerEvent } from "./events.js";
import type { Feed } from "./feed.js";
import type { Part, Restoring, Saved } from "./part.js";

/** The ranker that the service uses for whoever is in no other arm of the experiment. */
export const DEFAULT_RANKER = "default";

/** A number strictly between 0 and 1. */
const draw = (name: string, id: string): number => (textHash(`${name}/${id}`) + 0.5) / 2 ** 32;

/** The stored rankers, as the JSON of their files, and who gets which. Each change makes a new one. */
export class Rankers {
  constructor(
    readonly stored: ReadonlyMap<string, unknown> = new Map(),
    /** Empty while no experiment runs. */
    readonly shares: Readonly<Record<string, number>> = {},
  ) {
    this.#arms = Object.entries(shares).filter(([name, share]) => share > 0 && this.has(name));
  }

  readonly #arms: readonly [name: string, share: number][];

  /** A ranker under `default` is one that tuning adopted. It goes before the configured one. */
  get(name: string): unknown {
    return this.stored.get(name);
  }

  has(name: string): boolean {
    return name === DEFAULT_RANKER || this.stored.has(name);
  }

  /** The names that someone may be assigned to. */
  get inUse(): string[] {
    return this.#arms.length === 0 ? [DEFAULT_RANKER] : this.#arms.map(([name]) => name);
  }

  /** Weighted rendezvous hashing: when one share grows, people move only into that arm. */
  nameFor(id: string): string {
    let chosen = DEFAULT_RANKER;
    let soonest = Number.POSITIVE_INFINITY;
    for (const [name, share] of this.#arms) {
      const wait = -Math.log(draw(name, id)) / share;
      if (wait < soonest) [chosen, soonest] = [name, wait];
    }
    return chosen;
  }

  /** Null removes the ranker. */
  with(name: string, ranker: unknown): Rankers {
    const stored = new Map(this.stored);
    if (ranker === null) stored.delete(name);
    else if (JSON.stringify(ranker) !== JSON.stringify(stored.get(name))) stored.set(name, ranker);
    return new Rankers(stored, this.shares);
  }
}

/** Keeps the current rankers, and tells the feed whose ranker a change replaces. */
export class RankerAssignment implements Part {
  readonly ops = ["ranker", "experiment"] as const;
  current = new Rankers();

  constructor(
    private readonly graph: Graph,
    private readonly feed: Feed,
  ) {}

  apply(event: RankerEvent): void {
    const before = this.current;
    const after =
      event.op === "ranker"
        ? before.with(event.name, event.ranker)
        : new Rankers(before.stored, event.shares);
    this.current = after;
    const { ids } = this.graph;
    for (let u = 0; u < ids.length && this.feed.size > 0; u++) {
      if (!this.graph.isPerson(u)) continue;
      const name = after.nameFor(ids[u]);
      if (name === before.nameFor(ids[u]) && after.get(name) === before.get(name)) continue;
      for (const listener of this.feed) listener.reassigned?.(u);
    }
  }

  /** People are assigned by a hash, so no id is kept. */
  erase(): void {}

  save(): Saved {
    return { header: { rankers: [...this.current.stored], shares: this.current.shares } };
  }

  restore({ header }: Restoring): void {
    this.current = new Rankers(
      new Map(header.rankers as [string, unknown][]),
      header.shares as Rankers["shares"],
    );
  }
}
