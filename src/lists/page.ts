/** Cuts one page from a ranked list. Whatever its length, a page is the start of one and the same order. */
import type { Entry } from "./stored-entries.js";

/** Just under the limit of showings, a person has sunk this many places: as many as a stored list has to spare. */
export const MOST_PLACES_SUNK = 5;
/** At the limit, a person comes after this many others, and in a shorter list last, but never in the top ten. */
const PLACE_OF_IGNORED = 30;
const TOP = 10;

export interface Sinking {
  /** The ignored showings of this id. */
  countOf(id: string): number;
  readonly limit: number;
  /** How many people have any. */
  readonly people: number;
}

interface Asked {
  readonly k: number;
  /** How many people the pages before have listed. */
  readonly offset: number;
  /** Whether nobody follows the entries. */
  readonly isComplete: boolean;
  readonly sinking?: Sinking;
}

export interface Page {
  readonly entries: readonly Entry[];
  /** Whether further entries could not change the page. */
  readonly isFinal: boolean;
  readonly hasMore: boolean;
}

/** `entries` are those that may be shown, best first. */
export function pageOf(entries: readonly Entry[], { k, offset, isComplete, sinking }: Asked): Page {
  if (sinking === undefined) {
    return {
      entries: entries.slice(0, k),
      isFinal: isComplete || entries.length >= k,
      hasMore: !isComplete || entries.length > k,
    };
  }
  const { countOf, limit } = sinking;
  const ignored = entries.filter(([id]) => countOf(id) >= limit);
  const others = entries
    .filter(([id]) => countOf(id) < limit)
    .map((entry, place) => ({
      entry,
      place: place + (MOST_PLACES_SUNK * countOf(entry[0])) / Math.max(1, limit - 1),
    }))
    .sort((a, b) => a.place - b.place);
  const ordered = others.map(({ entry }) => entry);
  const ignoredAt = Math.max(0, PLACE_OF_IGNORED - offset);
  if (isComplete ? offset + ordered.length >= TOP : ordered.length >= ignoredAt)
    ordered.splice(ignoredAt, 0, ...ignored);
  // The next entry would have the place `others.length` at best.
  const isFinal = isComplete || (others.length >= k && others[k - 1].place <= others.length);
  return {
    entries: withFallingScores(ordered.slice(0, k)),
    isFinal,
    hasMore: !isComplete || ordered.length > k,
  };
}

/** An app that sorts by score must get the order that it was given. */
export function withFallingScores(entries: readonly Entry[]): Entry[] {
  let least = Number.POSITIVE_INFINITY;
  return entries.map(([id, lower, upper, score]) => {
    least = Math.min(least, Number(score));
    return [id, lower, upper, least];
  });
}
