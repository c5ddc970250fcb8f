/** What the peers share. Each takes a file of `u v` lines, without repeats or self-loops, and sampled ids. */
import { readFileSync } from "node:fs";
import { GraphBuilder } from "../../dist/src/graph/builder.js";
import type { Graph } from "../../dist/src/graph/graph.js";

export interface PeerResult {
  /** The program and its version. */
  readonly peer: string;
  /** What it computes. Only SciPy computes granch's measure. */
  readonly measure: string;
  readonly msPerNode: number;
}

export function readGraph(file: string): Graph {
  const builder = new GraphBuilder();
  for (const [, u, v] of readFileSync(file, "utf8").matchAll(/^(\S+)[ \t]+(\S+)/gm)) {
    builder.edge(builder.node(u), builder.node(v));
  }
  return builder.build();
}

/** Throws unless `listed` are the ten best of `scores` by index, up to ties and `tolerance`. */
export function checkTopTen(
  what: string,
  listed: readonly (readonly [index: number, score: number])[],
  scores: ReadonlyMap<number, number>,
  tolerance: number,
): void {
  const best = [...scores.values()].sort((a, b) => b - a).slice(0, 10);
  const near = (a: number, b: number | undefined): boolean => Math.abs(a - (b ?? 0)) <= tolerance;
  const holds = (rank: number): boolean => {
    const [index, score] = listed[rank] ?? [-1, 0];
    return near(score, scores.get(index)) && near(score, best[rank]);
  };
  const distinct = new Set(listed.map(([index]) => index)).size === listed.length;
  if (!distinct || !Array.from({ length: 10 }, (_, rank) => rank).every(holds)) {
    throw new Error(`${what} gave the scores ${listed.map(([, score]) => score)}, but the best are ${best}.`);
  }
}
