/**
 * Suggesting someone who is reached only through a hidden person would reveal that person's connection. Naming
 * rules change no walk, so they are applied here, to lists that are already computed.
 */
import { withRoom } from "../common/arrays.js";
import { GROUP } from "../graph/graph.js";
import type { Network } from "../network/network.js";

/** By node: the search that reached it last, times two, plus one if it came from the far end. */
let reachedBy = new Float64Array(0);
let searches = 0;

/**
 * Whether a walk within the horizon leads from `viewer` to `other` through nothing but groups and people who may
 * be named. It searches from both ends, always on the side that has fewer edges to read.
 */
export function hasOpenConnection(network: Network, viewer: string, other: string, horizon: number): boolean {
  const { graph, rules, attributes } = network;
  if (!network.hidesConnections || (graph.directed && graph.link(other, viewer) > 0)) return true;
  const [from, to] = [graph.indexOf(viewer), graph.arrivalOf(other)];
  if (from < 0 || to < 0) return false;
  const { ids } = graph;
  const { size, start, count, target } = graph.adjacency;
  const segment = attributes.segmentOf(viewer);
  // Someone who lacks a value for `match` is never named, but is not known to be in another segment either.
  const mayPass = (u: number): boolean =>
    graph.kindOf(u) === GROUP ||
    ids[u] === viewer ||
    ids[u] === other ||
    (rules.mayName(viewer, ids[u], other) && [0, segment].includes(attributes.segmentOf(ids[u])));
  reachedBy = withRoom(reachedBy, size);
  const stamp = 2 * ++searches;
  reachedBy[from] = stamp;
  reachedBy[to] = stamp + 1;
  const levels = [[from], [to]];
  const edges = [count[from], count[to]];
  for (let step = 1; step < horizon; step++) {
    const side = Number(edges[1] < edges[0]);
    if (edges[side] === 0) return false;
    const level: number[] = [];
    edges[side] = 0;
    // Most nodes are never walked through, so a node is checked only when it is.
    for (const u of levels[side]) {
      if (!mayPass(u)) continue;
      for (let at = start[u], end = at + count[u]; at < end; at++) {
        const v = target[at];
        if (reachedBy[v] === stamp + 1 - side && mayPass(v)) return true;
        if (reachedBy[v] >= stamp) continue;
        reachedBy[v] = stamp + side;
        level.push(v);
        edges[side] += count[v];
      }
    }
    levels[side] = level;
  }
  return false;
}
