/**
 * How much of each list's room a batch of changes can have used. A list holds for as long as its drift,
 * summed over the batches, stays within its room, where a batch's drift is the largest of
 *
 *     the rise of an entry      the fall of an entry      the outside's rise + (1 + ε) · the floor's fall
 */

import type { Adjacency } from "../../graph/adjacency.js";
import type { Graph } from "../../graph/graph.js";
import type { Network } from "../../network/network.js";
import type { Measure } from "../types.js";
import type { Changes } from "./changes.js";
import { type DriftSettings, seedCoarse } from "./coarse.js";
import { EarlierRows } from "./earlier.js";
import * as part from "./field.js";
import { Field, WIDTH } from "./field.js";
import {
  CORRECTIONS,
  ENDS_CHARGED,
  ENTRY_FALL,
  ENTRY_RISE,
  FineDrift,
  FLOOR_FALL,
  OUTSIDE_RISE,
} from "./fine.js";
import { FACTS, FIRST, LENGTH, type Listed, OUTSIDE, ROOM } from "./listed.js";

/** Covers float64 rounding, and keeps a reached node's drift above zero. */
const MARGIN = 1 + 1e-6;
const LEAST = 1e-300;
/**
 * A walk stops at a share of a typical floor. Lower costs more edge visits, and higher leaves more lists
 * to the coarse drift. The share moves below this one until a list so lost weighs VISITS_PER_LIST.
 */
const FLOOR_SHARE = 0.02;
const VISITS_PER_LIST = 25_000;
/** How much the largest hub counts in that, since what a walk leaves out may all be on its way there. */
const HUB_SHARE = 0.05;
/** The fine drift of a batch gets about this many edge visits, and is given up if it heads for twice as many. */
const VISITS = 16_000_000;
/** On a dense graph a visit is dear, so it is also given up after `trial`, if it heads for more than `most`. */
const FINE_MS = { trial: 40, most: 600 };
/** One step of the field gets this many, so that a plan on a very large graph does not hold the thread up. */
const STEP_VISITS = 8_000_000;
const SMALL_COMPONENT = 24;
const MOST_FINE_EDGES = 4000;
/** No threshold shortens a walk's first step, so a burst of edges onto a hub is left to the coarse drift. */
const MOST_FIRST_STEPS = 1_000_000;
/** Below this share of the room, the coarse drift is taken as it is. */
const NEGLIGIBLE = 2e-4;

export interface MeterSettings {
  /** The longest that any list uses. A bound for one horizon covers the shorter ones. */
  readonly horizon: number;
  readonly measure: Measure;
  readonly epsilon: number;
}

/**
 * `coarse` holds for any list of the node, from any moment of the batch. `fine` holds for the list in
 * `Listed`, from just before the batch.
 */
export type Charge = (node: number, coarse: number, fine: number) => void;

export class DriftMeter {
  /** How long the edges of the last batch took one by one. The rest of its time hardly depends on their number. */
  edgesMs = 0;
  readonly #listed: Listed;
  readonly #fine: FineDrift;
  readonly #mostShare: number;
  #floorShare: number;
  /** How many lists' worth of room the last batch lost because its walks stopped too soon. */
  #listsLost = 0;
  readonly #field: Field;
  readonly #earlier = new EarlierRows();
  #degrees = { largest: 0, mean: 0, meanWeight: 1, changesLeft: 0 };

  constructor(listed: Listed, { floorShare = FLOOR_SHARE, stepVisits = STEP_VISITS } = {}) {
    this.#listed = listed;
    this.#fine = new FineDrift(listed);
    this.#floorShare = this.#mostShare = floorShare;
    this.#field = new Field(stepVisits);
  }

