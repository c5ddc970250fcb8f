import { InputError } from "../common/errors.js";

/** The search kernel addresses 4 GiB; these leave over a quarter of it to the threads' scratch rows, unless weights differ. */
export const MAX_NODES = 8_000_000;
export const MAX_EDGES = 110_000_000;

/** Refuses a graph of this size before memory is spent on it. */
export function checkSize(nodes: number, edges: number): void {
  const [count, limit, what] = nodes > MAX_NODES ? [nodes, MAX_NODES, "nodes"] : [edges, MAX_EDGES, "edges"];
  if (count <= limit) return;
  throw new InputError(
    `the graph has more than ${limit.toLocaleString("en-US")} ${what}, the engine's limit. ` +
      "Split it by region or community, or drop inactive accounts.",
  );
}
