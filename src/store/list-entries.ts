import { brief } from "../common/brief.js";
import type { ListEntries } from "../planner/plan.js";
import { farthest } from "../proximity/settings.js";
import type { SearchSettings } from "../proximity/types.js";
import type { ListRecord } from "./list-record.js";

/** A record's times are rounded outward by less than this share of its floor, or by this much if that is tiny. */
const ROUNDING = { share: 1e-3, least: 1e-12 };

/** What the planner keeps of a record. See `ListFacts`. */
export function entriesOf(
  { neighbors, suggestions, apSet, room, floor, cutoff }: ListRecord,
  settings: Pick<SearchSettings, "k" | "horizon" | "measure">,
): ListEntries | undefined {
  if (room === 0) return undefined;
  const slack = room + ROUNDING.share * floor + ROUNDING.least;
  const ids: string[] = [];
  let nearFloor = 0;
  for (let i = neighbors.length - 1; i >= 0; i--) {
    ids.push(neighbors[i][0]);
    if (neighbors[neighbors.length - 1][2] - neighbors[i][2] < slack) nearFloor = ids.length;
  }
  for (const [id] of suggestions) if (!ids.includes(id)) ids.push(id);
  const outside = brief(Math.max(0, farthest(settings) - apSet[1] - slack));
  return [outside, cutoff ?? suggestions[settings.k - 1]?.[3] ?? 0, neighbors.length, nearFloor, ids];
}
