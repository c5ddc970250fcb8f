import { withRoom } from "../../../src/graph/arrays.js";
import type { GraphBuilder } from "../../../src/graph/builder.js";

/** Numbers with up to 7 digits index a table of at most 40 MB, of which only the pages in use are touched. */
const MOST_DIGITS = 7;

/** The value of a short run of digits without a leading zero, or -1. So `007` and `7` stay two ids. */
export function smallInteger(bytes: Buffer, start: number, end: number): number {
  if (end === start || end - start > MOST_DIGITS || (bytes[start] === 0x30 && end - start > 1)) return -1;
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = bytes[at] - 0x30;
    if (digit < 0 || digit > 9) return -1;
    value = 10 * value + digit;
  }
  return value;
}

/** Finds a node from the bytes of its id, so that an id becomes a string once and not once per row. */
export class NodeIndex {
  /** One more than the node of each small integer; 0 for none. */
  #byNumber = new Int32Array(1024);
  /** Open addressing, at most half full. A slot is a hash, a node plus one, and the id's range in the pool. */
  #slots = new Int32Array(4 * 1024);
  #pool = new Uint8Array(1024);
  #poolLength = 0;
  #entries = 0;
  /** Random, so that no file can be made to collide. It does not affect the result. */
  readonly #seed = (Math.random() * 2 ** 32) | 0;

  constructor(
    readonly builder: GraphBuilder,
    readonly prefix: string,
  ) {}

  /** The node, or -1 if `add` has not seen this id. */
  find(bytes: Buffer, start: number, end: number): number {
    const number = smallInteger(bytes, start, end);
    if (number >= 0) return number < this.#byNumber.length ? this.#byNumber[number] - 1 : -1;
    const slots = this.#slots;
    const pool = this.#pool;
    const hash = this.#hash(bytes, start, end);
    const mask = slots.length - 4;
    for (let slot = hash & mask; slots[slot + 1] !== 0; slot = (slot + 4) & mask) {
      if (slots[slot] !== hash || slots[slot + 3] !== end - start) continue;
      let at = start;
      for (let from = slots[slot + 2] >>> 0; at < end && pool[from] === bytes[at]; from++) at++;
      if (at === end) return slots[slot + 1] - 1;
    }
    return -1;
  }

  /** The node of `id`, whose bytes these are. */
  add(id: string, bytes: Buffer, start: number, end: number): number {
    const node = this.builder.node(this.prefix + id);
    const number = smallInteger(bytes, start, end);
    if (number >= 0) {
      this.#byNumber = withRoom(this.#byNumber, number + 1);
      this.#byNumber[number] = node + 1;
      return node;
    }
    if (8 * ++this.#entries > this.#slots.length) this.#grow();
    this.#place(this.#hash(bytes, start, end), node + 1, this.#poolLength, end - start);
    this.#pool = withRoom(this.#pool, this.#poolLength + end - start);
    for (let at = start; at < end; at++) this.#pool[this.#poolLength++] = bytes[at];
    return node;
  }

  /** FNV-1a, then a mix that carries the high bits down to those that choose the slot. */
  #hash(bytes: Buffer, start: number, end: number): number {
    let hash = this.#seed;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    return hash ^ (hash >>> 13);
  }

  #place(hash: number, entry: number, from: number, length: number): void {
    const slots = this.#slots;
    const mask = slots.length - 4;
    let slot = hash & mask;
    while (slots[slot + 1] !== 0) slot = (slot + 4) & mask;
    slots[slot] = hash;
    slots[slot + 1] = entry;
    slots[slot + 2] = from;
    slots[slot + 3] = length;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(2 * old.length);
    for (let slot = 0; slot < old.length; slot += 4) {
      if (old[slot + 1] !== 0) this.#place(old[slot], old[slot + 1], old[slot + 2], old[slot + 3]);
    }
  }
}
