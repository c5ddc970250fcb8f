/** Answers with a page of suggestions. Rules, filters and impressions are applied on every read. */

import type { Config } from "../../config/schema.js";
import { textHash } from "../common/text-hash.js";
import { DEFAULT_RANKER } from "../network/rankers.js";
import { MAX_K } from "../proximity/settings.js";
import type { Keeps } from "../ranking/lengthen.js";
import { keepsWithin } from "../ranking/limits.js";
import { Popular } from "../ranking/popular.js";
import { emptyCause, type Reasons } from "../ranking/reasons.js";
import { Similar } from "../ranking/similar.js";
import type { Freshness, SuggestionList, SuggestionOptions } from "./answers.js";
import { lengthOfPage, nextCursor, parseCursor } from "./cursor.js";
import type { ListFinder, ReadParts } from "./list-finder.js";
import { SPARE_SUGGESTIONS } from "./list-maker.js";
import { MOST_PLACES_SUNK, type Page, pageOf, type Sinking, withFallingScores } from "./page.js";
import { countAt, parseShowings } from "./showings.js";
import { type Entry, entriesIn } from "./stored-entries.js";

/** A page before it has reasons. */
export interface Chosen extends Pick<SuggestionList, "ranker" | "next" | "empty" | "fallback"> {
  readonly entries: readonly Entry[];
  readonly freshness: Freshness;
  readonly sinking?: Sinking;
}

/** A ranked list, before the rules are applied. */
interface RankedList {
  readonly entries: readonly Entry[];
  /** Whether nobody follows the entries. */
  readonly isComplete: boolean;
  readonly ranker: string;
  readonly freshness: Freshness;
}

interface Request {
  readonly id: string;
  readonly k: number;
  readonly options: SuggestionOptions;
  /** The hashes of the people on earlier pages. */
  readonly before: ReadonlySet<number>;
  readonly sinking?: Sinking;
  readonly keeps?: Keeps;
  /** Whether the rules and the request's filters let this person be shown. */
  allows(other: string): boolean;
}

export class SuggestionReader {
  readonly #popular: Popular;
  readonly #similar: Similar;

  constructor(
    private readonly parts: ReadParts,
    private readonly finder: ListFinder,
    private readonly reasons: Reasons,
    private readonly config: Config,
  ) {
    this.#popular = new Popular(parts.replica.network);
    this.#similar = new Similar(parts.replica.network, this.#popular);
  }

  /** Chooses a page, and calls `use` with it before the graph can change. */
  async read<T>(id: string, options: SuggestionOptions, use: (chosen: Chosen) => T): Promise<T> {
    const before = parseCursor(id, options.cursor);
    const stored = await this.finder.stored(id, options);
    const found = this.finder.usable(stored, options);
    const request = this.#requestOf(id, options, before, stored.impressions);
    const isShown = (other: string): boolean =>
      request.allows(other) && this.parts.maker.mayReveal(id, other);

    let list = found && this.#listIn(found.text, found.freshness);
    let page = list && cut(list, request, isShown);
    if (!list || !page || !(page.isFinal || this.#makesDo(list, request))) {
      list = await this.#search(request, list);
      page = cut(list, request, isShown);
    }
    // A later page is also empty at the end of an ordinary list, which the fallback must not continue.
    const isEmpty =
      page.entries.length === 0 && (before.size === 0 || !list.entries.some(([other]) => isShown(other)));
    const empty = isEmpty ? emptyCause(this.parts.replica.network, id) : undefined;
    const fallback =
      empty && empty !== "suspended" && this.config.fallback !== "none" ? this.config.fallback : undefined;
    if (fallback) page = cut(this.#fallbackList(id), request, request.allows);

    const next = page.hasMore ? nextCursor(id, before, page.entries) : null;
    const { freshness, ranker } = list;
    return use({ entries: page.entries, freshness, ranker, next, empty, fallback, sinking: request.sinking });
  }

  #requestOf(
    id: string,
    options: SuggestionOptions,
    before: ReadonlySet<number>,
    impressions?: string,
  ): Request {
    const { network } = this.parts.replica;
    const { k = this.parts.maker.search.k, exclude, where } = options;
    const excluded = exclude && new Set(exclude);
    const keeps = keepsWithin(network, this.reasons, options);
    const allows = (other: string): boolean =>
      !excluded?.has(other) &&
      network.isEligible(id, other) &&
      (!where || network.attributes.has(other, where)) &&
      (!keeps || keeps(id, other));
    const sinking = impressions === undefined ? undefined : this.#sinkingOf(impressions);
    return { id, k: lengthOfPage(k, before), options, before, sinking, keeps, allows };
  }

  #sinkingOf(impressions: string): Sinking {
    const { impressionDays, impressionLimit: limit } = this.config;
    const [showings, now] = [parseShowings(impressions), this.parts.store.now()];
    const countOf = (other: string): number => countAt(showings.get(textHash(other)), now, impressionDays);
    return { limit, people: showings.size, countOf };
  }

