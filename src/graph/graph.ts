import { type Adjacency, type PackedRows, Rows } from "./rows.js";

export interface GraphObserver {
  /** The weight between two nodes changed; 0 stands for no edge. */
  edge(u: number, v: number, before: number, after: number): void;
  /** The index was given to a new node, or its node was removed. */
  node(u: number): void;
}

const noRows = (): PackedRows => ({
  count: new Int32Array(0),
  target: new Int32Array(0),
  weight: new Float64Array(0),
  origin: new Uint8Array(0),
});

/**
 * An undirected graph with positive weights and without self-loops. Nodes have string ids and dense
 * indexes. A node outlives its edges. The index of a removed node has the id "" until it is reused.
 * Callers validate ids and weights.
 */
export class Graph {
  readonly observers = new Set<GraphObserver>();
  readonly #ids: string[];
  readonly #indexes: Map<string, number>;
  readonly #free: number[] = [];
  readonly #rows: Rows;
  #edgeCount: number;

  /** Takes over its arguments. `indexes` saves building the map where the caller has it. */
  constructor(ids: string[] = [], rows: PackedRows = noRows(), indexes?: Map<string, number>) {
    this.#ids = ids;
    this.#indexes = indexes ?? new Map();
    ids.forEach((id, u) => {
      if (id === "") this.#free.push(u);
      else if (indexes === undefined) this.#indexes.set(id, u);
    });
    this.#rows = new Rows(rows);
    this.#edgeCount = rows.count.reduce((sum, count) => sum + count, 0) / 2;
  }

  /** Ids by index. */
  get ids(): readonly string[] {
    return this.#ids;
  }

  get adjacency(): Adjacency {
    return this.#rows;
  }

  get nodeCount(): number {
    return this.#indexes.size;
  }

  get edgeCount(): number {
    return this.#edgeCount;
  }

  /** The node's index, or -1. */
  indexOf(id: string): number {
    return this.#indexes.get(id) ?? -1;
  }

  /** A view of the node's friends, valid until the next change. */
  friends(u: number): Int32Array {
    const { start, count, target } = this.#rows;
    return target.subarray(start[u], start[u] + count[u]);
  }

  /** The edge's weight, or 0. */
  weight(u: number, v: number): number {
    const at = this.#find(u, v);
    return at < 0 ? 0 : this.#rows.weight[at];
  }

  /** The tag that the edge was last set with, or -1. */
  origin(u: number, v: number): number {
    const at = this.#find(u, v);
    return at < 0 ? -1 : this.#rows.origin[at];
  }

  /** Calls `visit` once per edge, with `u < v`. */
  forEachEdge(visit: (u: number, v: number, weight: number) => void): void {
    const { size, start, count, target, weight } = this.#rows;
    for (let u = 0; u < size; u++) {
      for (let at = start[u], end = at + count[u]; at < end; at++) {
        if (u < target[at]) visit(u, target[at], weight[at]);
      }
    }
  }

  /** The node's index, new or old. */
  addNode(id: string): number {
    let u = this.#indexes.get(id);
    if (u === undefined) {
      u = this.#free.pop() ?? this.#rows.addRow();
      this.#ids[u] = id;
      this.#indexes.set(id, u);
      for (const observer of this.observers) observer.node(u);
    }
    return u;
  }

  removeNode(u: number): void {
    for (const v of this.friends(u).slice()) this.removeEdge(u, v);
    this.#indexes.delete(this.#ids[u]);
    this.#ids[u] = "";
    this.#free.push(u);
    for (const observer of this.observers) observer.node(u);
  }

  /** Adds or reweighs an edge between two different nodes. `origin` is a tag from 0 to 255. */
  setEdge(u: number, v: number, weight = 1, origin = 0): void {
    const rows = this.#rows;
    const before = this.weight(u, v);
    if (before === 0) {
      rows.append(u, v, weight, origin);
      rows.append(v, u, weight, origin);
      this.#edgeCount++;
    } else {
      rows.update(u, rows.find(u, v), weight, origin);
      rows.update(v, rows.find(v, u), weight, origin);
    }
    if (before !== weight) for (const observer of this.observers) observer.edge(u, v, before, weight);
  }

  removeEdge(u: number, v: number): void {
    const before = this.weight(u, v);
    if (before === 0) return;
    this.#rows.remove(u, this.#rows.find(u, v));
    this.#rows.remove(v, this.#rows.find(v, u));
    this.#edgeCount--;
    for (const observer of this.observers) observer.edge(u, v, before, 0);
  }

  /** A copy of the rows, from which the constructor makes an equal graph. */
  pack(): PackedRows {
    return this.#rows.pack();
  }

  /** Each edge once, in the row of its smaller end. */
  upperRows(): PackedRows {
    const rows = this.#rows;
    const count = new Int32Array(rows.size);
    const target = new Int32Array(this.#edgeCount);
    const weight = new Float64Array(this.#edgeCount);
    const origin = new Uint8Array(this.#edgeCount);
    for (let u = 0, edge = 0; u < rows.size; u++) {
      for (let at = rows.start[u], end = at + rows.count[u]; at < end; at++) {
        if (rows.target[at] < u) continue;
        count[u]++;
        target[edge] = rows.target[at];
        weight[edge] = rows.weight[at];
        origin[edge++] = rows.origin[at];
      }
    }
    return { count, target, weight, origin };
  }

  #find(u: number, v: number): number {
    const rows = this.#rows;
    return rows.count[u] <= rows.count[v] ? rows.find(u, v) : rows.find(v, u);
  }
}
