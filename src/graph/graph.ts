import { withRoom } from "../common/arrays.js";
import { type Adjacency, type PackedRows, Rows, type RowTraits } from "./adjacency.js";
import { isMostlyOrdered } from "./order.js";

export interface GraphListener {
  /** The weight between two nodes changed; 0 stands for no edge. */
  edge?(u: number, v: number, before: number, after: number): void;
  /** The index was given to a new node, or its node was removed. */
  node?(u: number): void;
}

const noRows = (): PackedRows => ({ count: new Int32Array(0), target: new Int32Array(0) });

/** A person. Walks start here, and it has lists. In a directed graph it is the side that follows. */
export const PERSON = 0;
/** In a directed graph, the side of a person that is followed. */
export const FOLLOWED = 1;
export const GROUP = 2;
/** An index whose node was removed. Its id is "". */
const FREE = 3;

/** What a graph has beyond people and friendships. */
export interface GraphShape extends RowTraits {
  readonly directed?: boolean;
  /** By index. Without it, every node with an id is a person. */
  readonly kinds?: Uint8Array;
  /** How many of the first indexes are in locality order. */
  readonly orderedNodes?: number;
}

/**
 * The undirected graph that walks run on, with positive weights and without self-loops. Nodes have
 * string ids and dense indexes, and outlive their edges. Callers validate ids and weights.
 *
 * A link is a friendship or a follow. In a directed graph a person has two sides, joined by an edge of
 * weight 1, and "a follows b" joins a's PERSON side to b's FOLLOWED side. Groups have names of their own.
 */
export class Graph {
  /** A network adds its own kinds of change to this same feed. */
  readonly feed = new Set<GraphListener>();
  /** May change only while the graph has no people. */
  directed: boolean;
  readonly orderedNodes: number;
  readonly #ids: string[];
  readonly #indexes: Map<string, number>;
  readonly #groups = new Map<string, number>();
  readonly #free: number[] = [];
  readonly #rows: Rows;
  #kinds: Uint8Array;
  /** In a directed graph, each side's other one, and a group's own index. */
  #otherSide = new Int32Array(0);
  #edgeCount: number;
  #linkCount: number;
  /** Undefined while it has to be looked for. */
  #newestTime?: number;

  /** Takes over its arguments. `indexes` saves building the map of people where the caller has it. */
  constructor(
    ids: string[] = [],
    rows: PackedRows = noRows(),
    indexes?: Map<string, number>,
    { directed = false, kinds = new Uint8Array(ids.length), orderedNodes = 0, ...traits }: GraphShape = {},
  ) {
    this.directed = directed;
    this.orderedNodes = orderedNodes;
    this.#ids = ids;
    this.#kinds = kinds;
    this.#indexes = indexes ?? new Map();
    this.#rows = new Rows(rows, traits);
    this.#edgeCount = rows.count.reduce((sum, count) => sum + count, 0) / 2;
    this.#linkCount = this.#edgeCount;
    ids.forEach((id, u) => {
      if (id === "") {
        kinds[u] = FREE;
        this.#free.push(u);
      } else if (kinds[u] === GROUP) {
        this.#groups.set(id, u);
        this.#linkCount -= rows.count[u];
      } else if (kinds[u] === PERSON && indexes === undefined) this.#indexes.set(id, u);
    });
    if (!directed) return;
    this.#linkCount -= this.nodeCount;
    this.#otherSide = Int32Array.from(ids.keys());
    ids.forEach((id, u) => {
      if (kinds[u] === FOLLOWED) this.#pairSides(this.indexOf(id), u);
    });
  }

  /** By index: a person's id, on both sides, or a group's name. */
  get ids(): readonly string[] {
    return this.#ids;
  }

  /** By index. Any change to the graph may replace the array, and it may be longer than needed. */
  get kinds(): Uint8Array {
    return this.#kinds;
  }

  get adjacency(): Adjacency {
    return this.#rows;
  }

  /** For the code that stores the rows, or shares them with threads. Edges change through the graph alone. */
  get rows(): Rows {
    return this.#rows;
  }

