/** How fast a graph changes. Ages in this unit mean the same on a graph that grew in a month as on one that took years. */
import type { Graph } from "../../graph/graph.js";

/** The time scale is the age of this share of the links. */
const RECENT_SHARE = 0.2;
const SAMPLED = 20_000;
/** The scale is measured again once the graph's size, or the time, has moved by this share. */
const TOLERANCE = 0.02;

const known = new WeakMap<Graph, { edges: number; newest: number; scale: number | null }>();

/** In seconds. Null if most links have no time, or all have the same. */
export function timeScaleOf(graph: Graph): number | null {
  if (!graph.hasTimes) return null;
  const { edgeCount: edges, newestTime: newest } = graph;
  const last = known.get(graph);
  const holds =
    last &&
    Math.abs(edges - last.edges) <= TOLERANCE * edges &&
    Math.abs(newest - last.newest) <= TOLERANCE * (last.scale ?? 3600);
  if (holds) return last.scale;
  const scale = measure(graph);
  known.set(graph, { edges, newest, scale });
  return scale;
}

function measure(graph: Graph): number | null {
  const { size, start, count, target, time = [] } = graph.adjacency;
  const stride = Math.ceil((2 * graph.allEdgeCount) / SAMPLED);
  const sample: number[] = [];
  for (let u = 0, at = 0; u < size; at -= count[u++]) {
    for (; at < count[u]; at += stride)
      if (graph.isLink(u, target[start[u] + at])) sample.push(time[start[u] + at]);
  }
  const times = Uint32Array.from(sample).sort();
  if (!times[times.length >> 1]) return null;
  const { newestTime } = graph;
  const recent = times.findLast((time, at) => time < newestTime && at < (1 - RECENT_SHARE) * times.length);
  return recent ? newestTime - recent : null;
}
