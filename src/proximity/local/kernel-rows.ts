import { withRoom } from "../../common/arrays.js";
import type { Adjacency } from "../../graph/adjacency.js";
import type { Graph } from "../../graph/graph.js";
import { localityOrder } from "../../graph/order.js";
import { adjacencyIn, type Layout } from "./layout.js";

/** Graphs whose pool an engine holds. A second engine makes a copy. */
const shared = new WeakSet<Graph>();

/** Whether the kernel can read the graph's very pool. Its indexes must be in locality order, if that is needed. */
export const canShare = (graph: Graph, needsOrder: boolean): boolean =>
  (graph.isOrdered || !needsOrder) && !shared.has(graph);

/**
 * The edges in the kernel's memory, by position. Either the graph's pool is moved there, and a position
 * is an index, or the rows are copied in locality order. Starts, counts and degrees are always copies,
 * and follow the graph only in `update`.
 */
export class KernelRows {
  readonly adjacency: Adjacency;
  /** The nodes by position, as they were at first. */
  readonly order: Int32Array;
  /** By node. */
  positions: Int32Array;
  lightest = Number.POSITIVE_INFINITY;
  heaviest = 0;
  longestRow = 0;
  readonly #graph: Graph;
  /** By position, for copied rows only. */
  readonly #room?: Int32Array;
  #end = 0;
  #isShared: boolean;

  constructor(graph: Graph, layout: Layout, isShared: boolean) {
    const { rows } = graph;
    this.#graph = graph;
    this.#isShared = isShared;
    this.adjacency = adjacencyIn(layout, layout.capacity.nodes);
    if (isShared) {
      shared.add(graph);
      rows.moveInto(this.adjacency.target, this.adjacency.weights);
      this.order = new Int32Array(rows.size).map((_, u) => u);
    } else {
      this.#room = new Int32Array(layout.capacity.nodes);
      this.order = localityOrder(rows);
    }
    if (rows.weightMask === 0) this.lightest = this.heaviest = this.adjacency.weights[0] = rows.weights[0];
    this.positions = new Int32Array(rows.size);
    for (let position = 0; position < rows.size; position++) this.positions[this.order[position]] = position;
  }

  /** Gives the nodes from `first` on their positions. Returns false if the graph has outgrown this memory. */
  admitFrom(first: number): boolean {
    const { rows } = this.#graph;
    const { start, target, weightMask } = this.adjacency;
    if (rows.size > start.length || rows.weightMask !== weightMask) return false;
    this.positions = withRoom(this.positions, rows.size);
    for (let u = first; u < rows.size; u++) this.positions[u] = u;
    return !this.#isShared || rows.target === target;
  }

  /** Brings a node's row up to date. A copied row that has to move gets `growth` times the room. False if there is none. */
  update(u: number, growth: number): boolean {
    const from = this.#graph.rows;
    const to = this.adjacency;
    const position = this.positions[u];
    const count = from.count[u];
    if (!this.#room) to.start[position] = from.start[u];
    else if (!this.#copy(u, this.#room, growth)) return false;
    to.count[position] = count;
    to.degree[position] = from.degree[u];
    this.longestRow = Math.max(this.longestRow, count);
    if (from.weightMask === 0) return true;
    let { lightest, heaviest } = this;
    for (let at = from.start[u], end = at + count; at < end; at++) {
      if (from.weights[at] < lightest) lightest = from.weights[at];
      if (from.weights[at] > heaviest) heaviest = from.weights[at];
    }
    this.lightest = lightest;
    this.heaviest = heaviest;
    return true;
  }

  /** Says whether threads are reading the rows. The graph then leaves a shared row in place, and changes a copy of it. */
  setReading(isReading: boolean): void {
    if (this.#isShared) this.#graph.rows.freeze(isReading);
  }

  release(): void {
    if (this.#isShared) shared.delete(this.#graph);
    this.setReading(false);
    this.#isShared = false;
  }

  #copy(u: number, room: Int32Array, growth: number): boolean {
    const from = this.#graph.rows;
    const { start, target, weights, weightMask } = this.adjacency;
    const { positions } = this;
    const position = positions[u];
    const count = from.count[u];
    if (count > room[position]) {
      start[position] = this.#end;
      room[position] = Math.ceil(count * growth);
      this.#end += room[position];
      if (this.#end > target.length) return false;
    }
    for (let at = from.start[u], end = at + count, into = start[position]; at < end; at++, into++) {
      target[into] = positions[from.target[at]];
      if (weightMask !== 0) weights[into] = from.weights[at];
    }
    return true;
  }
}
