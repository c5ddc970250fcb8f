/** The small-world graphs of the paper's section 6.1. docs/paper.md states the choices that it leaves open. */

import { InputError } from "../common/errors.js";
import { type Random, seededRandom, shuffle } from "../common/random.js";
import { GraphBuilder } from "../graph/builder.js";
import type { Graph } from "../graph/graph.js";
import { checkSize } from "../graph/limits.js";
import { nearestPoints } from "./nearest-points.js";

export interface SmallWorld {
  readonly nodes: number;
  /** Exactly this many, before the noisy hub's. */
  readonly edges: number;
  /** The growth rate d, from 1 to 8. */
  readonly dimension: number;
  readonly seed: number;
  /** Links one random node to a fifth of the others. Default false. */
  readonly noisyHub?: boolean;
}

const LONG_LINK_SHARE = 0.1;
const HUB_SHARE = 0.2;
const MAX_DIMENSION = 8;

/** Random points in a cube, linked to their nearest, plus random long links. Ids are "0", "1", and so on. */
export function smallWorld(shape: SmallWorld): Graph {
  check(shape);
  const { nodes, edges, dimension, seed, noisyHub } = shape;
  const random = seededRandom(seed);
  const builder = new GraphBuilder();
  for (let u = 0; u < nodes; u++) builder.node(String(u));

  const longLinks = Math.floor(edges * LONG_LINK_SHARE);
  const points = new Float64Array(nodes * dimension).map(random);
  const isShortLink = addShortLinks(builder, points, dimension, edges - longLinks);
  for (const taken = new Set<number>(); taken.size < longLinks; ) {
    const u = Math.floor(random() * nodes);
    const v = Math.floor(random() * nodes);
    const pair = Math.min(u, v) * nodes + Math.max(u, v);
    if (u === v || taken.has(pair) || isShortLink(u, v)) continue;
    taken.add(pair);
    builder.edge(u, v);
  }
  if (noisyHub) addHub(builder, nodes, random);
  return builder.build();
}

function check({ nodes, edges, dimension }: SmallWorld): void {
  const demand = (name: string, value: number, least: number, most: number) => {
    if (Number.isInteger(value) && value >= least && value <= most) return;
    throw new InputError(`${name} must be a whole number from ${least} to ${most}, not ${value}.`);
  };
  if (!Number.isInteger(nodes) || nodes < 2) {
    throw new InputError(`nodes must be a whole number of at least 2, not ${nodes}.`);
  }
  checkSize(nodes, 0);
  demand("edges", edges, 1, (nodes * (nodes - 1)) / 2);
  checkSize(nodes, edges);
  demand("dimension", dimension, 1, MAX_DIMENSION);
}

/**
 * Every node in turn links to its nearest point, then every node to its second nearest, and so on,
 * until `wanted` pairs are linked. Returns the test for those pairs.
 */
function addShortLinks(builder: GraphBuilder, points: Float64Array, dimension: number, wanted: number) {
  const nodes = points.length / dimension;
  // At worst every choice is mutual, and it takes two turns to make one link.
  const rounds = Math.ceil((2 * wanted) / nodes);
  const nearest = nearestPoints(points, dimension, rounds);
  let turns = 0;
  const chose = (u: number, v: number): boolean => {
    for (let r = 0; r * nodes + u < turns; r++) if (nearest[u * rounds + r] === v) return true;
    return false;
  };
  for (let added = 0; added < wanted; turns++) {
    const u = turns % nodes;
    const v = nearest[u * rounds + Math.floor(turns / nodes)];
    if (chose(v, u)) continue;
    builder.edge(u, v);
    added++;
  }
  return (u: number, v: number): boolean => chose(u, v) || chose(v, u);
}

function addHub(builder: GraphBuilder, nodes: number, random: Random): void {
  const everyone = new Int32Array(nodes).map((_, u) => u);
  const hub = shuffle(everyone, random)[0];
  for (let i = 1; i <= Math.round((nodes - 1) * HUB_SHARE); i++) builder.edge(hub, everyone[i]);
}
