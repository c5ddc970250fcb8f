import { withRoom } from "../common/arrays.js";

/**
 * Read access for hot loops. The edges of node `u` are the positions `start[u]` to
 * `start[u] + count[u] - 1` of `target`, in no particular order.
 * Any change to the graph may replace these arrays.
 */
export interface Adjacency {
  /** One more than the largest node index. */
  readonly size: number;
  readonly start: Int32Array;
  readonly count: Int32Array;
  readonly target: Int32Array;
  /** The weight at position `at` is `weights[at & weightMask]`. While all are alike, there is one and the mask is 0. */
  readonly weights: Float64Array;
  readonly weightMask: number;
  /** Whole Unix seconds beside `target`, 0 where unknown. Absent until an edge has a time. */
  readonly time?: Uint32Array;
  /** The sum of each node's weights. */
  readonly degree: Float64Array;
}

/** Rows without gaps, in node order. The columns beside `target` are as long as it, which may be longer than needed. */
export interface PackedRows {
  readonly count: Int32Array;
  readonly target: Int32Array;
  /** Absent if all weights are `commonWeight`, or else 1. */
  readonly weight?: Float64Array;
  /** Absent if all origins are `commonOrigin`, or else 0. */
  readonly origin?: Uint8Array;
  readonly time?: Uint32Array;
}

/** What rows have beside their columns. */
export interface RowTraits {
  readonly commonWeight?: number;
  readonly commonOrigin?: number;
}

/** Longer rows get a hash index on first use, so that editing a hub stays constant time. */
const LONGEST_SCAN = 512;

/** A pool's length for this many entries. Its untouched pages cost no memory. */
export const poolLength = (entries: number): number => Math.ceil(1.25 * entries) + 1024;

/**
 * Growable rows in one pool, two entries per edge. An entry takes 4 bytes, 8 more once weights differ, 1
 * once origins do, and 4 once there are times. A full row moves to the pool's end with twice the room,
 * and a full pool is rewritten without the holes.
 */
export class Rows implements Adjacency {
  size: number;
  start: Int32Array;
  count: Int32Array;
  target: Int32Array;
  weights: Float64Array;
  weightMask: number;
  time?: Uint32Array;
  /** Grows whenever an entry changes or moves. */
  revision = 0;
  /** Each entry's origin XOR the common one, so that pages without another stay untouched. */
  #origins?: Uint8Array;
  #commonOrigin: number;
  #room: Int32Array;
  #degree: Float64Array;
  #end = 0;
  /** Rows that start before this are being read by other threads. */
  #frozenEnd = 0;
  readonly #staleDegrees = new Set<number>();
  readonly #positions = new Map<number, Map<number, number>>();

  constructor(
    { count, target, weight, origin, time }: PackedRows,
    { commonWeight = 1, commonOrigin = 0 }: RowTraits = {},
  ) {
    this.size = count.length;
    this.count = count;
    this.target = target;
    this.weights = weight ?? Float64Array.of(commonWeight);
    this.weightMask = weight ? -1 : 0;
    this.time = time;
    this.#origins = origin;
    this.#commonOrigin = origin ? 0 : commonOrigin;
    this.#room = count.slice();
    this.start = new Int32Array(this.size);
    this.#degree = new Float64Array(this.size);
    for (let u = 0; u < this.size; u++) {
      this.start[u] = this.#end;
      this.#end += count[u];
      this.#sum(u);
    }
  }

