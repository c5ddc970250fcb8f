/**
 * Lists of any length, of which a shorter one is always the start of a longer one. A search's gains are
 * close bounds that vary with the length asked for, so no list is searched for at its own length: it is
 * the first search's people, and then the new ones of each further search in a fixed series.
 */
import type { Graph } from "../graph/graph.js";
import { MAX_K } from "../proximity/settings.js";
import type { Expansion, Search } from "../proximity/types.js";
import { byGain, type Ranked, rank } from "./rank.js";
import type { Ranker } from "./ranker.js";

const FURTHER_CANDIDATES = [30, 120, 400, MAX_K];

interface Asked {
  /** What the expansions were searched with. It must not depend on `length`. */
  readonly search: Search;
  readonly ranker?: Ranker;
  readonly length: number;
}

/**
 * Up to `length` suggestions for each of `expansions`. `expand` repeats the search for all of their nodes
 * with other settings, and is called only if the first search found too few.
 */
export async function rankedLists(
  graph: Graph,
  expansions: readonly Expansion[],
  { search, ranker, length }: Asked,
  expand: (search: Search) => Promise<readonly Expansion[]>,
): Promise<Ranked[][]> {
  const lists = expansions.map((expansion) => rank(graph, expansion, ranker));
  let asked = search.candidates ?? 0;
  let latest: readonly (Expansion | undefined)[] = expansions;
  for (const candidates of FURTHER_CANDIDATES) {
    if (candidates <= asked) continue;
    const mayGrow = (list: Ranked[], i: number): boolean =>
      list.length < length && (latest[i]?.candidates.length ?? 0) >= asked;
    if (!lists.some(mayGrow)) break;
    const further = await expand({ ...search, candidates, forRanker: false });
    const byNode = new Map(further.map((expansion) => [expansion.node, expansion]));
    latest = expansions.map(({ node }) => byNode.get(node));
    latest.forEach((expansion, i) => {
      if (!expansion) return;
      const more = byGain(graph, expansion);
      append(lists[i], widened(more, expansions[i].room - expansion.room, search), Boolean(ranker?.model));
    });
    asked = candidates;
  }
  return lists.map((list) => list.slice(0, length));
}

/** Adds the people that the list lacks, with scores that go on falling. A model's scores are like logarithms. */
function append(list: Ranked[], more: readonly Ranked[], isLogarithmic: boolean): void {
  const listed = new Set(list.map(({ id }) => id));
  const added = more.filter(({ id }) => !listed.has(id));
  const last = list.at(-1)?.score ?? Number.POSITIVE_INFINITY;
  const logOf = ({ score }: Ranked): number => Math.log(score + Number.MIN_VALUE);
  for (const entry of added) {
    const score =
      isLogarithmic && listed.size > 0 ? last + logOf(entry) - logOf(added[0]) : Math.min(last, entry.score);
    list.push({ ...entry, score });
  }
}

/** A stored list is kept for as long as the first search's room lasts, so all its bounds need that room. */
function widened(list: Ranked[], room: number, { horizon }: Search): Ranked[] {
  if (room <= 0) return list;
  return list.map((entry) => ({
    ...entry,
    lower: Math.max(0, Math.floor((entry.lower - room) * 1e6) / 1e6),
    upper: Math.min(2 * horizon, Math.ceil((entry.upper + room) * 1e6) / 1e6),
  }));
}
