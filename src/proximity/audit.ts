/** Checks lists against float64 values from complete walks, at a cost that suits graphs of any size. */
import type { Network } from "../network/network.js";
import { type Eligibility, eligibility, nearest } from "./nearest.js";
import { PreciseSearch } from "./precise.js";
import { farthest } from "./settings.js";
import type { NeighborList, SearchSettings } from "./types.js";

/** Returns a function that says, in sentences, how a list breaks the promise. The network must not change. */
export function auditor(
  network: Network,
  settings: SearchSettings & Eligibility,
): (list: Pick<NeighborList, "node" | "certified" | "neighbors">) => string[] {
  const { graph } = network;
  const precise = new PreciseSearch(graph.adjacency, settings.horizon);
  const gains = precise.gainsIn(settings.measure, (node) => graph.ids[node]);
  return ({ node: owner, certified, neighbors }) => {
    const source = graph.indexOf(owner);
    if (source < 0) return ["it has a list, but is not in the graph"];
    const reached = precise.walkFrom(source);
    const isEligible = eligibility(network, source, settings);
    const problems: string[] = [];
    const listed = new Set<number>();
    let floor = neighbors.length < settings.k ? 0 : Number.POSITIVE_INFINITY;
    for (const { id, lower, upper } of neighbors) {
      const node = graph.arrivalOf(id);
      if (node < 0 || !isEligible(node)) {
        problems.push(`${JSON.stringify(id)} is listed, but not eligible`);
        continue;
      }
      const time = farthest(settings) - gains.exact(node);
      if (time < lower || time > upper)
        problems.push(`${JSON.stringify(id)} is at ${time}, outside [${lower}, ${upper}]`);
      listed.add(node);
      floor = Math.min(floor, gains.exact(node));
    }
    const allowed = (1 + settings.epsilon) * precise.around(floor)[1];
    const rivals = reached.filter(
      (node) => gains.optimistic(node) > allowed && !listed.has(node) && isEligible(node),
    );
    const [best] = certified ? nearest(rivals, 1, gains).entries : [];
    if (best && best.gain > allowed) {
      problems.push(
        `${JSON.stringify(graph.ids[best.node])} is left out with gain ${best.gain}, against ${floor} in the list`,
      );
    }
    return problems;
  };
}