  /** Summed anew after a change: subtracting a large weight would wipe out the small ones. */
  get degree(): Float64Array {
    if (this.#staleDegrees.size > 0) {
      for (const u of this.#staleDegrees) this.#sum(u);
      this.#staleDegrees.clear();
    }
    return this.#degree;
  }

  /** The origin of all entries, unless they may differ. */
  get commonOrigin(): number | undefined {
    return this.#origins ? undefined : this.#commonOrigin;
  }

  originAt(at: number): number {
    return this.#commonOrigin ^ (this.#origins?.[at] ?? 0);
  }

  addRow(): number {
    this.revision++;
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
    if (this.#end === 0 && !this.#origins) this.#commonOrigin = origin;
    if (this.count[u] === this.#room[u]) this.#move(u, Math.max(4, 2 * this.count[u]));
    this.#positions.get(u)?.set(v, this.count[u]);
    const at = this.start[u] + this.count[u]++;
    this.target[at] = v;
    if (this.time) this.time[at] = 0;
    this.#put(u, at, weight, origin);
  }

  /** Changes the entry of `v`, which the row must hold. */
  update(u: number, v: number, weight: number, origin: number): void {
    if (this.weights[this.find(u, v) & this.weightMask] !== weight) this.#thaw(u);
    this.#put(u, this.find(u, v), weight, origin);
  }

  setTime(at: number, seconds: number): void {
    this.time ??= new Uint32Array(this.target.length);
    this.time[at] = seconds;
  }

  /** Removes `v`, which the row must hold. */
  remove(u: number, v: number): void {
    this.#thaw(u);
    const at = this.find(u, v);
    const last = this.start[u] + --this.count[u];
    if (this.count[u] < LONGEST_SCAN / 2) this.#positions.delete(u);
    this.#positions
      .get(u)
      ?.set(this.target[last], at - this.start[u])
      .delete(v);
    this.target[at] = this.target[last];
    if (this.time) this.time[at] = this.time[last];
    this.#put(u, at, this.weights[last & this.weightMask], this.originAt(last));
  }

  /** A copy without gaps. */
  pack(): PackedRows {
    const count = this.count.slice(0, this.size);
    const length = count.reduce((sum, entries) => sum + entries, 0);
    const { target, weight, origin, time } = this.#copy(count, length);
    const [common] = this.weights;
    const origins = origin ?? (this.#commonOrigin === 0 ? undefined : new Uint8Array(length));
    return {
      count,
      target,
      weight: weight ?? (common === 1 ? undefined : new Float64Array(length).fill(common)),
      origin: origins?.map((difference) => difference ^ this.#commonOrigin),
      time,
    };
  }

  /**
   * Moves the pool into arrays of the same lengths, where other threads can read it. It stays there until
   * `target` or `weights` is replaced: when the pool is full, or the weights first differ.
   */
  moveInto(target: Int32Array, weights: Float64Array): void {
    target.set(this.target.subarray(0, this.#end));
    weights.set(this.weights.subarray(0, this.weightMask === 0 ? 1 : this.#end));
    this.target = target;
    this.weights = weights;
    this.#frozenEnd = 0;
  }

  /** While frozen, the targets and weights that the rows have now stay in place: a row moves before it changes. */
  freeze(isFrozen: boolean): void {
    this.#frozenEnd = isFrozen ? this.#end : 0;
  }

  #thaw(u: number): void {
    if (this.start[u] < this.#frozenEnd) this.#move(u, this.#room[u]);
  }

  #put(u: number, at: number, weight: number, origin: number): void {
    if (this.weights[at & this.weightMask] !== weight) {
      if (this.weightMask === 0) {
        this.weights = new Float64Array(this.target.length).fill(this.weights[0], 0, this.#end);
        this.weightMask = -1;
      }
      this.weights[at] = weight;
    }
    if (this.originAt(at) !== origin) {
      this.#origins ??= new Uint8Array(this.target.length);
      this.#origins[at] = origin ^ this.#commonOrigin;
    }
    this.#staleDegrees.add(u);
    this.revision++;
  }

  /** A new pool of this length, in which row `u` takes `room[u]` entries. */
  #copy(room: Int32Array, length: number): Omit<PackedRows, "count"> {
    const target = new Int32Array(length);
    const weight = this.weightMask === 0 ? undefined : new Float64Array(length);
    const origin = this.#origins && new Uint8Array(length);
    const time = this.time && new Uint32Array(length);
    for (let u = 0, first = 0; u < this.size; first += room[u++]) {
      for (let at = this.start[u], end = at + this.count[u], to = first; at < end; at++, to++) {
        target[to] = this.target[at];
        if (weight) weight[to] = this.weights[at];
        if (origin && this.#origins?.[at]) origin[to] = this.#origins[at];
        if (time) time[to] = (this.time as Uint32Array)[at];
      }
    }
    return { target, weight, origin, time };
  }

  #sum(u: number): void {
    const { weights, weightMask } = this;
    let sum = 0;
    for (let at = this.start[u], end = at + this.count[u]; at < end; at++) sum += weights[at & weightMask];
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

  /** Moves the row to the pool's end. */
  #move(u: number, room: number): void {
    if (this.#end + room > this.target.length) this.#compact(room);
    const [to, first, end] = [this.#end, this.start[u], this.start[u] + this.count[u]];
    this.target.copyWithin(to, first, end);
    if (this.weightMask !== 0) this.weights.copyWithin(to, first, end);
    this.#origins?.copyWithin(to, first, end);
    this.time?.copyWithin(to, first, end);
    this.start[u] = to;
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
    const pool = this.#copy(room, Math.ceil(1.5 * entries) + needed + 1024);
    this.target = pool.target;
    this.weights = pool.weight ?? this.weights.slice();
    this.#origins = pool.origin;
    this.time = pool.time;
    this.#frozenEnd = 0;
    this.#end = 0;
    for (let u = 0; u < this.size; u++) {
      this.start[u] = this.#end;
      this.#end += room[u];
    }
  }
}
