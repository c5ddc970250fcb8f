import { withRoom } from "../../../src/common/arrays.js";
import type { Collector } from "../collector.js";
import { smallInteger } from "./digits.js";

/** A slot is 8 words: a hash, a node plus one, the id's length, its tail's place in the pool, and its head. */
const SLOT = 8;
const [NODE, LENGTH, TAIL, HEAD] = [1, 2, 3, 4];
/** Most ids fit in their slot, so finding one costs a single cache miss. */
const HEAD_BYTES = 16;

/** Finds a node from the bytes of its id, so that an id becomes a string once and not once per row. */
export class NodeIndex {
  /** One more than the node of each small integer; 0 for none. */
  #byNumber = new Int32Array(1024);
  /** Open addressing, at most three quarters full. */
  #slots = new Int32Array(SLOT * 1024);
  #pool = new Uint8Array(0);
  #poolLength = 0;
  #entries = 0;
  /** The head of the id that was hashed last. */
  readonly #head = new Int32Array(HEAD_BYTES / 4);
  /** Random, so that no file can be made to collide. It does not affect the result. */
  readonly #seed = (Math.random() * 2 ** 32) | 0;

  constructor(
    readonly collector: Collector,
    readonly prefix: string,
  ) {}

  /** The node, or -1 if `add` has not seen this id. */
  find(bytes: Buffer, start: number, end: number): number {
    const number = smallInteger(bytes, start, end);
    if (number >= 0) return this.findNumber(number);
    const hash = this.#hash(bytes, start, end);
    const slots = this.#slots;
    const head = this.#head;
    const mask = slots.length - SLOT;
    for (let slot = hash & mask; slots[slot + NODE] !== 0; slot = (slot + SLOT) & mask) {
      if (slots[slot] !== hash || slots[slot + LENGTH] !== end - start) continue;
      let differs = 0;
      for (let word = 0; word < head.length; word++) differs |= slots[slot + HEAD + word] ^ head[word];
      for (let at = start + HEAD_BYTES, from = slots[slot + TAIL] >>> 0; at < end; at++) {
        differs |= this.#pool[from++] ^ bytes[at];
      }
      if (differs === 0) return slots[slot + NODE] - 1;
    }
    return -1;
  }

  /** The same for a small integer. */
  findNumber(number: number): number {
    return number < this.#byNumber.length ? this.#byNumber[number] - 1 : -1;
  }

  /** The node of `id`, whose bytes these are. */
  add(id: string, bytes: Buffer, start: number, end: number): number {
    const node = this.collector.node(this.prefix + id);
    const number = smallInteger(bytes, start, end);
    if (number >= 0) {
      this.#byNumber = withRoom(this.#byNumber, number + 1);
      this.#byNumber[number] = node + 1;
      return node;
    }
    if (SLOT * ++this.#entries > 0.75 * this.#slots.length) this.#grow();
    const slots = this.#slots;
    const hash = this.#hash(bytes, start, end);
    const slot = this.#freeSlot(hash);
    slots[slot] = hash;
    slots[slot + NODE] = node + 1;
    slots[slot + LENGTH] = end - start;
    slots[slot + TAIL] = this.#poolLength;
    slots.set(this.#head, slot + HEAD);
    this.#pool = withRoom(this.#pool, this.#poolLength + end - start);
    for (let at = start + HEAD_BYTES; at < end; at++) this.#pool[this.#poolLength++] = bytes[at];
    return node;
  }

  /** Mixes in four bytes at a time, and keeps the first words as the head. */
  #hash(bytes: Buffer, start: number, end: number): number {
    const head = this.#head;
    let hash = this.#seed;
    let words = 0;
    for (let at = start; at < end; at += 4) {
      // Past the buffer's end a byte counts as 0, and past the id's end it is masked.
      let word = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
      if (end - at < 4) word &= (1 << (8 * (end - at))) - 1;
      if (words < head.length) head[words++] = word;
      hash = Math.imul(hash ^ word, 0x85ebca6b);
      hash ^= hash >>> 15;
    }
    while (words < head.length) head[words++] = 0;
    hash = Math.imul(hash, 0xc2b2ae35);
    return hash ^ (hash >>> 16);
  }

  #freeSlot(hash: number): number {
    const mask = this.#slots.length - SLOT;
    let slot = hash & mask;
    while (this.#slots[slot + NODE] !== 0) slot = (slot + SLOT) & mask;
    return slot;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(2 * old.length);
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from + NODE] === 0) continue;
      const to = this.#freeSlot(old[from]);
      for (let word = 0; word < SLOT; word++) this.#slots[to + word] = old[from + word];
    }
  }
}
