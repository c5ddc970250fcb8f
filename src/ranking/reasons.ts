/** Why someone is suggested, or why nobody is. Reasons come from the present graph, never from a cache. */
import { withRoom } from "../graph/arrays.js";
import type { Graph } from "../graph/graph.js";
import type { Network } from "../graph/network.js";

const NAMED = 3;
/** Against a row this many times longer than the other, lookups beat a scan. */
const LOOKUP_RATIO = 32;

export interface Reason {
  readonly mutualCount: number;
  /** Up to three who may be named: those with the fewest friends, as they say the most. */
  readonly mutualFriends: readonly string[];
}

export const emptyCause = (graph: Graph, id: string): "no-friends" | "nobody-in-reach" =>
  graph.friends(graph.indexOf(id)).length === 0 ? "no-friends" : "nobody-in-reach";

export class MutualFriends {
  readonly #network: Network;
  #isFriend = new Uint8Array(0);

  constructor(network: Network) {
    this.#network = network;
  }

  /** One reason for each of `others`. All are nodes of the graph. */
  of(viewer: string, others: readonly string[]): Reason[] {
    const { graph } = this.#network;
    const own = graph.friends(graph.indexOf(viewer));
    const isFriend = withRoom(this.#isFriend, graph.adjacency.size);
    this.#isFriend = isFriend;
    for (let i = 0; i < own.length; i++) isFriend[own[i]] = 1;
    const reasons = others.map((id) => {
      const other = graph.indexOf(id);
      const { start, count, target } = graph.adjacency;
      const mutual: number[] = [];
      if (count[other] > 1024 && count[other] > LOOKUP_RATIO * own.length) {
        for (const friend of own) if (graph.weight(friend, other) > 0) mutual.push(friend);
      } else {
        for (let at = start[other], end = at + count[other]; at < end; at++)
          if (isFriend[target[at]]) mutual.push(target[at]);
      }
      return { mutualCount: mutual.length, mutualFriends: this.#named(viewer, id, mutual) };
    });
    for (let i = 0; i < own.length; i++) isFriend[own[i]] = 0;
    return reasons;
  }

  #named(viewer: string, other: string, mutual: readonly number[]): string[] {
    const { graph, rules } = this.#network;
    const { ids } = graph;
    const { count } = graph.adjacency;
    const precedes = (a: number, b: number): boolean =>
      count[a] === count[b] ? ids[a] < ids[b] : count[a] < count[b];
    const named: number[] = [];
    for (const friend of mutual) {
      let at = named.length;
      while (at > 0 && precedes(friend, named[at - 1])) at--;
      if (
        at >= NAMED ||
        !rules.mayNameAsMutual(viewer, ids[friend]) ||
        !rules.mayNameAsMutual(other, ids[friend])
      )
        continue;
      for (let i = Math.min(named.length, NAMED - 1); i > at; i--) named[i] = named[i - 1];
      named[at] = friend;
    }
    return named.map((friend) => ids[friend]);
  }
}
