/** Hides some of a graph's edges, for methods to find again. */
import { Graph } from "../graph/graph.js";
import { type Random, shuffle } from "../graph/random.js";

/** When edges were made, by node index. Pairs that the graph lacks are passed over. */
export interface EdgeTimes {
  readonly source: Int32Array;
  readonly target: Int32Array;
  readonly time: Float64Array;
}

export interface Split {
  /** The same nodes at the same indexes, without the held-out edges. */
  readonly known: Graph;
  /** The number of edges to be found. */
  readonly hiddenEdges: number;
  /** Their ends. */
  readonly users: readonly number[];
  /** A user's hidden friends. */
  friendsOf(user: number): readonly number[];
}

/** One number per unordered pair. Both ends fit: a graph has at most 8 million nodes. */
export const pairKey = (u: number, v: number): number => Math.min(u, v) * 2 ** 23 + Math.max(u, v);

/** Holds out about `share` of the edges: the latest if `times` are given, else random ones. */
export function holdOut(graph: Graph, share: number, random: Random, times?: EdgeTimes): Split {
  const held = times ? latestEdges(graph, share, times) : randomEdges(graph, share, random);
  const known = without(graph, held);
  const { count } = known.adjacency;
  const hidden = new Map<number, number[]>();
  let hiddenEdges = 0;
  const hide = (u: number, v: number) => hidden.get(u)?.push(v) ?? hidden.set(u, [v]);
  for (const key of held) {
    const [u, v] = [Math.floor(key / 2 ** 23), key % 2 ** 23];
    // Nobody can suggest, or be suggested to, a person who has yet to join.
    if (times && (count[u] === 0 || count[v] === 0)) continue;
    hide(u, v);
    hide(v, u);
    hiddenEdges++;
  }
  return { known, hiddenEdges, users: [...hidden.keys()], friendsOf: (user) => hidden.get(user) ?? [] };
}

/** Up to `most` of the people with a hidden friend, at random. */
export function sampleUsers({ users }: Split, most: number, random: Random): number[] {
  return shuffle([...users], random).slice(0, most);
}

function randomEdges(graph: Graph, share: number, random: Random): Set<number> {
  const held = new Set<number>();
  let left = graph.edgeCount;
  const wanted = Math.max(1, Math.round(share * left));
  graph.forEachEdge((u, v) => {
    if (random() * left-- < wanted - held.size) held.add(pairKey(u, v));
  });
  return held;
}

/** Edges of one time stay together, as their order is unknown. An edge without a time counts as old. */
function latestEdges(graph: Graph, share: number, { source, target, time }: EdgeTimes): Set<number> {
  const made = new Map<number, number>();
  for (let i = 0; i < time.length; i++) {
    if (!Number.isFinite(time[i]) || graph.weight(source[i], target[i]) === 0) continue;
    made.set(pairKey(source[i], target[i]), time[i]);
  }
  const sorted = Float64Array.from(made.values()).sort();
  const wanted = share * graph.edgeCount;
  let cut = -1;
  for (let at = 1; at < sorted.length; at++) {
    const closer = cut < 0 || Math.abs(sorted.length - at - wanted) < Math.abs(sorted.length - cut - wanted);
    if (sorted[at] > sorted[at - 1] && closer) cut = at;
  }
  const held = new Set<number>();
  if (cut >= 0) for (const [key, when] of made) if (when >= sorted[cut]) held.add(key);
  return held;
}

function without(graph: Graph, held: ReadonlySet<number>): Graph {
  const { count, target, weight, origin } = graph.pack();
  let kept = 0;
  for (let u = 0, at = 0; u < count.length; u++) {
    for (const end = at + count[u]; at < end; at++) {
      if (held.has(pairKey(u, target[at]))) count[u]--;
      else {
        target[kept] = target[at];
        weight[kept] = weight[at];
        origin[kept++] = origin[at];
      }
    }
  }
  return new Graph([...graph.ids], { count, target, weight, origin });
}
