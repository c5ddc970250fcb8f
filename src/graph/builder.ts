import { type PackedRows, poolLength } from "./adjacency.js";
import { FOLLOWED, Graph } from "./graph.js";
import { checkSize, MAX_EDGES } from "./limits.js";

/** What a repeated pair weighs: its last weight, or the sum of all. */
export type Repeats = "last" | "sum";

/** Edges are collected in blocks, which are never copied. The first ones are smaller. */
const LARGEST_BLOCK = 1 << 20;

interface Block {
  length: number;
  readonly ends: Int32Array;
  /** Absent while the block's weights are 1, or it has no times. */
  weights?: Float64Array;
  times?: Uint32Array;
}

const newBlock = (edges: number): Block => ({ length: 0, ends: new Int32Array(2 * edges) });

/** Collects edges and builds a graph in linear time. Callers validate ids and weights. Use it once. */
export class GraphBuilder {
  /** Edges from a node to itself, which are dropped; their node stays. */
  selfLoops = 0;
  /** Edges that repeated an earlier pair (in either direction, unless the graph is directed). Known after `build`. */
  repeated = 0;
  readonly #ids: string[] = [];
  readonly #indexes = new Map<string, number>();
  #block = newBlock(1024);
  readonly #blocks = [this.#block];
  #length = 0;
  readonly #directed: boolean;

  constructor({ directed = false }: { directed?: boolean } = {}) {
    this.#directed = directed;
  }

  /** The node's index, new or old. */
  node(id: string): number {
    let u = this.#indexes.get(id);
    if (u === undefined) {
      u = this.#ids.push(id) - 1;
      checkSize(u + 1, 0);
      this.#indexes.set(id, u);
    }
    return u;
  }

  /** `seconds` is the edge's time, or 0. A repeated pair keeps its earliest. */
  edge(u: number, v: number, weight = 1, seconds = 0): void {
    if (u === v) {
      this.selfLoops++;
      return;
    }
    if (2 * this.#block.length === this.#block.ends.length) this.#addBlock();
    const block = this.#block;
    const at = block.length++;
    this.#length++;
    block.ends[2 * at] = u;
    block.ends[2 * at + 1] = v;
    if (weight !== 1) block.weights ??= new Float64Array(block.ends.length / 2).fill(1);
    if (block.weights) block.weights[at] = weight;
    if (seconds === 0) return;
    block.times ??= new Uint32Array(block.ends.length / 2);
    block.times[at] = seconds;
  }

  build(repeats: Repeats = "last"): Graph {
    const people = this.#ids.length;
    if (this.#directed) this.#splitSides();
    const size = this.#ids.length;
    const rows = this.#distribute(repeats === "sum");
    const entries = mergeRepeats(rows, repeats);
    this.repeated = this.#length - entries / 2;
    checkSize(size, entries / 2);
    const commonWeight = rows.weight?.[0] || 1;
    const areAlike = rows.weight?.subarray(0, entries).every((weight) => weight === commonWeight);
    const shape = {
      directed: this.#directed,
      kinds: new Uint8Array(size).fill(FOLLOWED, people),
      commonWeight,
    };
    return new Graph(this.#ids, areAlike ? { ...rows, weight: undefined } : rows, this.#indexes, shape);
  }

  /** Empties the blocks into rows, each in input order and with its repeats. */
  #distribute(needsWeights: boolean): PackedRows {
    const blocks = this.#blocks;
    const count = new Int32Array(this.#ids.length);
    for (const { ends, length } of blocks) for (let i = 0; i < 2 * length; i++) count[ends[i]]++;
    const next = new Int32Array(count.length);
    for (let u = 1; u < count.length; u++) next[u] = next[u - 1] + count[u - 1];
    const room = poolLength(2 * this.#length);
    const target = new Int32Array(room);
    const weight = needsWeights || blocks.some((block) => block.weights) ? new Float64Array(room) : undefined;
    const time = blocks.some((block) => block.times) ? new Uint32Array(room) : undefined;
    for (let block = blocks.shift(); block; block = blocks.shift()) {
      const { ends, length, weights, times } = block;
      for (let i = 0; i < 2 * length; i++) {
        const at = next[ends[i]]++;
        target[at] = ends[i ^ 1];
        if (weight) weight[at] = weights ? weights[i >> 1] : 1;
        if (time && times) time[at] = times[i >> 1];
      }
    }
    return { count, target, weight, time };
  }

  /** The followed sides come after all people, in the same order. */
  #splitSides(): void {
    const people = this.#ids.length;
    for (const { ends, length } of this.#blocks)
      for (let at = 0; at < length; at++) ends[2 * at + 1] += people;
    for (let u = 0; u < people; u++) {
      this.#ids.push(this.#ids[u]);
      this.edge(u, people + u);
    }
  }

  #addBlock(): void {
    // A file may list both directions of every edge.
    if (this.#length > 2 * MAX_EDGES) checkSize(0, this.#length);
    this.#block = newBlock(Math.min(LARGEST_BLOCK, this.#length));
    this.#blocks.push(this.#block);
  }
}

/** Merges in place, and returns how many entries are left. A row is in input order, so the last weight wins. */
function mergeRepeats({ count, target, weight, time }: PackedRows, repeats: Repeats): number {
  const seenAt = new Int32Array(count.length).fill(-1);
  let kept = 0;
  for (let u = 0, at = 0; u < count.length; u++) {
    const first = kept;
    for (const end = at + count[u]; at < end; at++) {
      const v = target[at];
      const seen = seenAt[v];
      if (seen >= first) {
        if (weight) weight[seen] = weight[at] + (repeats === "sum" ? weight[seen] : 0);
        if (time?.[at]) time[seen] = Math.min(time[at], time[seen] || time[at]);
      } else {
        if (weight) weight[kept] = weight[at];
        if (time) time[kept] = time[at];
        seenAt[v] = kept;
        target[kept++] = v;
      }
    }
    count[u] = kept - first;
  }
  return kept;
}
