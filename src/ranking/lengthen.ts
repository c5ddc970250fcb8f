/**
 * Lists of any length, of which a shorter one is always the start of a longer one. A search's gains are
 * close bounds that vary with the length asked for, so no list is searched for at its own length: it is
 * the first search's people, and then the new ones of each further search in a fixed series.
 */
import { giveWay } from "../common/give-way.js";
import type { Graph } from "../graph/graph.js";
import { DEFAULT_SETTINGS, isShort, MAX_K } from "../proximity/settings.js";
import type { Expansion, Search, SearchSettings } from "../proximity/types.js";
import { append, byGain, candidateSearch, type Order, type Ranked, rank } from "./rank.js";
import { hasModel, keepsDefaultOrder } from "./ranker.js";

const FURTHER_CANDIDATES = [30, 120, 400, MAX_K];

/** The first search where no list is stored: that for a list of the default length. */
export function firstSearch(graph: Graph, settings: SearchSettings, order: Order = {}): Search {
  const { k } = DEFAULT_SETTINGS;
  // An exact search that nothing reorders gives the same start at any length.
  const length =
    isShort(settings) && !graph.directed && !order.variety && keepsDefaultOrder(order.ranker)
      ? settings.k
      : k;
  return { ...settings, k, ...candidateSearch(order, length, graph.directed), candidatesOnly: true };
}

/** Whom a list may hold. Others take the places of those who are left out. */
export type Keeps = (viewer: string, other: string) => boolean;

interface Asked extends Order {
  /** What the expansions were searched with. It must not depend on `length`. */
  readonly search: Search;
  readonly length: number;
  readonly keeps?: Keeps;
  /** Whether requests go first. */
  readonly inBackground?: boolean;
}

/**
 * Up to `length` suggestions for each of `expansions`. `expand` repeats the search for all of their nodes
 * with other settings, and is called only if the first search found too few.
 */
export async function rankedLists(
  graph: Graph,
  expansions: readonly Expansion[],
  { search, ranker, variety, length, keeps, inBackground }: Asked,
  expand: (search: Search) => Promise<readonly Expansion[]>,
): Promise<Ranked[][]> {
  const lists: Ranked[][] = [];
  for (const expansion of expansions) {
    if (inBackground) await giveWay();
    lists.push(rank(graph, expansion, { ranker, variety }));
  }
  const kept = (list: Ranked[], i: number): Ranked[] =>
    keeps ? list.filter(({ id }) => keeps(expansions[i].node, id)) : list;
  let asked = (search.byMutuals ? search.followers : search.candidates) ?? 0;
  let latest: readonly (Expansion | undefined)[] = expansions;
  for (const candidates of FURTHER_CANDIDATES) {
    if (candidates <= asked) continue;
    const mayGrow = (list: Ranked[], i: number): boolean =>
      (latest[i]?.candidates.length ?? 0) >= asked && kept(list, i).length < length;
    if (!lists.some(mayGrow)) break;
    const further = await expand(
      search.byMutuals
        ? { ...search, followers: candidates }
        : { ...search, candidates, forRanker: false, withShares: false, withShapes: false, followers: 0 },
    );
    const byNode = new Map(further.map((expansion) => [expansion.node, expansion]));
    latest = expansions.map(({ node }) => byNode.get(node));
    latest.forEach((expansion, i) => {
      if (!expansion) return;
      const more = search.byMutuals ? rank(graph, expansion, { ranker }) : byGain(graph, expansion);
      append(lists[i], widened(more, expansions[i].room - expansion.room, search), hasModel(ranker));
    });
    asked = candidates;
  }
  return lists.map((list, i) => kept(list, i).slice(0, length));
}

/** A stored list is kept for as long as the first search's room lasts, so all its bounds need that room. */
export function widened(list: Ranked[], room: number, { horizon }: Search): Ranked[] {
  if (room <= 0) return list;
  return list.map((entry) => ({
    ...entry,
    lower: Math.max(0, Math.floor((entry.lower - room) * 1e6) / 1e6),
    upper: Math.min(2 * horizon, Math.ceil((entry.upper + room) * 1e6) / 1e6),
  }));
}
