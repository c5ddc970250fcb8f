/** Hides some of a graph's friendships or follows, for methods to find again. */

import { type Random, shuffle } from "../common/random.js";
import type { PackedRows } from "../graph/adjacency.js";
import { GROUP, Graph } from "../graph/graph.js";

/** Which links to hide: any, the latest, or all those of some people who are in a group. */
export const SPLITS = ["random", "time", "newcomers"] as const;
export type SplitKind = (typeof SPLITS)[number];

export interface Split {
  /** The same nodes at the same indexes, without the held-out links. */
  readonly known: Graph;
  /** The number of links to be found. */
  readonly hiddenEdges: number;
  /** Those who have one to find. */
  readonly users: readonly number[];
  /** The nodes at which a user's hidden friends are found. */
  friendsOf(user: number): readonly number[];
}

const NODES = 2 ** 26;

/** One number per unordered pair. */
export const pairKey = (u: number, v: number): number => Math.min(u, v) * NODES + Math.max(u, v);

/** Holds out about `share` of the links, or for `newcomers` those of that share of the groups' members. */
export function holdOut(graph: Graph, share: number, random: Random, by: SplitKind = "random"): Split {
  const newcomers = by === "newcomers" ? someMembers(graph, share, random) : undefined;
  const held = newcomers
    ? linksWhere(graph, (u, v) => newcomers.has(u) || newcomers.has(graph.personAt(v)))
    : (by === "time" ? latestLinks : randomLinks)(graph, share, random);
  const known = without(graph, held);
  const { count } = known.adjacency;
  // In a directed graph, each side has the edge to the other.
  const isAbsent = (u: number): boolean =>
    Math.max(count[known.personAt(u)], count[known.arrivalAt(u)]) === Number(known.directed);
  const hidden = new Map<number, number[]>();
  const hide = (user: number, other: number): boolean => {
    if (!graph.isPerson(user) || newcomers?.has(user) === false) return false;
    if (!hidden.get(user)?.push(other)) hidden.set(user, [other]);
    return true;
  };
  let hiddenEdges = 0;
  for (const key of held) {
    const [u, v] = [Math.floor(key / NODES), key % NODES];
    // Nobody can suggest, or be suggested to, a person who has yet to join.
    if (by === "time" && (isAbsent(u) || isAbsent(v))) continue;
    if ([hide(u, v), hide(v, u)].includes(true)) hiddenEdges++;
  }
  return { known, hiddenEdges, users: [...hidden.keys()], friendsOf: (user) => hidden.get(user) ?? [] };
}

/** Up to `most` of the people with a hidden friend, at random. */
export function sampleUsers({ users }: Split, most: number, random: Random): number[] {
  return shuffle([...users], random).slice(0, most);
}

export const hasGroups = (graph: Graph): boolean => graph.kinds.includes(GROUP);

/** The times of the links that have one, ascending. */
export function linkTimes(graph: Graph): Uint32Array {
  const times = new Uint32Array(graph.hasTimes ? graph.edgeCount : 0);
  const { size, start, count, target, time } = graph.adjacency;
  let length = 0;
  for (let u = 0; time && u < size; u++) {
    for (let at = start[u], end = at + count[u]; at < end; at++) {
      if (u < target[at] && time[at] > 0 && graph.isLink(u, target[at])) times[length++] = time[at];
    }
  }
  return times.subarray(0, length).sort();
}

function linksWhere(graph: Graph, holds: (u: number, v: number) => boolean): Set<number> {
  const held = new Set<number>();
  graph.forEachLink((u, v) => {
    if (holds(u, v)) held.add(pairKey(u, v));
  });
  return held;
}

function randomLinks(graph: Graph, share: number, random: Random): Set<number> {
  let left = graph.edgeCount;
  let wanted = Math.max(1, Math.round(share * left));
  return linksWhere(graph, () => random() * left-- < wanted && wanted-- > 0);
}

/** Links of one time stay together, as their order is unknown. A link without a time counts as old. */
function latestLinks(graph: Graph, share: number): Set<number> {
  const times = linkTimes(graph);
  const miss = (at: number): number => Math.abs(times.length - at - share * graph.edgeCount);
  let cut = -1;
  for (let at = times.length < graph.edgeCount ? 0 : 1; at < times.length; at++) {
    if (times[at] !== times[at - 1] && (cut < 0 || miss(at) < miss(cut))) cut = at;
  }
  return cut < 0 ? new Set() : linksWhere(graph, (u, v) => graph.time(u, v) >= times[cut]);
}

function someMembers(graph: Graph, share: number, random: Random): Set<number> {
  const members = [...graph.ids.keys()].filter(
    (u) => graph.isPerson(u) && graph.friends(u).some((v) => graph.kindOf(v) === GROUP),
  );
  return new Set(shuffle(members, random).slice(0, Math.max(1, Math.round(share * members.length))));
}

/** The same graph, as if no edge had a time. */
export const withoutTimes = (graph: Graph): Graph =>
  graph.hasTimes ? copyWith(graph, { ...graph.pack(), time: undefined }) : graph;

const copyWith = (graph: Graph, rows: PackedRows): Graph =>
  new Graph([...graph.ids], rows, undefined, {
    directed: graph.directed,
    kinds: graph.kinds.slice(0, graph.ids.length),
  });

function without(graph: Graph, held: ReadonlySet<number>): Graph {
  const rows = graph.pack();
  const { count, target } = rows;
  const columns = [target, rows.weight, rows.origin, rows.time].flatMap((column) => column ?? []);
  let kept = 0;
  for (let u = 0, at = 0; u < count.length; u++) {
    for (const end = at + count[u]; at < end; at++) {
      if (held.has(pairKey(u, target[at]))) count[u]--;
      else {
        for (const column of columns) column[kept] = column[at];
        kept++;
      }
    }
  }
  return copyWith(graph, rows);
}
