/** The expansion job: claims dirty nodes, searches them, and stores their lists. */
import type { Engine } from "../src/proximity/local/engine.js";
import type { Expansion, Search } from "../src/proximity/types.js";
import { candidateSearch, rank } from "../src/ranking/rank.js";
import { parseRanker, type Ranker } from "../src/ranking/ranker.js";
import { type ListRecord, toListRecord } from "../src/store/list-record.js";
import type { ListSettings, Store } from "../src/store/store.js";
import type { Replica } from "./replica.js";

/** Suggestions cached beyond k, so that a new friend or an `exclude` seldom leaves a list short. */
export const SPARE_SUGGESTIONS = 5;
/** A job is short, because an urgent node waits for the running ones. */
export const NODES_PER_THREAD = 64;

/** Computes lists under the store's settings, for jobs and for reads alike. */
export class Expander {
  readonly search: Search;
  readonly engine: Engine;
  readonly #replica: Replica;
  readonly #ranker?: Ranker;

  constructor(replica: Replica, engine: Engine, { ranker, ...settings }: ListSettings) {
    this.#replica = replica;
    this.engine = engine;
    this.#ranker = ranker === undefined ? undefined : parseRanker(ranker, "the store's ranker");
    const candidates = candidateSearch(this.#ranker, settings.k + SPARE_SUGGESTIONS);
    this.search = { ...settings, ...candidates, includeFriends: false, durable: true };
  }

  /** One node's lists as of now, ahead of the jobs. Undefined if there is no such node. */
  async now(
    id: string,
    k: number,
    suggestions: number,
    exclude: readonly string[],
  ): Promise<ListRecord | undefined> {
    const search = {
      ...this.search,
      k,
      ...candidateSearch(suggestions > 0 ? this.#ranker : undefined, suggestions),
    };
    const { version, expansions } = await this.engine.expand([id], search, { urgent: true, exclude });
    return expansions[0] && this.#record(version, expansions[0], suggestions);
  }

  /** Does one job. Returns whether more work is likely to be waiting. */
  async work(
    store: Store,
    limit: number,
    leaseMs: number,
    observe: (expansion: Expansion) => void,
  ): Promise<boolean> {
    const { head, nodes } = await store.lists.claim(limit, leaseMs);
    if (nodes.length === 0) return false;
    await this.#replica.catchUp(head);
    const { version, expansions } = await this.engine.expand(nodes, this.search);
    const lists = expansions.map((expansion) => {
      observe(expansion);
      const record = this.#record(version, expansion, this.search.k + SPARE_SUGGESTIONS);
      const { certified, room, floor } = record;
      return { node: expansion.node, record: JSON.stringify(record), certified, room, floor };
    });
    await store.lists.save(version, lists);
    return nodes.length === limit;
  }

  #record(version: number, expansion: Expansion, suggestions: number): ListRecord {
    const ranked = rank(this.#replica.network.graph, expansion, this.#ranker);
    return toListRecord(version, expansion, ranked.slice(0, suggestions));
  }
}