  #listIn(text: string, freshness: Freshness): RankedList {
    const asked = this.parts.maker.search.k + SPARE_SUGGESTIONS;
    const { entries, ranker } = entriesIn(text);
    return { entries, ranker, freshness, isComplete: !freshness.stale && entries.length < asked };
  }

  /** With no search to spare, a short first page is better than a refusal. */
  #makesDo({ freshness }: RankedList, { k, options, before, sinking }: Request): boolean {
    const isFirstPage = k <= this.parts.maker.search.k && before.size === 0;
    return this.finder.slots.refuses(options) && isFirstPage && (freshness.stale || sinking !== undefined);
  }

  /** Searches for a list that is long enough for the page. */
  async #search(
    { id, k, options, before, sinking, keeps }: Request,
    stored?: RankedList,
  ): Promise<RankedList> {
    const suggestions = Math.min(
      MAX_K,
      before.size + k + 1 + (sinking ? sinking.people + MOST_PLACES_SUNK : 0),
    );
    const { record, freshness } = await this.finder.search(id, {
      ...options,
      k: undefined,
      suggestions,
      keeps,
    });
    const { suggestions: entries, ranker = DEFAULT_RANKER } = record;
    const isComplete = entries.length < suggestions;
    // Two searches differ in their last digits, so a stored list that holds stays the start of a longer one.
    if (!stored || stored.freshness.stale || stored.entries.length === 0)
      return { entries: withFallingScores(entries), ranker, freshness, isComplete };
    const listed = new Set(stored.entries.map(([other]) => other));
    const longer = [...stored.entries, ...entries.filter(([other]) => !listed.has(other))];
    return { ...stored, entries: withFallingScores(longer), isComplete };
  }

  #fallbackList(viewer: string): Pick<RankedList, "entries" | "isComplete"> {
    const time = 2 * this.parts.maker.search.horizon;
    const ids = this.config.fallback === "similar" ? this.#similar.ids(viewer) : this.#popular.ids();
    return { entries: ids.map((id) => [id, time, time, 0]), isComplete: true };
  }
}

/** Applies the rules to a list, and cuts the requested page from what is left. */
function cut(
  { entries, isComplete }: Pick<RankedList, "entries" | "isComplete">,
  { k, before, sinking }: Request,
  isShown: (other: string) => boolean,
): Page {
  // Unless someone sinks, one entry beyond the page is all that it takes to know that more follow.
  const needed = sinking ? Number.POSITIVE_INFINITY : k + 1;
  const shown: Entry[] = [];
  for (let i = 0; i < entries.length && shown.length < needed; i++) {
    const [other] = entries[i];
    if (!(before.size > 0 && before.has(textHash(other))) && isShown(other)) shown.push(entries[i]);
  }
  return pageOf(shown, { k, offset: before.size, isComplete, sinking });
}
