/** All that one pipeline answers from its graph and its lists. */
import { setImmediate as yieldToOthers } from "node:timers/promises";
import type { Config } from "../../config/schema.js";
import { personOf } from "../network/person.js";
import {
  type ProcessStatus,
  type ReadOptions,
  type Service,
  ServiceError,
  type SuggestionOptions,
  type Telemetry,
} from "../service/service.js";
import { parseListRecord } from "../store/list-record.js";
import { Impressions } from "./impressions.js";
import { Lists, notFound, type ReadParts } from "./list-finder.js";
import { readNeighbors } from "./read-neighbors.js";
import { type Chosen, Suggestions } from "./read-suggestions.js";
import { explain } from "./why.js";

/** Lists that an export reads at once. Any of them may need a search. */
const EXPORTED_AT_ONCE = 32;

interface ReadContext {
  readonly role: ProcessStatus["role"];
  readonly config: Config;
  readonly telemetry: Telemetry;
}

export class Reads {
  readonly impressions: Impressions;
  readonly #parts: ReadParts & { noteRead(id: string): void };
  readonly #lists: Lists;
  readonly #suggestions: Suggestions;
  readonly #telemetry: Telemetry;

  constructor(parts: ReadParts & { noteRead(id: string): void }, { role, config, telemetry }: ReadContext) {
    this.impressions = new Impressions(parts.store, parts.replica, config);
    if (role === "server") this.impressions.watchLinks();
    this.#parts = parts;
    this.#lists = new Lists(parts, config);
    this.#suggestions = new Suggestions(parts, this.#lists, config);
    this.#telemetry = telemetry;
  }

  async neighbors(id: string, options: ReadOptions): ReturnType<Service["neighbors"]> {
    const list = await readNeighbors(this.#parts, this.#lists, id, options);
    this.#served(id, list.staleMs);
    return list;
  }

  /** A `SuggestionList` as JSON. */
  suggestionsJson(id: string, options: SuggestionOptions): Promise<string> {
    return this.#suggestions.choose(id, options, (chosen) => {
      this.#served(id, chosen.freshness.staleMs);
      return this.#suggestions.json(id, chosen);
    });
  }

  /** An export is no sign that anyone is active, so it does not count as their read. */
  async *allSuggestions(options: ReadOptions): AsyncGenerator<string> {
    await this.#parts.replica.catchUp();
    const { graph } = this.#parts.replica.network;
    const line = (id: string): Promise<string> =>
      this.#suggestions
        .choose(id, options, (chosen: Chosen) => `${this.#suggestions.json(id, chosen)}\n`, true)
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

  async person(id: string): ReturnType<Service["person"]> {
    const { replica } = this.#parts;
    await replica.catchUp();
    await this.#lists.expire();
    const person = personOf(replica.network, id);
    if (!person) throw notFound(id);
    return { ...person, version: replica.network.version };
  }

  why(id: string, other: string): ReturnType<Service["why"]> {
    return explain(this.#parts, this.#lists, this.#suggestions, id, other);
  }

  async apSet(id: string): ReturnType<Service["apSet"]> {
    const { text, freshness } =
      (await this.#lists.stored(id, {})).found ??
      (await this.#lists.search(id, { k: this.#parts.expander.search.k, suggestions: 0 }));
    const record = parseListRecord(text);
    const [size, outside, threshold] = record.apSet;
    return { node: id, size, outside, threshold, room: record.room, ...freshness };
  }

  async pair(source: string, target: string): ReturnType<Service["pair"]> {
    const { replica, expander } = this.#parts;
    await replica.catchUp();
    const bounds = await this.#lists.limited(() => expander.engine.pair(source, target, expander.search));
    if (!bounds) throw notFound(replica.network.graph.indexOf(source) < 0 ? source : target);
    return bounds;
  }

  stop(): void {
    this.impressions.stop();
  }

  #served(id: string, staleMs: number): void {
    this.#parts.noteRead(id);
    this.#telemetry.served?.(staleMs);
  }
}
