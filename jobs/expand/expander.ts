/** The expansion job: claims dirty nodes, searches them, and stores their lists. */
import type { Engine } from "../../src/proximity/local/engine.js";
import { LANES } from "../../src/proximity/local/layout.js";
import type { Expansion, Search } from "../../src/proximity/types.js";
import { candidateSearch, rank } from "../../src/ranking/rank.js";
import { parseRanker, type Ranker } from "../../src/ranking/ranker.js";
import { type ListRecord, toListRecord } from "../../src/store/list-record.js";
import type { Replica } from "../../src/store/replica.js";
import type { ListSettings, Store } from "../../src/store/store.js";

/** Suggestions cached beyond k, so that a new friend or an `exclude` seldom leaves a list short. */
export const SPARE_SUGGESTIONS = 5;
/** While the graph changes, batches are short, because a changed node waits for the running ones. */
const BATCH_MS = { changing: 25, still: 100 };
const STILL_AFTER_MS = 2000;
/** Above this rate of events, one batch is done every `longestWaitMs`. */
const FLOOD = { eventsPerSecond: 10_000, windowMs: 400, longestWaitMs: 5000 };
const LARGEST_BATCH = 1024;

export interface ListRequest {
  /** How many neighbors. The default is the store's. */
  readonly k?: number;
  /** How many suggestions. The default is none. */
  readonly suggestions?: number;
  readonly exclude?: readonly string[];
  readonly where?: readonly (readonly [name: string, value: string])[];
}

/** Computes lists under the store's settings, for jobs and for reads alike. */
export class Expander {
  readonly search: Search;
  readonly engine: Engine;
  readonly #replica: Replica;
  readonly #ranker?: Ranker;
  /** A running mean of how long the engine takes per node of a batch, waiting included. */
  #msPerNode = 1;
  readonly #flood: { isFlooded: boolean; applied: number; countedAt: number; calmAt: number };
  #lastChange = { version: 0, time: 0 };

  constructor(replica: Replica, engine: Engine, { ranker, ...settings }: ListSettings) {
    this.#replica = replica;
    this.engine = engine;
    this.#flood = { isFlooded: false, applied: replica.applied, countedAt: Date.now(), calmAt: Date.now() };
    this.#ranker = ranker === undefined ? undefined : parseRanker(ranker, "the store's ranker");
    const candidates = candidateSearch(this.#ranker, settings.k + SPARE_SUGGESTIONS);
    this.search = { ...settings, ...candidates, includeFriends: false, durable: true };
  }

  /** One node's lists as of now, ahead of the jobs. Undefined if there is no such node. */
  async now(
    id: string,
    asked: ListRequest | number,
    ...old: [suggestions?: number, exclude?: readonly string[]]
  ): Promise<ListRecord | undefined> {
    const request = typeof asked === "number" ? { k: asked, suggestions: old[0], exclude: old[1] } : asked;
    const { k = this.search.k, suggestions = 0, exclude } = request;
    const search = {
      ...this.search,
      k,
      ...candidateSearch(suggestions > 0 ? this.#ranker : undefined, suggestions),
    };
    const { version, expansions } = await this.engine.expand([id], search, { urgent: true, exclude });
    return expansions[0] && this.#record(version, expansions[0], suggestions);
  }

  /** Does one batch. Returns whether more work is likely to be waiting. */
  async work(
    store: Store,
    threads: number,
    leaseMs: number,
    observe: (expansion: Expansion) => void,
  ): Promise<boolean> {
    if (this.#waitsOutFlood()) return false;
    const limit = this.#batchSize(threads);
    const { head, nodes } = await store.lists.claim(limit, leaseMs);
    if (nodes.length === 0) return false;
    await this.#replica.catchUp(head);
    const began = performance.now();
    const { version, expansions } = await this.engine.expand(nodes, this.search);
    if (nodes.length === limit)
      this.#msPerNode += ((performance.now() - began) / limit - this.#msPerNode) / 4;
    const lists = expansions.map((expansion) => {
      observe(expansion);
      const record = this.#record(version, expansion, this.search.k + SPARE_SUGGESTIONS);
      const { certified, room, floor } = record;
      return { node: expansion.node, record: JSON.stringify(record), certified, room, floor };
    });
    await store.lists.save(version, lists);
    return nodes.length === limit;
  }

  /** During a bulk load a list is void before it is stored, and searching would only slow the load. */
  #waitsOutFlood(): boolean {
    const now = Date.now();
    const { applied } = this.#replica;
    const flood = this.#flood;
    if (now - flood.countedAt >= FLOOD.windowMs) {
      const isFlooded = (1000 * (applied - flood.applied)) / (now - flood.countedAt) > FLOOD.eventsPerSecond;
      if (!isFlooded) flood.calmAt = now;
      Object.assign(flood, { isFlooded, applied, countedAt: now });
    }
    if (flood.isFlooded && now - flood.calmAt < FLOOD.longestWaitMs) return true;
    flood.calmAt = now;
    return false;
  }

  /** Whole blocks for every thread. */
  #batchSize(threads: number): number {
    const { version } = this.#replica.network;
    if (version !== this.#lastChange.version) this.#lastChange = { version, time: Date.now() };
    const ms = Date.now() - this.#lastChange.time < STILL_AFTER_MS ? BATCH_MS.changing : BATCH_MS.still;
    const unit = LANES * threads;
    return Math.min(LARGEST_BATCH, unit * Math.max(1, Math.floor(ms / this.#msPerNode / unit)));
  }

  #record(version: number, expansion: Expansion, suggestions: number): ListRecord {
    const ranked = rank(this.#replica.network.graph, expansion, this.#ranker);
    return toListRecord(version, expansion, ranked.slice(0, suggestions));
  }
}
