/** The expansion job: claims dirty nodes, searches them, and stores their lists. */

import { Pace } from "../../jobs/expand/pace.js";
import type { Where } from "../network/attributes.js";
import { DEFAULT_RANKER } from "../network/rankers.js";
import { entriesOf } from "../planner/list-entries.js";
import type { MeterSettings } from "../proximity/drift/meter.js";
import type { Engine } from "../proximity/local/engine.js";
import type { Expansion, Search } from "../proximity/types.js";
import { rankedLists, widened } from "../ranking/lengthen.js";
import { candidateSearch, type Ranked } from "../ranking/rank.js";
import { parseRanker, type Ranker } from "../ranking/ranker.js";
import { type ListRecord, toListRecord } from "../store/list-record.js";
import type { Replica } from "../store/replica.js";
import type { ListSettings, Store } from "../store/store.js";
import { expandSharing } from "./twins.js";

/** Suggestions cached beyond k, so that a new friend or an `exclude` seldom leaves a list short. */
export const SPARE_SUGGESTIONS = 5;

export interface ListRequest {
  /** How many neighbors. The default is the store's. */
  readonly k?: number;
  /** How many suggestions. The default is none. */
  readonly suggestions?: number;
  readonly exclude?: readonly string[];
  readonly where?: Where;
}

/** One ranker, with the search that finds its candidates. */
interface Arm {
  readonly name: string;
  readonly ranker?: Ranker;
  readonly search: Search;
}

type Expand = (search: Search) => Promise<{ version: number; expansions: readonly Expansion[] }>;

/**
 * Computes lists, for jobs and for reads alike. Neighbors always have the store's settings, and
 * suggestions those of the person's ranker.
 */
export class Expander {
  /** The store's settings. */
  readonly search: Search;
  readonly engine: Engine;
  readonly mostEntries: number;
  readonly #replica: Replica;
  readonly #configured?: Ranker;
  readonly #parsed = new WeakMap<object, Ranker>();
  readonly #pace: Pace;

  constructor(replica: Replica, engine: Engine, { ranker, ...settings }: ListSettings) {
    this.#replica = replica;
    this.engine = engine;
    this.#pace = new Pace(replica);
    this.#configured = ranker === undefined ? undefined : parseRanker(ranker, "the store's ranker");
    this.search = { ...settings, includeFriends: false, durable: true };
    this.mostEntries = 2 * settings.k + SPARE_SUGGESTIONS;
  }

  get drift(): MeterSettings {
    const { horizon, measure, epsilon } = this.search;
    const horizons = this.#replica.network.rankers.inUse.map((name) => this.#arm(name).search.horizon);
    return { horizon: Math.max(horizon, ...horizons), measure, epsilon };
  }

  localityOf(node: number): number {
    return this.engine.localityOf(node);
  }

  /** One person's lists as of now, ahead of the jobs. Undefined if there is no such person. */
  async now(id: string, request: ListRequest): Promise<ListRecord | undefined> {
    const { k = this.search.k, suggestions = 0, exclude, where } = request;
    const { network } = this.#replica;
    const expand: Expand = (search) => this.engine.expand([id], search, { urgent: true, exclude, where });
    for (;;) {
      const { rankers } = network;
      const [list] = await this.#compute(this.#arm(rankers.nameFor(id)), k, suggestions, expand);
      if (network.rankers === rankers) return list?.record;
    }
  }

  /** Does one batch. Returns whether more work is likely to be waiting. */
  async work(
    store: Store,
    threads: number,
    leaseMs: number,
    observe: (expansion: Expansion) => void,
  ): Promise<boolean> {
    if (this.#pace.waitsOutFlood()) return false;
    const limit = this.#pace.batchSize(threads * this.engine.blockSize);
    const asOf = Date.now();
    const { head, nodes } = await store.lists.claim(limit, leaseMs);
    if (nodes.length === 0) return false;
    await this.#replica.catchUp(head);
    const began = performance.now();
    const { lists, searches } = await this.#computeAll(nodes);
    if (nodes.length === limit) this.#pace.note(limit, searches, performance.now() - began);
    for (const { expansion } of lists) observe(expansion);
    for (const version of new Set(lists.map(({ record }) => record.version))) {
      const saved = lists
        .filter(({ record }) => record.version === version)
        .map(({ expansion: { node }, record }) => {
          const { certified, room, floor } = record;
          return {
            node,
            record: JSON.stringify(record),
            certified,
            room,
            floor,
            entries: entriesOf(record, this.search),
          };
        });
      await store.lists.save(version, saved, asOf);
    }
    return nodes.length === limit;
  }

  /** The stored lists of these people, each with the ranker that they have at its version. */
  async #computeAll(ids: readonly string[]): Promise<{ lists: Computed[]; searches: number }> {
    const { network } = this.#replica;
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
      const compute = (expand: Expand) => this.#compute(arm, k, k + SPARE_SUGGESTIONS, expand);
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
    return network.rankers === rankers ? { lists, searches } : this.#computeAll(ids);
  }

  /** A record has the version of its first search. The planner charges it from there, which covers the later ones. */
  async #compute(arm: Arm, k: number, length: number, expand: Expand): Promise<Computed[]> {
    const { graph } = this.#replica.network;
    const isOneSearch = length > 0 && k === this.search.k && arm.search.durable;
    const { version, expansions } = await expand(isOneSearch ? arm.search : { ...this.search, k });
    const sources = isOneSearch ? expansions : length > 0 ? (await expand(arm.search)).expansions : [];
    const further = async (search: Search) => (await expand(search)).expansions;
    const ranked = await rankedLists(graph, sources, { ...arm, length }, further);
    const places = new Map(sources.map(({ node }, place) => [node, place]));
    return expansions.map((expansion) => {
      const place = places.get(expansion.node);
      const ranker = arm.name === DEFAULT_RANKER ? undefined : arm.name;
      if (place === undefined) return { expansion, record: toListRecord(version, expansion, [], { ranker }) };
      const suggestions = widened(ranked[place], expansion.room - sources[place].room, arm.search);
      const cutoff = arm.ranker?.model ? leastGain(sources[place], suggestions.slice(0, k)) : undefined;
      return { expansion, record: toListRecord(version, expansion, suggestions, { ranker, cutoff }) };
    });
  }

  #arm(name: string): Arm {
    const { graph, rankers } = this.#replica.network;
    const stored = rankers.get(name) as object | undefined;
    if (stored && !this.#parsed.has(stored))
      this.#parsed.set(stored, parseRanker(stored, `the ranker ${name}`));
    const ranker = stored ? this.#parsed.get(stored) : this.#configured;
    // The store's horizon was chosen with the configured ranker in view.
    const horizon = (stored && ranker?.horizon) || this.search.horizon;
    const candidates = candidateSearch(ranker, this.search.k + SPARE_SUGGESTIONS, graph.directed);
    // Room at another horizon would be of no use: the neighbors' search gives the record's.
    const durable = horizon === this.search.horizon;
    return { name, ranker, search: { ...this.search, ...candidates, horizon, durable } };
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
