/** People who are candidates for a reason other than their hitting time: followers, or many mutual friends. */
import type { Graph } from "../../graph/graph.js";
import type { Network } from "../../network/network.js";
import type { Search } from "../types.js";
import { Best } from "./best.js";

/**
 * By the nodes at which walks find them, each with its number of mutual friends if the search asks for those.
 * Undefined if it asks for nobody.
 */
export function extraCandidates(
  network: Network,
  person: number,
  { followers = 0, candidates = 0, byMutuals }: Search,
  isEligible: (node: number) => boolean,
): Map<number, number> | undefined {
  const { graph } = network;
  if (followers === 0 || candidates === 0) return undefined;
  if (byMutuals) return mostMutuals(network, person, followers, isEligible);
  if (!graph.directed) return undefined;
  const found = new Map<number, number>();
  for (const v of graph.friends(graph.arrivalAt(person)))
    if (graph.isPerson(v)) found.set(graph.arrivalAt(v), 0);
  return found;
}

/** Counts as a reason does: only mutual friends who may be named. */
function mostMutuals(
  network: Network,
  person: number,
  most: number,
  isEligible: (node: number) => boolean,
): Map<number, number> {
  const { graph, hidesConnections } = network;
  const { ids } = graph;
  const counts = new Map<number, number>();
  const friends = graph.friends(person);
  for (const friend of friends) {
    if (!graph.isLink(person, friend)) continue;
    const side = graph.personAt(friend);
    for (const other of graph.friends(side)) {
      if (
        !graph.isLink(side, other) ||
        (hidesConnections && !network.mayName(ids[person], ids[friend], ids[other]))
      )
        continue;
      counts.set(other, (counts.get(other) ?? 0) + 1);
    }
  }
  for (const u of [person, ...friends]) counts.delete(u);
  const best = new Best(most, (u) => ids[u]);
  for (const [u, count] of counts) if (count >= best.floor && isEligible(u)) best.offer(u, count);
  return new Map(best.nodes.map((u) => [u, counts.get(u) as number]));
}

export const byId = ({ ids }: Graph, found: ReadonlyMap<number, number>): Map<string, number> =>
  new Map(Array.from(found, ([u, count]) => [ids[u], count]));