  /** Whether nearly all indexes are in locality order. */
  get isOrdered(): boolean {
    return isMostlyOrdered(this.orderedNodes, this.#ids.length);
  }

  /** The number of people. */
  get nodeCount(): number {
    return this.#indexes.size;
  }

  /** The number of friendships or follows. */
  get edgeCount(): number {
    return this.#linkCount;
  }

  /** With groups and followed sides. */
  get allNodeCount(): number {
    return this.#ids.length - this.#free.length;
  }

  /** With memberships and the edges between a person's sides. */
  get allEdgeCount(): number {
    return this.#edgeCount;
  }

  /** Whether any edge has ever had a time. */
  get hasTimes(): boolean {
    return this.#rows.time !== undefined;
  }

  /** The latest time of any edge, or 0. */
  get newestTime(): number {
    const { size, start, count, time } = this.#rows;
    if (time === undefined) return 0;
    if (this.#newestTime === undefined) {
      let newest = 0;
      for (let u = 0; u < size; u++) {
        for (let at = start[u], end = at + count[u]; at < end; at++) newest = Math.max(newest, time[at]);
      }
      this.#newestTime = newest;
    }
    return this.#newestTime;
  }

  kindOf(u: number): number {
    return this.#kinds[u];
  }

  isPerson(u: number): boolean {
    return this.#kinds[u] === PERSON && u < this.#ids.length;
  }

  /** Whether a walk that reaches this node has found a person. */
  isArrival(u: number): boolean {
    return this.#kinds[u] === (this.directed ? FOLLOWED : PERSON) && u < this.#ids.length;
  }

  /** Whether an edge between these nodes is a friendship or a follow. */
  isLink(u: number, v: number): boolean {
    return (
      this.#kinds[u] !== GROUP && this.#kinds[v] !== GROUP && !(this.directed && this.#otherSide[u] === v)
    );
  }

  /** The person's index, or -1. */
  indexOf(id: string): number {
    return this.#indexes.get(id) ?? -1;
  }

  /** The node at which walks find this person, or -1. */
  arrivalOf(id: string): number {
    return this.arrivalAt(this.indexOf(id));
  }

  /** The group's index, or -1. */
  groupOf(name: string): number {
    return this.#groups.get(name) ?? -1;
  }

  /** From either side of a person to the PERSON side. Any other node is returned as it is. */
  personAt(u: number): number {
    return this.directed && this.#kinds[u] === FOLLOWED ? this.#otherSide[u] : u;
  }

  /** From either side of a person to where walks find them. Any other node is returned as it is. */
  arrivalAt(u: number): number {
    return this.directed && this.#kinds[u] === PERSON ? this.#otherSide[u] : u;
  }

  /** The weight of the friendship, or of the follow from `source` to `target`, or 0. */
  link(source: string, target: string): number {
    const u = this.indexOf(source);
    const v = this.arrivalOf(target);
    return u < 0 || v < 0 || source === target ? 0 : this.weight(u, v);
  }

  /** The edge's time in whole Unix seconds, or 0. */
  time(u: number, v: number): number {
    const { time } = this.#rows;
    return time === undefined ? 0 : (time[this.#find(u, v)] ?? 0);
  }

  /** A view of the node's friends, valid until the next change. */
  friends(u: number): Int32Array {
    const { start, count, target } = this.#rows;
    return target.subarray(start[u], start[u] + count[u]);
  }

  /** The edge's weight, or 0. */
  weight(u: number, v: number): number {
    const at = this.#find(u, v);
    return at < 0 ? 0 : this.#rows.weights[at & this.#rows.weightMask];
  }

  /** The tag that the edge was last set with, or -1. */
  origin(u: number, v: number): number {
    const at = this.#find(u, v);
    return at < 0 ? -1 : this.#rows.originAt(at);
  }

  /** Calls `visit` once per edge, with `u < v`. */
  forEachEdge(visit: (u: number, v: number, weight: number) => void): void {
    const { size, start, count, target, weights, weightMask } = this.#rows;
    for (let u = 0; u < size; u++) {
      for (let at = start[u], end = at + count[u]; at < end; at++) {
        if (u < target[at]) visit(u, target[at], weights[at & weightMask]);
      }
    }
  }

  /** Calls `visit` once per friendship, with `u < v`, or per follow, from a PERSON to a FOLLOWED node. */
  forEachLink(visit: (u: number, v: number, weight: number) => void): void {
    this.forEachEdge((u, v, weight) => {
      if (!this.isLink(u, v)) return;
      if (this.#kinds[u] === FOLLOWED) visit(v, u, weight);
      else visit(u, v, weight);
    });
  }

  /** The person's index, new or old. */
  addNode(id: string): number {
    let u = this.#indexes.get(id);
    if (u === undefined) {
      u = this.#allocate(id, PERSON);
      this.#indexes.set(id, u);
      if (this.directed) this.#pairSides(u, this.#allocate(id, FOLLOWED));
      this.#announce(u);
      if (this.directed) {
        this.#announce(this.#otherSide[u]);
        this.setEdge(u, this.#otherSide[u]);
      }
    }
    return u;
  }

  /** The index of a group that the graph does not have yet. */
  addGroup(name: string): number {
    const u = this.#allocate(name, GROUP);
    this.#groups.set(name, u);
    this.#announce(u);
    return u;
  }

  /** Removes a group, or a person with both sides. */
  removeNode(u: number): void {
    const sides = new Set([this.personAt(u), this.arrivalAt(u)]);
    for (const side of sides) for (const v of this.friends(side).slice()) this.removeEdge(side, v);
    (this.#kinds[u] === GROUP ? this.#groups : this.#indexes).delete(this.#ids[u]);
    for (const side of sides) {
      this.#ids[side] = "";
      this.#kinds[side] = FREE;
      this.#free.push(side);
    }
    for (const side of sides) this.#announce(side);
  }

  /**
   * Adds or reweighs an edge between two different nodes. `origin` is a tag from 0 to 255. With
   * `seconds` at 0, the edge keeps the time that it has.
   */
  setEdge(u: number, v: number, weight = 1, origin = 0, seconds = 0): void {
    const rows = this.#rows;
    const before = this.weight(u, v);
    if (before === 0) {
      rows.append(u, v, weight, origin);
      rows.append(v, u, weight, origin);
      this.#edgeCount++;
      if (this.isLink(u, v)) this.#linkCount++;
    } else {
      rows.update(u, v, weight, origin);
      rows.update(v, u, weight, origin);
    }
    if (seconds > 0) {
      if (seconds >= (this.#newestTime ?? Number.POSITIVE_INFINITY)) this.#newestTime = seconds;
      else if (this.time(u, v) === this.#newestTime) this.#newestTime = undefined;
      rows.setTime(rows.find(u, v), seconds);
      rows.setTime(rows.find(v, u), seconds);
    }
    if (before !== weight) for (const listener of this.feed) listener.edge?.(u, v, before, weight);
  }

  removeEdge(u: number, v: number): void {
    const before = this.weight(u, v);
    if (before === 0) return;
    if (this.#newestTime && this.time(u, v) === this.#newestTime) this.#newestTime = undefined;
    this.#rows.remove(u, v);
    this.#rows.remove(v, u);
    this.#edgeCount--;
    if (this.isLink(u, v)) this.#linkCount--;
    for (const listener of this.feed) listener.edge?.(u, v, before, 0);
  }

  /** A copy of the rows, from which the constructor makes an equal graph. */
  pack(): PackedRows {
    return this.#rows.pack();
  }

  #allocate(id: string, kind: number): number {
    const u = this.#free.pop() ?? this.#rows.addRow();
    this.#ids[u] = id;
    this.#kinds = withRoom(this.#kinds, u + 1);
    this.#kinds[u] = kind;
    if (this.directed) {
      this.#otherSide = withRoom(this.#otherSide, u + 1);
      this.#otherSide[u] = u;
    }
    return u;
  }

  #pairSides(person: number, followed: number): void {
    this.#otherSide[person] = followed;
    this.#otherSide[followed] = person;
  }

  #announce(u: number): void {
    for (const listener of this.feed) listener.node?.(u);
  }

  #find(u: number, v: number): number {
    const rows = this.#rows;
    return rows.count[u] <= rows.count[v] ? rows.find(u, v) : rows.find(v, u);
  }
}
