import type { Adjacency } from "../../graph/rows.js";

/**
 * An order in which consecutive nodes share much of their AP-sets. Each node joins the group of its
 * friend with the most friends, and groups follow each other as a depth-first walk meets them.
 */
export function localityOrder({ size, start, count, target }: Adjacency): Int32Array {
  const firstMember = new Int32Array(size).fill(-1);
  const nextMember = new Int32Array(size);
  const leaderOf = new Int32Array(size);
  for (let u = size - 1; u >= 0; u--) {
    let leader = u;
    for (let at = start[u], end = at + count[u]; at < end; at++) {
      const v = target[at];
      if (count[v] > count[leader] || (count[v] === count[leader] && v < leader)) leader = v;
    }
    leaderOf[u] = leader;
    nextMember[u] = firstMember[leader];
    firstMember[leader] = u;
  }

  const order = new Int32Array(size);
  const seen = new Uint8Array(size);
  const stack = new Int32Array(size);
  let placed = 0;
  for (let root = 0; root < size; root++) {
    if (seen[leaderOf[root]]) continue;
    seen[leaderOf[root]] = 1;
    stack[0] = leaderOf[root];
    for (let height = 1; height > 0; ) {
      for (let u = firstMember[stack[--height]]; u >= 0; u = nextMember[u]) {
        order[placed++] = u;
        for (let at = start[u], end = at + count[u]; at < end; at++) {
          const leader = leaderOf[target[at]];
          if (seen[leader]) continue;
          seen[leader] = 1;
          stack[height++] = leader;
        }
      }
    }
  }
  return order;
}
