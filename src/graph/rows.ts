import { withRoom } from "./arrays.js";

/**
 * Read access for hot loops. The edges of node `u` are the positions `start[u]` to
 * `start[u] + count[u] - 1` of `target` and `weight`, in no particular order.
 * Any change to the graph may replace these arrays.
 */
export interface Adjacency {
  /** One more than the largest node index. */
  readonly size: number;
  readonly start: Int32Array;
  readonly count: Int32Array;
  readonly target: Int32Array;
  readonly weight: Float64Array;
  /** The weight at position `at` is `weights[at & weightMask]`. */
  readonly weights: Float64Array;
  readonly weightMask: number;
  /** Whole Unix seconds beside `target`, 0 where unknown. Absent until an edge has a time. */
  readonly time?: Uint32Array;
  /** The sum of each node's weights. */
  readonly degree: Float64Array;
}

/** Rows without gaps, in node order. */
export interface PackedRows {
  readonly count: Int32Array;
  readonly target: Int32Array;
  readonly weight: Float64Array;
  readonly origin: Uint8Array;
  readonly time?: Uint32Array;
}

/** Longer rows get a hash index on first use, so that editing a hub stays constant time. */
const LONGEST_SCAN = 512;

/**
 * Growable rows in one pool: 13 bytes per entry, two entries per edge. A full row moves to the
 * pool's end with twice the room, and a full pool is rewritten without the holes.
 */
export class Rows implements Adjacency {
  size: number;
  start: Int32Array;
  count: Int32Array;
  target: Int32Array;
  weight: Float64Array;
  origin: Uint8Array;
  time?: Uint32Array;
  #room: Int32Array;
  #degree: Float64Array;
  #end = 0;
  readonly #staleDegrees = new Set<number>();
  readonly #positions = new Map<number, Map<number, number>>();

  constructor({ count, target, weight, origin, time }: PackedRows) {
    this.time = time;
    this.size = count.length;
    this.count = count;
    this.target = target;
    this.weight = weight;
    this.origin = origin;
    this.#room = count.slice();
    this.start = new Int32Array(this.size);
    this.#degree = new Float64Array(this.size);
    for (let u = 0; u < this.size; u++) {
      this.start[u] = this.#end;
      this.#end += count[u];
      this.#sum(u);
    }
  }

  get weights(): Float64Array {
    return this.weight;
  }

  readonly weightMask = -1;

  /** Summed anew after a change: subtracting a large weight would wipe out the small ones. */
  get degree(): Float64Array {
    if (this.#staleDegrees.size > 0) {
      for (const u of this.#staleDegrees) this.#sum(u);
      this.#staleDegrees.clear();
    }
    return this.#degree;
  }

  addRow(): number {
    const size = ++this.size;
    this.start = withRoom(this.start, size);
    this.count = withRoom(this.count, size);
    this.#room = withRoom(this.#room, size);
    this.#degree = withRoom(this.#degree, size);
    return size - 1;
  }

  /** The pool position of `v` in the row of `u`, or -1. */
  find(u: number, v: number): number {
    const first = this.start[u];
    const end = first + this.count[u];
    if (end - first > LONGEST_SCAN) {
      const offset = this.#index(u).get(v);
      return offset === undefined ? -1 : first + offset;
    }
    for (let at = first; at < end; at++) if (this.target[at] === v) return at;
    return -1;
  }

  /** Appends `v`, which the row must not hold yet. */
  append(u: number, v: number, weight: number, origin: number): void {
    if (this.count[u] === this.#room[u]) this.#widen(u);
    this.#positions.get(u)?.set(v, this.count[u]);
    const at = this.start[u] + this.count[u]++;
    this.target[at] = v;
    if (this.time) this.time[at] = 0;
    this.update(u, at, weight, origin);
  }

  update(u: number, at: number, weight: number, origin: number): void {
    this.weight[at] = weight;
    this.origin[at] = origin;
    this.#staleDegrees.add(u);
  }

  setTime(at: number, seconds: number): void {
    this.time ??= new Uint32Array(this.target.length);
    this.time[at] = seconds;
  }

  remove(u: number, at: number): void {
    const last = this.start[u] + --this.count[u];
    if (this.count[u] < LONGEST_SCAN / 2) this.#positions.delete(u);
    this.#positions
      .get(u)
      ?.set(this.target[last], at - this.start[u])
      .delete(this.target[at]);
    this.target[at] = this.target[last];
    if (this.time) this.time[at] = this.time[last];
    this.update(u, at, this.weight[last], this.origin[last]);
  }

  /** A copy without gaps. */
  pack(): PackedRows {
    return { count: this.count.slice(0, this.size), ...this.#copy(this.count, 0) };
  }

  /** A new pool in which row `u` takes `room[u]` entries, and `spare` more are free at the end. */
  #copy(room: Int32Array, spare: number): Omit<PackedRows, "count"> {
    const length = room.reduce((sum, entries) => sum + entries, spare);
    const target = new Int32Array(length);
    const weight = new Float64Array(length);
    const origin = new Uint8Array(length);
    const time = this.time && new Uint32Array(length);
    for (let u = 0, first = 0; u < this.size; first += room[u++]) {
      for (let at = this.start[u], end = at + this.count[u], to = first; at < end; at++, to++) {
        target[to] = this.target[at];
        weight[to] = this.weight[at];
        origin[to] = this.origin[at];
        if (time) time[to] = (this.time as Uint32Array)[at];
      }
    }
    return { target, weight, origin, time };
  }

  #sum(u: number): void {
    let sum = 0;
    for (let at = this.start[u], end = at + this.count[u]; at < end; at++) sum += this.weight[at];
    this.#degree[u] = sum;
  }

  #index(u: number): Map<number, number> {
    let positions = this.#positions.get(u);
    if (positions === undefined) {
      positions = new Map();
      for (let i = 0; i < this.count[u]; i++) positions.set(this.target[this.start[u] + i], i);
      this.#positions.set(u, positions);
    }
    return positions;
  }

  #widen(u: number): void {
    const room = Math.max(4, this.count[u] * 2);
    if (this.#end + room > this.target.length) this.#compact(room);
    const { target, weight, origin } = this;
    for (let at = this.start[u], end = at + this.count[u], to = this.#end; at < end; at++, to++) {
      target[to] = target[at];
      weight[to] = weight[at];
      origin[to] = origin[at];
    }
    this.time?.copyWithin(this.#end, this.start[u], this.start[u] + this.count[u]);
    this.start[u] = this.#end;
    this.#room[u] = room;
    this.#end += room;
  }

  /** Rows keep the room that they have grown to, or every one would move again at its next edge. */
  #compact(needed: number): void {
    const room = this.#room;
    let entries = 0;
    for (let u = 0; u < this.size; u++) {
      room[u] = Math.min(room[u], 2 * this.count[u]);
      entries += room[u];
    }
    ({
      target: this.target,
      weight: this.weight,
      origin: this.origin,
      time: this.time,
    } = this.#copy(room, needed + entries + 1024));
    this.#end = 0;
    for (let u = 0; u < this.size; u++) {
      this.start[u] = this.#end;
      this.#end += room[u];
    }
  }
}
