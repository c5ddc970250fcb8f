/** All that a server answers from its graph and its lists. */
import { setImmediate as yieldToOthers } from "node:timers/promises";
import type { Config } from "../../config/schema.js";
import { ServiceError } from "../common/errors.js";
import { type Person, personOf } from "../network/person.js";
import type { ApSetSummary, NeighborList, PairBounds } from "../proximity/types.js";
import { Reasons } from "../ranking/reasons.js";
import type { Explanation, Freshness, ReadOptions, SuggestionOptions } from "./answers.js";
import { Impressions } from "./impressions.js";
import { ListFinder, notFound, parsed, type ReadParts } from "./list-finder.js";
import { readNeighbors } from "./read-neighbors.js";
import { SuggestionReader } from "./read-suggestions.js";
import { ReadTracker } from "./read-tracker.js";
import { SearchSlots } from "./search-slots.js";
import { pageJson } from "./suggestion-json.js";
import { explain } from "./why.js";

/** Lists that an export reads at once. Any of them may need a search. */
const EXPORTED_AT_ONCE = 32;

interface ReadContext {
  readonly config: Config;
  readonly threads: number;
  /** A read was answered with a list that had been stale for this long. */
  served(staleMs: number): void;
  /** It had been stale for longer than the server's `maxStaleMs`. */
  overdue(): void;
}

export class Reads {
  readonly impressions: Impressions;
  readonly #finder: ListFinder;
  readonly #suggestions: SuggestionReader;
  readonly #reasons: Reasons;
  readonly #tracker: ReadTracker;

  constructor(
    private readonly parts: ReadParts,
    private readonly context: ReadContext,
  ) {
    const { store, replica } = parts;
    const { config, threads } = context;
    this.impressions = new Impressions(store, replica, config);
    this.#finder = new ListFinder(parts, new SearchSlots(config.maxFreshReads, Math.max(1, threads)), config);
    this.#reasons = new Reasons(replica.network);
    this.#suggestions = new SuggestionReader(parts, this.#finder, this.#reasons, config);
    this.#tracker = new ReadTracker(store, replica.network, config.activeSeconds);
  }

  async neighbors(id: string, options: ReadOptions): Promise<NeighborList & Freshness> {
    const list = await readNeighbors(this.parts, this.#finder, id, options).catch((error) => {
      const { epsilon } = this.parts.maker.search;
      return { node: id, certified: true, epsilon, neighbors: [], ...this.#ifUnknown(error, options) };
    });
    this.#served(id, list.staleMs, options);
    return list;
  }

  /** A `SuggestionList` as JSON. */
  suggestionsJson(id: string, options: SuggestionOptions): Promise<string> {
    const page = this.#suggestions.read(id, options, (chosen) => {
      this.#served(id, chosen.freshness.staleMs, options);
      options.step?.("explain");
      return pageJson(id, chosen, this.#reasons);
    });
    if (options.unknown !== "empty") return page;
    return page.catch((error) => {
      const ranker = this.parts.replica.network.rankers.nameFor(id);
      return JSON.stringify({
        node: id,
        suggestions: [],
        ...this.#ifUnknown(error, options),
        ranker,
        next: null,
        empty: "unknown",
      });
    });
  }

  /** An export is no sign that anyone is active, so it does not count as their read. */
  async *allSuggestions(options: SuggestionOptions): AsyncGenerator<string> {
    await this.parts.replica.catchUp();
    const { graph } = this.parts.replica.network;
    const line = (id: string): Promise<string> =>
      this.#suggestions
        .read(id, { ...options, inBatch: true }, (chosen) => `${pageJson(id, chosen, this.#reasons)}\n`)
        .catch((error) =>
          error instanceof ServiceError && error.code === "not-found" ? "" : Promise.reject(error),
        );
    for (let first = 0; first < graph.ids.length; first += EXPORTED_AT_ONCE) {
      const ids = graph.ids
        .slice(first, first + EXPORTED_AT_ONCE)
        .filter((_, i) => graph.isPerson(first + i));
      const lines = (await Promise.all(ids.map(line))).join("");
      if (lines !== "") yield lines;
      // The embedded store answers at once, and other requests must get their turn.
      await yieldToOthers();
    }
  }

  async person(id: string): Promise<Person & { version: number }> {
    const { replica } = this.parts;
    await replica.catchUp();
    await this.#finder.expire();
    const person = personOf(replica.network, id);
    if (!person) throw notFound(id);
    return { ...person, version: replica.network.version };
  }

  why(id: string, other: string): Promise<Explanation> {
    const readers = { finder: this.#finder, suggestions: this.#suggestions, reasons: this.#reasons };
    return explain(this.parts, readers, id, other);
  }

  async apSet(id: string): Promise<ApSetSummary & Freshness & { node: string; room: number }> {
    const found = this.#finder.usable(await this.#finder.stored(id, {}), {});
    const { record, freshness } = found ? parsed(found) : await this.#finder.search(id, {});
    const [size, outside, threshold] = record.apSet;
    return { node: id, size, outside, threshold, room: record.room, ...freshness };
  }

  async pair(source: string, target: string): Promise<PairBounds & { version: number }> {
    const { replica, maker } = this.parts;
    await replica.catchUp();
    const bounds = await this.#finder.slots.run({}, () => maker.engine.pair(source, target, maker.search));
    if (!bounds) throw notFound(replica.network.graph.indexOf(source) < 0 ? source : target);
    return bounds;
  }

  stop(): void {
    this.impressions.stop();
    this.#tracker.stop();
  }

  /** The freshness of an empty list for someone who is not in the graph, if the caller asked for that. */
  #ifUnknown(error: unknown, { unknown }: ReadOptions): Freshness {
    if (unknown !== "empty" || !(error instanceof ServiceError && error.code === "not-found")) throw error;
    const { version } = this.parts.replica.network;
    return { version, stale: false, validThrough: version, staleMs: 0 };
  }

  #served(id: string, staleMs: number, { maxStaleMs }: ReadOptions): void {
    if (maxStaleMs === undefined && staleMs > (this.context.config.maxStaleMs ?? staleMs))
      this.context.overdue();
    this.#tracker.add(id);
    this.context.served(staleMs);
  }
}
