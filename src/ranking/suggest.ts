/** Suggestions for a network in memory. */

import { brief } from "../common/brief.js";
import { InputError } from "../common/errors.js";
import type { Where } from "../network/attributes.js";
import type { Network } from "../network/network.js";
import type { Engine } from "../proximity/local/engine.js";
import { checkNodes } from "../proximity/methods.js";
import { resolveSettings } from "../proximity/settings.js";
import type { Bounds, Expansion, Search, SearchSettings } from "../proximity/types.js";
import { firstSearch, rankedLists } from "./lengthen.js";
import { keepsWithin, type Limits } from "./limits.js";
import { hasOpenConnection } from "./open-connections.js";
import { defaultHorizon, type Order, present, type Ranked } from "./rank.js";
import { builtInOf, checkRanker, type Ranker } from "./ranker.js";
import { type EmptyCause, emptyCause, type Reason, Reasons } from "./reasons.js";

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
  readonly empty?: EmptyCause;
}

export interface SuggestionRequest
  extends Partial<Pick<SearchSettings, "k" | "horizon" | "epsilon">>,
    Order,
    Limits {
  readonly exclude?: readonly string[];
  readonly where?: Where;
}

/** The horizon to search with, if one is asked for. A model of version 1 suits only its own. */
export function horizonFor(ranker: Ranker | undefined, horizon: number | undefined): number | undefined {
  if (ranker?.model && ranker.version === 1 && horizon !== undefined && horizon !== ranker.horizon) {
    throw new InputError(
      `the ranker was tuned at horizon ${ranker.horizon}, not ${horizon}. Leave the horizon out, or tune again.`,
    );
  }
  return builtInOf(ranker) === "mutual-friends" ? ranker?.horizon : (horizon ?? ranker?.horizon);
}

export function suggestionSettings(
  { graph }: Network,
  { ranker, k, horizon, epsilon }: SuggestionRequest,
): SearchSettings {
  checkRanker(ranker, graph.directed);
  return resolveSettings({
    k,
    epsilon,
    horizon: horizonFor(ranker, horizon) ?? defaultHorizon(graph.directed),
  });
}

/** The suggestions of `nodes` in their order, or of all nodes, in batches. */
export async function* suggestionLists(
  network: Network,
  engine: Engine,
  nodes: readonly string[] | undefined,
  request: SuggestionRequest,
): AsyncGenerator<SuggestionList[]> {
  const { graph } = network;
  const { ranker, variety, exclude, where } = request;
  const settings = suggestionSettings(network, request);
  checkNodes(graph, nodes);
  const reasons = new Reasons(network);
  const search = firstSearch(graph, settings, request);

  const isWithin = keepsWithin(network, reasons, request);
  const keeps = (viewer: string, other: string): boolean =>
    (!isWithin || isWithin(viewer, other)) && hasOpenConnection(network, viewer, other, search.horizon);

  function listOf(node: string, ranked: readonly Ranked[]): SuggestionList {
    const listed = present(graph, ranked);
    if (listed.length === 0) return { node, suggestions: [], empty: emptyCause(network, node) };
    const why = reasons.at(
      node,
      listed.map(({ place }) => place),
    );
    const suggestions = listed.map(({ id, score, lower, upper }, i) => ({
      id,
      score: brief(score, Math.round),
      lower,
      upper,
      reason: why[i],
    }));
    return { node, suggestions };
  }

  for await (const batch of engine.stream(search, nodes, { exclude, where })) {
    const ids = batch.map(({ node }) => node);
    const expand = async (further: Search): Promise<Expansion[]> => {
      const parts: Expansion[][] = [];
      for await (const part of engine.stream(further, ids, { exclude, where })) parts.push(part);
      return parts.flat();
    };
    const lists = await rankedLists(
      graph,
      batch,
      { search, ranker, variety, length: settings.k, keeps },
      expand,
    );
    yield ids.flatMap((node, i) => (graph.indexOf(node) < 0 ? [] : listOf(node, lists[i])));
  }
}
