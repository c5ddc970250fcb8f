/** `--horizon auto`: chooses T by how well each finds hidden edges of the graph itself. */

import { seededRandom } from "../common/random.js";
import type { Network } from "../network/network.js";
import { DEFAULT_SETTINGS } from "../proximity/settings.js";
import type { SearchSettings } from "../proximity/types.js";
import { defaultHorizon } from "../ranking/rank.js";
import { difference, estimate, percent, recall } from "./metrics.js";
import { indexesOf, searchUsers } from "./search-users.js";
import { holdOut, sampleUsers } from "./split.js";

interface HorizonOptions extends Partial<Pick<SearchSettings, "k" | "measure">> {
  /** Default 1. */
  readonly seed?: number;
  /** Default 0: in the calling thread. */
  readonly threads?: number;
}

/** Horizons above the default are slow, so each is tried only if the one before it was the best. */
const LADDER = [3, 4, 6, 8, 10];
const USERS = 600;
const FEWEST_EDGES = 200;

/** `reason` is a sentence for the user. The same graph and options give the same answer. */
export async function chooseHorizon(
  { graph }: Pick<Network, "graph">,
  { k = DEFAULT_SETTINGS.k, measure = DEFAULT_SETTINGS.measure, seed = 1, threads = 0 }: HorizonOptions = {},
): Promise<{ horizon: number; reason: string }> {
  const usual = defaultHorizon(graph.directed);
  if (graph.edgeCount < FEWEST_EDGES) {
    const reason = `Horizon ${usual}, the default: it takes ${FEWEST_EDGES} edges to compare horizons.`;
    return { horizon: usual, reason };
  }
  const random = seededRandom(seed);
  const split = holdOut(graph, 0.1, random);
  const users = sampleUsers(split, USERS, random);
  const tried: { horizon: number; recalls: number[]; mean: number }[] = [];
  const leader = () => tried.reduce((best, other) => (other.mean > best.mean ? other : best));
  for (const horizon of LADDER) {
    if (horizon > usual && leader() !== tried.at(-1)) break;
    const search = { ...DEFAULT_SETTINGS, k, measure, horizon };
    const recalls = await searchUsers(split.known, users, { search, threads }, ({ neighbors }, user) =>
      recall(indexesOf(graph, neighbors, k), split.friendsOf(user)),
    );
    tried.push({ horizon, recalls, mean: estimate(recalls).mean });
  }

  const best = leader();
  const lead = difference(best.recalls, tried[LADDER.indexOf(usual)].recalls);
  const horizon = lead.mean > lead.error ? best.horizon : usual;
  const verdict =
    horizon === best.horizon
      ? "it found the most hidden edges"
      : "no other beat this default by more than a standard error";
  const figures = tried.map((it) => `${percent(it.mean)}% at ${it.horizon}`).join(", ");
  const evidence = `Recall@${k} by ${measure} time for ${users.length} users, with a tenth of the edges held out`;
  return { horizon, reason: `Horizon ${horizon}: ${verdict}. ${evidence}: ${figures}.` };
}
