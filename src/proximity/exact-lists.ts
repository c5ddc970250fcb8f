/** The method `exact`: lists from columns of equation (2). */
import type { Network } from "../network/network.js";
import { precisionFor, timeBounds } from "./bounds.js";
import { exactGains, gainsTo } from "./exact.js";
import { type Eligibility, eligibility, type Gains, nearest } from "./nearest.js";
import { farthest } from "./settings.js";
import type { NeighborList, SearchSettings } from "./types.js";

/** About how many columns one list needs when they are computed on demand. */
const COLUMNS_PER_LIST = 100;
/** The rows of gains held at once take at most 256 MiB. */
const CELLS = 2 ** 25;
/** Covers sums over 8 million friends in each of 16 rounds. */
const ROUNDING = 2e-8;

type Row = Omit<Gains, "idOf">;

/** One column bounds a whole row: g(i,j) ≤ g(j,i) · d(j) ÷ d(i) · max R_j ÷ R_i, and 2 ≤ R ≤ T − 1 past R(1). */
function rowOnDemand({ graph }: Network, source: number, { horizon, measure }: SearchSettings): Row {
  const { adjacency } = graph;
  const { degree } = adjacency;
  const back = gainsTo(adjacency, source, horizon);
  const counted = measure === "commute" ? 1 : 0;
  const most = Math.max(1, (horizon - 1) / 2) * (1 + ROUNDING);
  return {
    optimistic: (node) =>
      back[node] === 0 ? 0 : back[node] * (counted + (most * degree[node]) / degree[source]),
    exact: (node) => gainsTo(adjacency, node, horizon)[source] + counted * back[node],
  };
}

function* rowsOf(network: Network, sources: readonly number[], settings: SearchSettings): Generator<Row> {
  const { adjacency } = network.graph;
  if (sources.length * COLUMNS_PER_LIST < adjacency.size) {
    for (const source of sources) yield rowOnDemand(network, source, settings);
    return;
  }
  const step = Math.ceil(CELLS / adjacency.size);
  for (let first = 0; first < sources.length; first += step) {
    for (const row of exactGains(
      adjacency,
      sources.slice(first, first + step),
      settings.horizon,
      settings.measure,
    )) {
      yield { optimistic: (node) => row[node], exact: (node) => row[node] };
    }
  }
}

/** One list per node, in their order. The network must not change while they are read. */
export function* exactLists(
  network: Network,
  nodes: readonly string[],
  settings: SearchSettings & Eligibility,
): Generator<NeighborList> {
  const { ids } = network.graph;
  const sources = nodes.map((id) => network.graph.indexOf(id));
  let at = 0;
  for (const row of rowsOf(network, sources, settings)) {
    const isEligible = eligibility(network, sources[at], settings);
    const inReach: number[] = [];
    for (let node = 0; node < ids.length; node++)
      if (row.optimistic(node) > 0 && isEligible(node)) inReach.push(node);
    const { entries } = nearest(inReach, settings.k, { ...row, idOf: (node) => ids[node] });
    const precision = precisionFor((entries.at(-1)?.gain ?? 0) / 1000);
    const neighbors = entries.map(({ node, gain }) => ({
      id: ids[node],
      ...timeBounds(farthest(settings), gain * (1 - ROUNDING), gain * (1 + ROUNDING), precision),
    }));
    yield { node: nodes[at++], certified: true, epsilon: settings.epsilon, neighbors };
  }
}