  /** Edge visits so far. */
  get work(): { field: number; edges: number } {
    return { field: this.#field.work, edges: this.#fine.work };
  }

  /** For changes that `measure` never got to see. */
  skip(): void {
    this.#degrees.changesLeft = 0;
    this.#earlier.skip();
    this.edgesMs = 0;
  }

  /** Charges each node whose gains may have moved. The network is as the changes left it. */
  measure(network: Network, changes: Changes, { measure, ...given }: MeterSettings, charge: Charge): void {
    const settings = { ...given, inbound: measure === "commute" ? 1 : 0 };
    const { adjacency } = network.graph;
    const field = this.#field;
    this.#listed.grow(adjacency.size);
    field.reset(adjacency.size, settings.horizon - 2);
    seedCoarse(field, adjacency, changes, settings);
    const [began, workBefore] = [performance.now(), this.#fine.work];
    this.#listsLost = 0;
    const isFine = this.#addEdges(network, changes, settings);
    this.edgesMs = performance.now() - began;
    field.spread(adjacency);

    const { values, reached, count } = field;
    const { degree } = adjacency;
    for (let place = 0; place < count; place++) {
      const node = reached[place];
      const at = WIDTH * node;
      const own = settings.inbound * degree[node];
      const rise = values[at + part.COARSE_OUT] + own * values[at + part.COARSE_RISE_IN];
      const fall = values[at + part.COARSE_OUT] + own * values[at + part.COARSE_FALL_IN];
      const coarse = rise + (1 + settings.epsilon) * fall;
      const room = this.#listed.facts[FACTS * node + ROOM];
      if (room === 0 && field.reachesAll && isApart(adjacency, node, changes)) continue;
      const isWorth = isFine && room > 0 && coarse > NEGLIGIBLE * room;
      const fine = isWorth ? this.#fineDrift(node, own, rise, fall, settings.epsilon) : coarse;
      charge(node, coarse * MARGIN + LEAST, fine * MARGIN + LEAST);
    }
    if (isFine && changes.edgeCount > 0) this.#adaptShare(this.#fine.work - workBefore, changes.edgeCount);
  }

  /** A small batch says little, and moves the share little. */
  #adaptShare(visits: number, edges: number): void {
    const balance = Math.sqrt((visits + 1) / (VISITS_PER_LIST * this.#listsLost + 1));
    const share = this.#floorShare * Math.min(1.1, Math.max(0.6, balance)) ** Math.min(1, edges / 10);
    this.#floorShare = Math.min(this.#mostShare, Math.max(this.#mostShare / 8, share));
  }

  /** Returns whether the fine drift is complete. */
  #addEdges(network: Network, changes: Changes, settings: DriftSettings): boolean {
    const { graph } = network;
    const allowance = this.#floorShare * this.#listed.typicalFloor;
    let firstSteps = 0;
    for (const [u, ranges] of changes.ranges) firstSteps += graph.adjacency.count[u] * ranges.size;
    if (allowance === 0 || changes.edgeCount > MOST_FINE_EDGES || firstSteps > MOST_FIRST_STEPS) {
      this.skip();
      return false;
    }
    const earlier = this.#earlier;
    earlier.reset(graph.adjacency, changes);
    const { largest, mean, meanWeight } = this.#followDegrees(graph, changes);
    // The walks of one edge visit about 1 ÷ threshold units of degree.
    const affordable = changes.edgeCount / (VISITS * meanWeight);
    const fine = this.#fine;
    fine.begin({
      network,
      settings,
      earlier,
      field: this.#field,
      largestDegree: largest,
      thresholdAt: (degree) => Math.max(affordable, allowance / (mean + degree + HUB_SHARE * largest)),
    });
    const [began, workBefore] = [performance.now(), fine.work];
    let edges = 0;
    for (const [u, ranges] of changes.ranges) {
      for (const [v, { before }] of ranges) {
        const change = u < v ? graph.weight(u, v) - before : 0;
        if (change === 0) continue;
        fine.addEdge(u, v, change);
        const visits = fine.work - workBefore;
        edges++;
        if (visits > VISITS / 2 && (visits / edges) * changes.edgeCount > 2 * VISITS) return false;
        const ms = performance.now() - began;
        if (edges >= 10 && ms > FINE_MS.trial && (ms / edges) * changes.edgeCount > FINE_MS.most)
          return false;
      }
    }
    return true;
  }

  /** `largest` is at least the degree of any node that can be listed, before and after the batch. */
  #followDegrees(graph: Graph, changes: Changes): { largest: number; mean: number; meanWeight: number } {
    const { size, degree } = graph.adjacency;
    if (this.#degrees.changesLeft <= 0) {
      let [largest, volume] = [0, 0];
      for (let u = 0; u < size; u++) {
        volume += degree[u];
        if (degree[u] > largest && graph.isArrival(u)) largest = degree[u];
      }
      const meanWeight = volume / (2 * graph.allEdgeCount) || 1;
      this.#degrees = { largest, mean: volume / graph.allNodeCount || 1, meanWeight, changesLeft: size / 16 };
    }
    const degrees = this.#degrees;
    degrees.changesLeft -= changes.edgeCount;
    for (const u of changes.ranges.keys()) {
      if (graph.isArrival(u) || changes.toggled.has(u))
        degrees.largest = Math.max(degrees.largest, degree[u], this.#earlier.degree[u]);
    }
    return degrees;
  }

  /** Each part falls back on the coarse `mostRise` or `mostFall` where the edges' walks did not settle it. */
  #fineDrift(node: number, own: number, mostRise: number, mostFall: number, epsilon: number): number {
    const { corrections, edgesAt, untouchedOut, untouchedIn } = this.#fine;
    const { facts, nodes, stride } = this.#listed;
    const { values } = this.#field;
    const rise = values[WIDTH * node + part.RISE_OUT] + own * values[WIDTH * node + part.RISE_IN];
    const fall = values[WIDTH * node + part.FALL_OUT] + own * values[WIDTH * node + part.FALL_IN];
    const at = CORRECTIONS * node;
    let ends = 0;
    for (let place = stride * node + FIRST, end = place + nodes[stride * node + LENGTH]; place < end; place++)
      ends += edgesAt[nodes[place]];
    const mayMissEnd = untouchedOut + own * untouchedIn > facts[FACTS * node + OUTSIDE];
    if (mayMissEnd) this.#listsLost += Math.min(1, mostRise / facts[FACTS * node + ROOM]);
    const outsideRise = mayMissEnd ? mostRise : Math.min(mostRise, rise + corrections[at + OUTSIDE_RISE]);
    if (ends > corrections[at + ENDS_CHARGED])
      return Math.max(mostRise, outsideRise + (1 + epsilon) * mostFall);
    return Math.max(
      Math.min(mostRise, rise + corrections[at + ENTRY_RISE]),
      Math.min(mostFall, fall + corrections[at + ENTRY_FALL]),
      outsideRise + (1 + epsilon) * Math.min(mostFall, fall + corrections[at + FLOOR_FALL]),
    );
  }
}

/** Whether the node is in a small component that nothing has happened to. Such lists are short, and have no room. */
function isApart({ start, count, target }: Adjacency, node: number, { ranges, toggled }: Changes): boolean {
  const component = new Set([node]);
  for (const u of component) {
    if (component.size > SMALL_COMPONENT || count[u] > SMALL_COMPONENT) return false;
    if (ranges.has(u) || toggled.has(u)) return false;
    for (let at = start[u], end = at + count[u]; at < end; at++) component.add(target[at]);
  }
  return true;
}
