/** Suggestions for a network in memory. */
import { InputError } from "../graph/errors.js";
import type { Network } from "../graph/network.js";
import type { Engine } from "../proximity/local/engine.js";
import { checkNodes } from "../proximity/methods.js";
import { DEFAULT_SETTINGS, resolveSettings } from "../proximity/settings.js";
import type { Bounds, Expansion, SearchSettings } from "../proximity/types.js";
import { rankedLists } from "./lengthen.js";
import { candidateSearch } from "./rank.js";
import type { Ranker } from "./ranker.js";
import { emptyCause, MutualFriends, type Reason } from "./reasons.js";

export interface Suggestion extends Bounds {
  readonly id: string;
  /** Larger is better: the hitting gain, or the ranker's score. The bounds are on the commute time. */
  readonly score: number;
  readonly reason: Reason;
}

export interface SuggestionList {
  readonly node: string;
  /** Best first. */
  readonly suggestions: readonly Suggestion[];
  /** Why the search found nobody. */
  readonly empty?: "no-friends" | "nobody-in-reach";
}

/** The horizon to search with: a ranker's candidates must come from the horizon that it learned on. */
export function horizonFor(ranker: Ranker | undefined, horizon: number | undefined): number | undefined {
  if (ranker?.model && horizon !== undefined && horizon !== ranker.horizon) {
    throw new InputError(
      `the ranker was tuned at horizon ${ranker.horizon}, not ${horizon}. Leave the horizon out, or tune again.`,
    );
  }
  return horizon ?? ranker?.horizon;
}

/** The suggestions of `nodes` in their order, or of all nodes, in batches. */
export async function* suggestionLists(
  network: Network,
  engine: Engine,
  nodes: readonly string[] | undefined,
  {
    ranker,
    k,
    horizon,
    epsilon,
  }: Partial<Pick<SearchSettings, "k" | "horizon" | "epsilon">> & { ranker?: Ranker },
): AsyncGenerator<SuggestionList[]> {
  const { graph } = network;
  const settings = resolveSettings({ k, epsilon, horizon: horizonFor(ranker, horizon) });
  checkNodes(graph, nodes);
  const mutualFriends = new MutualFriends(network);
  const first = DEFAULT_SETTINGS.k;
  const search = { ...settings, k: first, ...candidateSearch(ranker, first) };
  for await (const batch of engine.stream(search, nodes)) {
    const ids = batch.map(({ node }) => node);
    const lists = await rankedLists(graph, batch, { search, ranker, length: settings.k }, async (further) => {
      const found: Expansion[][] = [];
      for await (const part of engine.stream(further, ids)) found.push(part);
      return found.flat();
    });
    yield ids
      .map((node, i) => ({ node, ranked: lists[i].filter(({ id }) => graph.indexOf(id) >= 0) }))
      .filter(({ node }) => graph.indexOf(node) >= 0)
      .map(({ node, ranked }) => {
        if (ranked.length === 0) return { node, suggestions: [], empty: emptyCause(graph, node) };
        const reasons = mutualFriends.of(
          node,
          ranked.map(({ id }) => id),
        );
        const suggestions = ranked.map(({ id, score, lower, upper }, i) => ({
          id,
          score: Number(score.toPrecision(5)),
          lower,
          upper,
          reason: reasons[i],
        }));
        return { node, suggestions };
      });
  }
}
