import type { Adjacency } from "./adjacency.js";

/** From this many edges on, a loaded graph is itself put in this order. Reads then miss the cache less, and threads need no copy. */
export const ORDERED_EDGES = 100_000;
/** From this many on, a graph counts as large. */
const LARGE_EDGES = 1_000_000;
/** A large graph keeps fewer of its communities' links, to bound the memory. */
const MOST_KEPT = 2 ** 25;

export const isMostlyOrdered = (ordered: number, size: number): boolean => ordered > 0.8 * size;

type Links = Pick<Adjacency, "size" | "start" | "count" | "target">;

/**
 * An order in which consecutive nodes share much of their AP-sets. From the fewest friends up, each
 * community joins the neighboring one that raises modularity most, and the tree of these joins is read
 * depth first. This is the idea of Rabbit Order (Arai and others, IPDPS 2016). Weights are ignored.
 */
export function localityOrder(graph: Links): Int32Array {
  const { size } = graph;
  const { roots, lastChild, sibling } = joinCommunities(graph);
  const order = new Int32Array(size);
  const stack = roots.reverse();
  for (let placed = 0; stack.length > 0; placed++) {
    order[placed] = stack.pop() as number;
    for (let child = lastChild[order[placed]]; child >= 0; child = sibling[child]) stack.push(child);
  }
  return order;
}

function byRisingCount({ size, count }: Links): Int32Array {
  let longest = 0;
  for (let u = 0; u < size; u++) longest = Math.max(longest, count[u]);
  const next = new Int32Array(longest + 2);
  for (let u = 0; u < size; u++) next[count[u] + 1]++;
  for (let length = 0; length <= longest; length++) next[length + 1] += next[length];
  const nodes = new Int32Array(size);
  for (let u = 0; u < size; u++) nodes[next[count[u]]++] = u;
  return nodes;
}

function joinCommunities(graph: Links): { roots: number[]; lastChild: Int32Array; sibling: Int32Array } {
  const { size, start, count, target } = graph;
  const parent = new Int32Array(size);
  const lastChild = new Int32Array(size).fill(-1);
  const sibling = new Int32Array(size);
  const volume = Float64Array.from(count.subarray(0, size));
  const total = volume.reduce((sum, edges) => sum + edges, 0);
  for (let u = 0; u < size; u++) parent[u] = u;
  // The edges from the community at hand to each other one, and the others that have some.
  const links = new Int32Array(size);
  const linked = new Int32Array(size + 1);
  // A community that has joined another leaves it its links, as pairs, while there is room for them.
  // In a large graph a single node leaves none, and its row is read again.
  const kept = new Int32Array(Math.min(2 * total, Math.max(MOST_KEPT, total >> 1)));
  const keptFrom = new Int32Array(size);
  const keptTo = new Int32Array(size);
  let keptEnd = 0;
  let found = 0;

  function link(node: number, edges: number): void {
    let root = node;
    while (parent[root] !== root) {
      parent[root] = parent[parent[root]];
      root = parent[root];
    }
    if (links[root] === 0) linked[found++] = root;
    links[root] += edges;
  }

  function linkRow(u: number): void {
    for (let at = start[u], end = at + count[u]; at < end; at++) link(target[at], 1);
  }

  const roots: number[] = [];
  const isReread = new Uint8Array(size);
  const isDone = new Uint8Array(size);
  for (const u of byRisingCount(graph)) {
    found = 0;
    linkRow(u);
    for (let child = lastChild[u]; child >= 0; child = sibling[child]) {
      if (isReread[child]) linkRow(child);
      for (let at = keptFrom[child]; at < keptTo[child]; at += 2) link(kept[at], kept[at + 1]);
    }
    let best = -1;
    for (let i = 0, most = 0; i < found; i++) {
      const gain = links[linked[i]] - (volume[u] * volume[linked[i]]) / total;
      if (linked[i] === u || gain <= most) continue;
      best = linked[i];
      most = gain;
    }
    isDone[u] = 1;
    isReread[u] = total >= 2 * LARGE_EDGES && lastChild[u] < 0 ? 1 : 0;
    const isKept = best >= 0 && !isDone[best] && !isReread[u] && keptEnd + 2 * found <= kept.length;
    keptFrom[u] = keptEnd;
    for (let i = 0; i < found; i++) {
      const other = linked[i];
      if (isKept && other !== u && other !== best) {
        kept[keptEnd++] = other;
        kept[keptEnd++] = links[other];
      }
      links[other] = 0;
    }
    keptTo[u] = keptEnd;
    if (best < 0) {
      roots.push(u);
      continue;
    }
    parent[u] = best;
    volume[best] += volume[u];
    sibling[u] = lastChild[best];
    lastChild[best] = u;
  }
  return { roots, lastChild, sibling };
}
