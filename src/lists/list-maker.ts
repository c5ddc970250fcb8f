/** Computes lists, for jobs and for reads alike. */

import type { Where } from "../network/attributes.js";
import type { Network } from "../network/network.js";
import { DEFAULT_RANKER } from "../network/rankers.js";
import type { MeterSettings } from "../proximity/drift/meter.js";
import type { Engine } from "../proximity/local/engine.js";
import { isShort } from "../proximity/settings.js";
import type { Expansion, Search } from "../proximity/types.js";
import { type Keeps, rankedLists, widened } from "../ranking/lengthen.js";
import { hasOpenConnection } from "../ranking/open-connections.js";
import { candidateSearch, type Order, type Ranked } from "../ranking/rank.js";
import { keepsDefaultOrder, parseRanker, type Ranker } from "../ranking/ranker.js";
import { type ListRecord, toListRecord } from "../store/list-record.js";
import type { ListSettings } from "../store/store.js";
import type { Caller } from "./answers.js";
import { stopIfAbandoned } from "./search-slots.js";
import { expandSharing } from "./twins.js";

/** Suggestions cached beyond k, so that a new friend or an `exclude` seldom leaves a list short. */
export const SPARE_SUGGESTIONS = 5;

export interface ListRequest extends Caller {
  /** How many neighbors. The default is the store's. */
  readonly k?: number;
  /** How many suggestions. The default is none. */
  readonly suggestions?: number;
  readonly exclude?: readonly string[];
  readonly where?: Where;
  readonly keeps?: Keeps;
}

/** One ranker, with the search that finds its candidates. */
interface Arm extends Order {
  readonly name: string;
  readonly search: Search;
}

type Expand = (search: Search) => Promise<{ version: number; expansions: readonly Expansion[] }>;

/** Neighbors always have the store's settings, and suggestions those of the person's ranker. */
export class ListMaker {
  /** The store's settings. */
  readonly search: Search;
  readonly engine: Engine;
  readonly mostEntries: number;
  readonly #network: Network;
  readonly #configured?: Ranker;
  readonly #variety?: number;
  readonly #parsed = new WeakMap<object, Ranker>();

  constructor(network: Network, engine: Engine, { ranker, variety, ...settings }: ListSettings) {
    this.#network = network;
    this.engine = engine;
    this.#variety = variety;
    this.#configured = ranker === undefined ? undefined : parseRanker(ranker, "the store's ranker");
    this.search = { ...settings, includeFriends: false, durable: true };
    this.mostEntries = 2 * settings.k + SPARE_SUGGESTIONS;
  }

  get drift(): MeterSettings {
    const { horizon, measure, epsilon } = this.search;
    const horizons = this.#network.rankers.inUse.map((name) => this.#horizonOf(name));
    return { horizon: Math.max(horizon, ...horizons), measure, epsilon };
  }

  localityOf(node: number): number {
    return this.engine.localityOf(node);
  }

  /** Whether suggesting `other` gives away no hidden connection. Stored lists leave this to their readers. */
  mayReveal(viewer: string, other: string): boolean {
    const network = this.#network;
    if (!network.hidesConnections) return true;
    return hasOpenConnection(network, viewer, other, this.horizonFor(viewer));
  }

  /** The horizon of this person's suggestions. */
  horizonFor(viewer: string): number {
    return this.#horizonOf(this.#network.rankers.nameFor(viewer));
  }

  /** One person's lists as of now, ahead of the jobs. Undefined if there is no such person. */
  async makeNow(id: string, request: ListRequest): Promise<ListRecord | undefined> {
    const { k = this.search.k, suggestions = 0, exclude, where } = request;
    const network = this.#network;
    const expand: Expand = (search) => {
      stopIfAbandoned(request);
      return this.engine.expand([id], search, { urgent: true, exclude, where });
    };
    const keeps = (viewer: string, other: string): boolean =>
      request.keeps?.(viewer, other) !== false && this.mayReveal(viewer, other);
    for (;;) {
      const { rankers } = network;
      const arm = this.#arm(rankers.nameFor(id));
      // Nobody stores this list, so an exact search needs neither the neighbors nor room for drift.
      const search = isShort(arm.search)
        ? { ...arm.search, candidatesOnly: true, durable: false }
        : arm.search;
      const [list] = await this.#compute({ ...arm, search }, k, suggestions, expand, { keeps });
      if (network.rankers === rankers) return list?.record;
    }
  }

