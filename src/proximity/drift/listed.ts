import { withRoom } from "../../common/arrays.js";

/** What the fine drift knows of one list. */
export interface ListFacts {
  readonly room: number;
  readonly floor: number;
  /** No eligible node that is not among the neighbors had a larger gain. */
  readonly outside: number;
  /** The hitting gain from which on a node may be suggested. It affects how soon, not whether, a list is right. */
  readonly cutoff: number;
  /** The nodes with an interval: the neighbors from the last to the first, then the other suggestions. */
  readonly nodes: readonly number[];
  readonly neighbors: number;
  /** How many of the first `nodes` are within the room of the floor. The others cannot fall below it. */
  readonly nearFloor: number;
}

export const ROOM = 0;
export const OUTSIDE = 1;
export const CUTOFF = 2;
export const FACTS = 3;
/** A row of `nodes` begins with three counts. */
export const LENGTH = 0;
export const NEIGHBORS = 1;
export const NEAR_FLOOR = 2;
export const FIRST = 3;

/** Every stored list's entries, by its node: 24 bytes, and 4 for each of `longest` + 3 places. */
export class Listed {
  /** FACTS numbers a node. A room of 0 stands for a list that is not known. */
  facts = new Float64Array(0);
  nodes = new Int32Array(0);
  readonly stride: number;
  #meanLogFloor = 0;
  #lists = 0;

  constructor(longest: number) {
    this.stride = FIRST + longest;
  }

  /** A geometric mean over the lists that were set lately, or 0 without any. */
  get typicalFloor(): number {
    return this.#lists === 0 ? 0 : Math.exp(this.#meanLogFloor);
  }

  grow(size: number): void {
    this.facts = withRoom(this.facts, FACTS * size);
    this.nodes = withRoom(this.nodes, this.stride * size);
  }

  set(node: number, list: ListFacts | undefined): void {
    const at = FACTS * node;
    this.facts[at + ROOM] = 0;
    if (!list || list.room === 0 || FIRST + list.nodes.length > this.stride) return;
    this.facts[at + ROOM] = list.room;
    this.facts[at + OUTSIDE] = list.outside;
    this.facts[at + CUTOFF] = list.cutoff;
    const row = this.stride * node;
    this.nodes[row + LENGTH] = list.nodes.length;
    this.nodes[row + NEIGHBORS] = list.neighbors;
    this.nodes[row + NEAR_FLOOR] = list.nearFloor;
    this.nodes.set(list.nodes, row + FIRST);
    this.#meanLogFloor += (Math.log(list.floor) - this.#meanLogFloor) / Math.min(++this.#lists, 50_000);
  }

  /** The place of `other` in the node's list, or -1. */
  placeOf(node: number, other: number): number {
    const row = this.stride * node;
    for (let place = 0; place < this.nodes[row + LENGTH]; place++) {
      if (this.nodes[row + FIRST + place] === other) return place;
    }
    return -1;
  }
}
