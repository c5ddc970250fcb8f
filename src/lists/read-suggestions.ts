/** Answers with a page of suggestions. Rules, filters and impressions are applied on every read. */
import type { Config } from "../../config/schema.js";
import { textHash } from "../common/text-hash.js";
import { MAX_K } from "../proximity/settings.js";
import { Popular } from "../ranking/popular.js";
import { emptyCause, Reasons } from "../ranking/reasons.js";
import type { Freshness, SuggestionList, SuggestionOptions } from "../service/service.js";
import { encodeCursor, MOST_PAGED, parseCursor } from "./cursor.js";
import type { Found, Lists, ReadParts } from "./list-finder.js";
import { SPARE_SUGGESTIONS } from "./list-maker.js";
import { MOST_PLACES_SUNK, pageOf, type Sinking, withFallingScores } from "./page.js";
import { countAt, parseShowings } from "./showings.js";
import { type Entry, entriesIn } from "./stored-entries.js";
import { suggestionJson } from "./suggestion-json.js";

const FIRST_PAGE: ReadonlySet<number> = new Set();
const NONE: readonly never[] = [];

/** A page before it has reasons. */
export interface Chosen extends Pick<SuggestionList, "ranker" | "next" | "empty" | "fallback"> {
  readonly entries: readonly Entry[];
  readonly freshness: Freshness;
  readonly sinking?: Sinking;
}

const listIn = ({ text, freshness }: Found): ReturnType<typeof entriesIn> & { freshness: Freshness } => {
  const { entries, ranker } = entriesIn(text);
  return { entries, ranker, freshness };
};

export class Suggestions {
  readonly reasons: Reasons;
  readonly #parts: ReadParts;
  readonly #lists: Lists;
  readonly #config: Config;
  readonly #popular: Popular;

  constructor(parts: ReadParts, lists: Lists, config: Config) {
    this.#parts = parts;
    this.#lists = lists;
    this.#config = config;
    this.reasons = new Reasons(parts.replica.network);
    this.#popular = new Popular(parts.replica.network);
  }

  /** A `SuggestionList` as JSON. Call it in the turn in which `choose` resolved, while its people still exist. */
  json(node: string, { entries, freshness, ranker, next, empty, fallback }: Chosen): string {
    const reasons = this.reasons.of(
      node,
      entries.map(([id]) => id),
    );
    let list = "";
    for (let i = 0; i < entries.length; i++)
      list += (i > 0 ? "," : "") + suggestionJson(entries[i], reasons[i]);
    const { version, stale, validThrough, staleMs } = freshness;
    const rest = JSON.stringify({ version, stale, validThrough, staleMs, ranker, next, empty, fallback });
    return `{"node":${JSON.stringify(node)},"suggestions":[${list}],${rest.slice(1)}`;
  }

  /** Chooses a page, and calls `use` with it before the graph can change. */
  async choose<T>(
    id: string,
    options: SuggestionOptions,
    use: (chosen: Chosen) => T,
    patient = false,
  ): Promise<T> {
    const { network } = this.#parts.replica;
    const storedK = this.#parts.expander.search.k;
    const { k = storedK, exclude = NONE, where = NONE, cursor } = options;
    const before = cursor === undefined ? FIRST_PAGE : parseCursor(id, cursor);
    const excluded = exclude.length === 0 ? undefined : new Set(exclude);
    const isShown = (other: string): boolean =>
      !excluded?.has(other) &&
      !(before.size > 0 && before.has(textHash(other))) &&
      network.isEligible(id, other) &&
      (where.length === 0 || network.attributes.has(other, where));

    const stored = await this.#lists.stored(id, options);
    const showings = stored.impressions === undefined ? undefined : parseShowings(stored.impressions);
    const now = Date.now();
    const { impressionDays, impressionLimit: limit } = this.#config;
    const sinking = showings && {
      limit,
      countOf: (other: string) => countAt(showings.get(textHash(other)), now, impressionDays),
    };
    // Unless someone sinks, one entry beyond the page is all that it takes to know that more follow.
    const needed = sinking ? Number.POSITIVE_INFINITY : k + 1;
    const cut = (entries: readonly Entry[], isComplete: boolean) => {
      const shown: Entry[] = [];
      for (let i = 0; i < entries.length && shown.length < needed; i++)
        if (isShown(entries[i][0])) shown.push(entries[i]);
      return pageOf(shown, { k, offset: before.size, isComplete, sinking });
    };

    let list = stored.found && listIn(stored.found);
    let page =
      list && cut(list.entries, !list.freshness.stale && list.entries.length < storedK + SPARE_SUGGESTIONS);
    // With no search to spare, a short first page is better than a refusal.
    const makesDo =
      this.#lists.isBusy &&
      !patient &&
      k <= storedK &&
      before.size === 0 &&
      (list?.freshness.stale || sinking);
    if (!list || !page || !(page.isFinal || makesDo)) {
      const suggestions = Math.min(
        MAX_K,
        before.size + k + 1 + (showings ? showings.size + MOST_PLACES_SUNK : 0),
      );
      const searched = listIn(
        await this.#lists.search(id, { k: storedK, suggestions, exclude, where }, patient),
      );
      // Two searches differ in their last digits, so a stored list that holds stays the start of a longer one.
      if (!list || list.freshness.stale || list.entries.length === 0) list = searched;
      const listed = new Set(list.entries.map(([other]) => other));
      const longer = [...list.entries, ...searched.entries.filter(([other]) => !listed.has(other))];
      page = cut(withFallingScores(longer), searched.entries.length < suggestions);
    }

    const { freshness, ranker } = list;
    let causes: Pick<Chosen, "empty" | "fallback"> | undefined;
    if (page.entries.length === 0 && (before.size === 0 || list.entries.length === 0)) {
      causes = { empty: emptyCause(network.graph, id) };
      if (this.#config.fallback === "popular") {
        causes = { ...causes, fallback: "popular" };
        page = cut(this.#popularEntries(), true);
      }
    }
    const { entries, hasMore } = page;
    const goesOn = hasMore && entries.length > 0 && before.size + entries.length < MOST_PAGED;
    const next = goesOn
      ? encodeCursor(
          id,
          before,
          entries.map(([other]) => other),
        )
      : null;
    return use({ entries, freshness, ranker, next, sinking, ...causes });
  }

  #popularEntries(): Entry[] {
    const time = 2 * this.#parts.expander.search.horizon;
    return this.#popular.ids().map((id) => [id, time, time, 0]);
  }
}
