/** The plain verifier of the meter: the drift that one list really met, from the exact gains before and after. */
import type { ListFacts } from "../../src/proximity/drift/listed.js";

/** `before` and `after` are the gains from the list's node to every node, and `mayEnter` says who is eligible now. */
export function exactDrift(
  list: ListFacts,
  { before, after }: { before: ArrayLike<number>; after: ArrayLike<number> },
  mayEnter: (node: number) => boolean,
  epsilon: number,
): number {
  const changes = list.nodes.map((node) => after[node] - before[node]);
  const floorFall = Math.max(0, ...changes.slice(0, list.nearFloor).map((change) => -change));
  const neighbors = list.nodes.slice(0, list.neighbors);
  let outsideRise = 0;
  for (let node = 0; node < after.length; node++) {
    if (mayEnter(node) && !neighbors.includes(node))
      outsideRise = Math.max(outsideRise, after[node] - list.outside);
  }
  return Math.max(...changes.map(Math.abs), outsideRise + (1 + epsilon) * floorFall);
}
