/** Measures orders of suggestions on a split, and picks the cheapest settings that do about as well as the best. */
import type { Ranker } from "../ranking/ranker.js";
import { difference, estimate, percent, recall } from "./metrics.js";
import { suggestTo } from "./search-users.js";
import type { Split } from "./split.js";

/** A costlier setting must raise the recall by this share, and by more than a standard error. */
const WORTH_ITS_COST = 0.005;
/** A costlier setting is also taken if it fills this much more of the lists. */
const FULLER = 0.01;

export interface Panel {
  readonly split: Split;
  readonly users: readonly number[];
  readonly k: number;
  readonly threads: number;
}

export interface Judged {
  readonly ranker: Ranker;
  /** By user. */
  readonly recalls: number[];
  /** The entries of all lists. */
  readonly entries: number;
}

export async function judge({ split, users, k, threads }: Panel, ranker: Ranker): Promise<Judged> {
  const lists = await suggestTo(split.known, users, { ranker, horizon: ranker.horizon, length: k, threads });
  return {
    ranker,
    recalls: lists.map(({ nodes }, i) => recall(nodes, split.friendsOf(users[i]))),
    entries: lists.reduce((sum, { nodes }) => sum + nodes.length, 0),
  };
}

function isClearlyBetter(costlier: Judged, cheaper: Judged): boolean {
  const lead = difference(costlier.recalls, cheaper.recalls);
  const margin = Math.max(lead.error, WORTH_ITS_COST * estimate(cheaper.recalls).mean);
  return lead.mean > margin || (lead.mean > -margin && costlier.entries > (1 + FULLER) * cheaper.entries);
}

/** The first of `tried`, which come cheapest first, that none of the others clearly beats. */
export function cheapest(tried: readonly Judged[]): Judged {
  const holds = (it: Judged, i: number): boolean =>
    !tried.slice(i + 1).some((other) => isClearlyBetter(other, it));
  return tried.find(holds) as Judged;
}

/** Such as "21.0% at 3, 22.4% at 4". */
export const recallsByHorizon = (tried: readonly Judged[]): string =>
  tried.map(({ ranker, recalls }) => `${percent(estimate(recalls).mean)}% at ${ranker.horizon}`).join(", ");
