/** A short chain of friendships between two people who have no friend in common. */
import { GROUP } from "../graph/graph.js";
import type { Network } from "../network/network.js";

/** The search gives up after reading this many edges, because it runs inside a read. */
const MOST_EDGES_READ = 50_000;
const SORTED_AT_ONCE = 32;

/**
 * The ids on a shortest path from `viewer` to the person `end`, both included, through people who may be named.
 * `isNextToViewer` marks the nodes in the rows of the viewer's two sides. `byFewestFriends` breaks ties, so that
 * the path does not depend on the order in which edges arrived. Follows count in either direction.
 */
export function pathBetween(
  network: Network,
  viewer: string,
  end: number,
  isNextToViewer: Uint8Array,
  byFewestFriends: (a: number, b: number) => number,
): string[] | undefined {
  const { graph, rules } = network;
  const { ids } = graph;
  const other = ids[end];
  const mayPass = (u: number): boolean =>
    graph.kindOf(u) !== GROUP &&
    ids[u] !== viewer &&
    network.mayName(viewer, ids[u], other) &&
    !rules.optedOut("suggestions").has(ids[u]);
  const mayShow = (u: number, v: number): boolean => !rules.between("block", ids[u], ids[v]);
  /** In a directed graph, a step from one side of a person to the other is no step. */
  const linkedTo = (u: number): Int32Array =>
    graph.directed
      ? Int32Array.from([...graph.friends(u), ...graph.friends(graph.arrivalAt(u))], (v) => graph.personAt(v))
      : graph.friends(u);
  const edgesOf = (u: number): number =>
    graph.friends(u).length + (graph.directed ? graph.friends(graph.arrivalAt(u)).length : 0);

  /** A hub has thousands of friends, of whom one of the first mostly leads on. So they are sorted a few at a time. */
  function* inOrder(level: number[]): Generator<number> {
    const { count } = graph.adjacency;
    for (let most = 2, left = level; left.length > 0; most *= 2) {
      const few = left.length <= SORTED_AT_ONCE ? left : left.filter((u) => count[u] <= most);
      left = few === left ? [] : left.filter((u) => count[u] > most);
      yield* few.sort(byFewestFriends);
    }
  }

  /** For each person reached, the next one toward `other`. */
  const next = new Map([[end, -1]]);
  let read = 0;
  for (let level = [end]; level.length > 0; ) {
    const expanded: number[] = [];
    for (const u of inOrder(level)) {
      if (u !== end && !mayPass(u)) continue;
      read += edgesOf(u);
      if (read > MOST_EDGES_READ) return undefined;
      let first = -1;
      for (const v of linkedTo(u)) {
        const isNext = v !== u && (isNextToViewer[v] || isNextToViewer[graph.arrivalAt(v)]);
        if (isNext && (first < 0 || byFewestFriends(v, first) < 0) && mayPass(v) && mayShow(u, v)) first = v;
      }
      if (first >= 0) {
        const path = [viewer, ids[first]];
        for (let at = u; at >= 0; at = next.get(at) as number) path.push(ids[at]);
        return path;
      }
      expanded.push(u);
    }
    level = [];
    for (const u of expanded) {
      for (const v of linkedTo(u)) {
        if (next.has(v) || !mayShow(u, v)) continue;
        next.set(v, u);
        level.push(v);
      }
    }
  }
  return undefined;
}