  /** The lists to store for these people, each with the ranker that they have at its version. */
  async makeStored(ids: readonly string[]): Promise<{ made: Computed[]; searches: number }> {
    const network = this.#network;
    const { rankers } = network;
    const { k } = this.search;
    const byName = new Map<string, string[]>();
    for (const id of ids) {
      const name = rankers.nameFor(id);
      if (!byName.get(name)?.push(id)) byName.set(name, [id]);
    }
    const lists: Computed[] = [];
    let searches = 0;
    for (const [name, people] of byName) {
      const arm = this.#arm(name);
      const left = new Set<string>();
      const compute = (expand: Expand) =>
        this.#compute(arm, k, k + SPARE_SUGGESTIONS, expand, { inBackground: true });
      const shared = await compute(async (search) => {
        const found = await expandSharing(this.engine, network, people, search);
        for (const id of found.left) left.add(id);
        searches += found.searches;
        return found;
      });
      lists.push(...shared.filter(({ expansion }) => !left.has(expansion.node)));
      if (left.size > 0) lists.push(...(await compute((search) => this.engine.expand([...left], search))));
      searches += left.size;
    }
    return network.rankers === rankers ? { made: lists, searches } : this.makeStored(ids);
  }

  /** A record has the version of its first search. The planner charges it from there, which covers the later ones. */
  async #compute(
    arm: Arm,
    k: number,
    length: number,
    expand: Expand,
    how: { keeps?: Keeps; inBackground?: boolean },
  ): Promise<Computed[]> {
    const { graph } = this.#network;
    const isOneSearch =
      length > 0 && (arm.search.candidatesOnly || (k === this.search.k && arm.search.durable));
    const { version, expansions } = await expand(isOneSearch ? arm.search : { ...this.search, k });
    const sources = isOneSearch ? expansions : length > 0 ? (await expand(arm.search)).expansions : [];
    const further = async (search: Search) => (await expand(search)).expansions;
    const ranked = await rankedLists(graph, sources, { ...arm, length, ...how }, further);
    const places = new Map(sources.map(({ node }, place) => [node, place]));
    return expansions.map((expansion) => {
      const place = places.get(expansion.node);
      const ranker = arm.name === DEFAULT_RANKER ? undefined : arm.name;
      if (place === undefined) return { expansion, record: toListRecord(version, expansion, [], { ranker }) };
      const suggestions = widened(ranked[place], expansion.room - sources[place].room, arm.search);
      const cutoff =
        arm.variety || !keepsDefaultOrder(arm.ranker)
          ? leastGain(sources[place], suggestions.slice(0, k))
          : undefined;
      return { expansion, record: toListRecord(version, expansion, suggestions, { ranker, cutoff }) };
    });
  }

  #storedRanker(name: string): Ranker | undefined {
    const stored = this.#network.rankers.get(name) as object | undefined;
    if (stored && !this.#parsed.has(stored))
      this.#parsed.set(stored, parseRanker(stored, `the ranker ${name}`));
    return stored && this.#parsed.get(stored);
  }

  /** The store's horizon was chosen with the configured ranker in view. */
  #horizonOf(name: string): number {
    return this.#storedRanker(name)?.horizon ?? this.search.horizon;
  }

  #arm(name: string): Arm {
    const { graph } = this.#network;
    const ranker = this.#storedRanker(name) ?? this.#configured;
    const horizon = this.#horizonOf(name);
    const candidates = candidateSearch(
      { ranker, variety: this.#variety },
      this.search.k + SPARE_SUGGESTIONS,
      graph.directed,
    );
    // Room at another horizon would be of no use: the neighbors' search gives the record's.
    const durable = horizon === this.search.horizon;
    return {
      name,
      ranker,
      variety: this.#variety,
      search: { ...this.search, ...candidates, horizon, durable },
    };
  }
}

interface Computed {
  readonly expansion: Expansion;
  readonly record: ListRecord;
}

function leastGain({ candidates }: Expansion, shown: readonly Ranked[]): number {
  const ids = new Set(shown.map(({ id }) => id));
  // A follower may be shown from out of reach.
  return candidates.findLast(({ id, gain }) => gain > 0 && ids.has(id))?.gain ?? 0;
}
