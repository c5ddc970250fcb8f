/** A node's cached lists, as the JSON that an application can read straight from Redis. */
import type { Expansion } from "../proximity/types.js";

export interface ListRecord {
  /** Always the first field, where the stores read it without parsing the rest. */
  readonly version: number;
  readonly certified: boolean;
  readonly epsilon: number | null;
  readonly neighbors: readonly (readonly [id: string, lower: number, upper: number])[];
  readonly suggestions: readonly (readonly [id: string, lower: number, upper: number, score: number])[];
  readonly apSet: readonly [size: number, outside: number, threshold: number];
  readonly room: number;
  readonly floor: number;
  /** The ranker that ordered the suggestions, unless it was the default one. */
  readonly ranker?: string;
  /** Where a model gave the scores: the smallest hitting gain among the first `k` suggestions. */
  readonly cutoff?: number;
}

/** Five digits, toward zero, so that less room is claimed than there is. */
export function brief(value: number): number {
  let scale = 1;
  while (Math.abs(value) * scale < 1e4 && scale < 1e22) scale *= 10;
  return scale < 1e22 ? Math.trunc(value * scale) / scale : value;
}

export function toListRecord(
  version: number,
  { certified, epsilon, neighbors, apSet, room, floor }: Expansion,
  suggestions: readonly { id: string; lower: number; upper: number; score: number }[],
  { ranker, cutoff }: Pick<ListRecord, "ranker" | "cutoff"> = {},
): ListRecord {
  return {
    version,
    certified,
    epsilon,
    neighbors: neighbors.map(({ id, lower, upper }) => [id, lower, upper]),
    suggestions: suggestions.map(({ id, lower, upper, score }) => [id, lower, upper, brief(score)]),
    apSet: [apSet.size, apSet.outside, brief(apSet.threshold)],
    room: brief(room),
    floor: brief(floor),
    ranker,
    cutoff: cutoff && brief(cutoff),
  };
}

export const parseListRecord = (text: string): ListRecord => JSON.parse(text);

export const recordVersion = (text: string): number =>
  Number.parseInt(text.slice('{"version":'.length, 32), 10);

/** A suggestion whose values are still JSON text. */
export interface RawSuggestion {
  readonly id: string;
  readonly idJson: string;
  readonly lower: string;
  readonly upper: string;
  readonly score: string;
}

/** No id can hold this, because JSON escapes its quotes. */
const SUGGESTIONS = '"suggestions":[';
const SUGGESTION = /\[("(?:[^"\\]|\\.)*"),([^,]+),([^,]+),([^\]]+)\],?/y;

/**
 * The first `k` suggestions of a record that are shown, and how many it took to find them. Parsing the
 * whole record and printing its numbers again would take a third of a cached read's time.
 */
export function rawSuggestions(
  text: string,
  k: number,
  isShown: (id: string) => boolean,
): { shown: RawSuggestion[]; read: number } {
  const shown: RawSuggestion[] = [];
  let read = 0;
  SUGGESTION.lastIndex = text.indexOf(SUGGESTIONS) + SUGGESTIONS.length;
  for (; shown.length < k; read++) {
    const entry = SUGGESTION.exec(text);
    if (!entry) break;
    const idJson = entry[1];
    const id: string = idJson.includes("\\") ? JSON.parse(idJson) : idJson.slice(1, -1);
    if (isShown(id)) shown.push({ id, idJson, lower: entry[2], upper: entry[3], score: entry[4] });
  }
  return { shown, read };
}
