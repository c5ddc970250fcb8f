import { textHash } from "../common/text-hash.js";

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
    this.#arms = Object.entries(shares).filter(
      ([name, share]) => share > 0 && (name === DEFAULT_RANKER || stored.has(name)),
    );
  }

  readonly #arms: readonly [name: string, share: number][];

  /** A ranker under `default` is one that tuning adopted. It goes before the configured one. */
  get(name: string): unknown {
    return this.stored.get(name);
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
