/** A node's cached lists, as the JSON that an application can read straight from Redis. */
import { brief } from "../common/brief.js";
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
