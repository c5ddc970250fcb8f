import { randomInt } from "node:crypto";
import { withRoom } from "../../src/common/arrays.js";

/**
 * The pairs that a scan met, as 53-bit hashes: 8 bytes each, however long the ids. Add all, then ask.
 * Among 40 million pairs, a stranger passes for a member once in 200 million; the next set has another seed.
 */
export class PairSet {
  readonly #seed = randomInt(2 ** 31);
  #hashes = new Float64Array(0);
  #size = 0;
  #sorted = true;

  add(key: string): void {
    this.#hashes = withRoom(this.#hashes, this.#size + 1);
    this.#hashes[this.#size++] = this.#hash(key);
    this.#sorted = false;
  }

  has(key: string): boolean {
    if (!this.#sorted) this.#hashes.subarray(0, this.#size).sort();
    this.#sorted = true;
    const hash = this.#hash(key);
    let low = 0;
    for (let high = this.#size; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.#hashes[middle] < hash) low = middle + 1;
      else high = middle;
    }
    return low < this.#size && this.#hashes[low] === hash;
  }

  /** Two multiply-and-shift lanes with different odd multipliers. */
  #hash(key: string): number {
    let low = this.#seed;
    let high = ~this.#seed;
    for (let i = 0; i < key.length; i++) {
      low = Math.imul(low ^ key.charCodeAt(i), 0x9e3779b1);
      low ^= low >>> 15;
      high = Math.imul(high ^ key.charCodeAt(i), 0x85ebca6b);
      high ^= high >>> 13;
    }
    return (high >>> 11) * 2 ** 32 + (low >>> 0);
  }
}
