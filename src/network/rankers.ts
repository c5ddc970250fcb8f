import { textHash } from "../common/text-hash.js";
import type { Graph } from "../graph/graph.js";
import type { RankerEvent } from "./events.js";
import type { Entry, Feed } from "./feed.js";
import type { Part, Restoring, Saved } from "./part.js";

/** The ranker that the service uses for whoever is in no other arm of the experiment. */
export const DEFAULT_RANKER = "default";

/** The rankers that come with granch, as the content of their files. A stored ranker of the same name goes first. */
export const BUILT_IN_RANKERS = new Map(
  (["general", "mutual-friends"] as const).map((builtIn) => [
    builtIn as string,
    { format: "granch-ranker", version: 3, horizon: 4, model: null, builtIn } as const,
  ]),
);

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
    return this.stored.get(name) ?? BUILT_IN_RANKERS.get(name);
  }

  has(name: string): boolean {
    return name === DEFAULT_RANKER || this.get(name) !== undefined;
  }

  get isExperiment(): boolean {
    return this.#arms.length > 1;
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

export interface Experiment {
  /** The version at which it began, which also names it. */
  readonly since: number;
  readonly shares: Readonly<Record<string, number>>;
}

/** Keeps the current rankers, and tells the feed whose ranker a change replaces. */
export class RankerAssignment implements Part {
  readonly ops = ["ranker", "experiment"] as const;
  current = new Rankers();
  /** The running experiment, or else the last one. */
  experiment?: Experiment;

  constructor(
    private readonly graph: Graph,
    private readonly feed: Feed,
  ) {}

  apply(event: RankerEvent, { version }: Entry): void {
    const before = this.current;
    const after =
      event.op === "ranker"
        ? before.with(event.name, event.ranker)
        : new Rankers(before.stored, event.shares);
    this.current = after;
    // Counts from before and after a change of shares, or of a ranker, cannot be added up.
    const isSame = (name: string): boolean =>
      after.shares[name] === before.shares[name] && after.get(name) === before.get(name);
    if (after.isExperiment && ![...before.inUse, ...after.inUse].every(isSame))
      this.experiment = { since: version, shares: after.shares };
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

  rename(): void {}

  save(): Saved {
    return {
      header: { rankers: [...this.current.stored], shares: this.current.shares, experiment: this.experiment },
    };
  }

  restore({ header }: Restoring): void {
    this.current = new Rankers(
      new Map(header.rankers as [string, unknown][]),
      header.shares as Rankers["shares"],
    );
    // Format 2 does not record when its experiment began.
    const { isExperiment, shares } = this.current;
    this.experiment =
      (header.experiment as Experiment | undefined) ?? (isExperiment ? { since: 0, shares } : undefined);
  }
}
