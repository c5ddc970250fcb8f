/** The three methods behind one call. */

import { InputError } from "../common/errors.js";
import type { Graph } from "../graph/graph.js";
import type { Where } from "../network/attributes.js";
import type { Network } from "../network/network.js";
import { exactLists } from "./exact-lists.js";
import type { Engine } from "./local/engine.js";
import { paperLists } from "./paper/selection.js";
import { resolveSettings } from "./settings.js";
import type { NeighborList, SearchSettings } from "./types.js";

export const METHODS = ["local", "paper", "exact"] as const;

export interface NeighborOptions extends Partial<SearchSettings> {
  /** Default `local`. */
  readonly method?: (typeof METHODS)[number];
  /** For `paper`: the range T', below the horizon. Default 2.9, 5.95 and 9.75 for the horizons 3, 6 and 10. */
  readonly range?: number;
  /** For `paper`: AP-sets start with the nodes within this many hops. Default 1. */
  readonly hops?: number;
}

export function checkNodes(graph: Graph, ids: readonly string[] = []): void {
  const unknown = ids.findIndex((id) => graph.indexOf(id) < 0);
  if (unknown >= 0)
    throw new InputError(
      `the graph has no node ${JSON.stringify(ids[unknown])}. Ids are text and must match exactly.`,
    );
}

/** Refuses options that are out of range or that the method would ignore. */
export function checkOptions({ method = "local", range, hops, ...given }: NeighborOptions): SearchSettings {
  if (!METHODS.includes(method)) throw new InputError(`method must be local, paper or exact, not ${method}.`);
  if (method !== "paper" && (range ?? hops) !== undefined)
    throw new InputError("range and hops apply to the method paper only.");
  if (method !== "local" && given.budget !== undefined)
    throw new InputError("budget applies to the method local only.");
  return resolveSettings(given);
}

/** The lists of `nodes` in their order, or of all nodes in an order of the method's choice, in batches. */
export async function* neighborLists(
  network: Network,
  engine: Engine,
  nodes: readonly string[] | undefined,
  options: NeighborOptions,
  where: Where = [],
): AsyncGenerator<NeighborList[]> {
  const settings = checkOptions(options);
  const { method = "local", range, hops } = options;
  checkNodes(network.graph, nodes);
  if (method === "local") {
    for await (const batch of engine.stream(settings, nodes, { where })) {
      yield batch.map(({ node, certified, epsilon, neighbors }) => ({ node, certified, epsilon, neighbors }));
    }
    return;
  }
  const { version } = network;
  const ids = nodes ?? network.graph.ids.filter((_, u) => network.graph.isPerson(u));
  for (const list of method === "exact"
    ? exactLists(network, ids, { ...settings, where })
    : paperLists(network, ids, { ...settings, range, hops, where })) {
    yield [list];
    if (network.version !== version)
      throw new InputError(`the graph changed while the method ${method} was reading it.`);
  }
}
