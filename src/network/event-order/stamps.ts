/** A hash table of facts, each with the stamps of the newest events that started and ended it. */

/** A fact takes 40 bytes: four 32-bit fields, two 64-bit stamps and a float. */
const BYTES = 40;
const [TAG, FIRST, SECOND, STORED_AT] = [0, 1, 2, 3];
const [STARTED, ENDED, DETAIL] = [2, 3, 4];
const GROWTH = 1.5;

export const NO_FACT = -1;
/** Below every stamp. */
export const NEVER = -1n;

export class Stamps {
  size = 0;
  #ints!: Int32Array;
  #longs!: BigInt64Array;
  #floats!: Float64Array;
  /** Facts' numbers plus one, by linear probing. At most three quarters are in use. */
  #index!: Int32Array;

  /** `bytes` is what `encode` gave. */
  constructor(bytes: Uint8Array = new Uint8Array()) {
    this.size = bytes.length / BYTES;
    this.#resize(bytes);
  }

  /** The fact's number, or `NO_FACT`. */
  find(tag: number, first: number, second: number): number {
    return this.#index[this.#placeOf(tag, first, second)] - 1;
  }

  add(tag: number, first: number, second: number): number {
    if (this.size * BYTES === this.#ints.byteLength) this.#resize(this.encode());
    const fact = this.size++;
    this.#index[this.#placeOf(tag, first, second)] = fact + 1;
    this.#ints[10 * fact + TAG] = tag;
    this.#ints[10 * fact + FIRST] = first;
    this.#ints[10 * fact + SECOND] = second;
    this.#longs[5 * fact + STARTED] = NEVER;
    this.#longs[5 * fact + ENDED] = NEVER;
    return fact;
  }

  key(fact: number): [tag: number, first: number, second: number] {
    const at = 10 * fact;
    return [this.#ints[at + TAG], this.#ints[at + FIRST], this.#ints[at + SECOND]];
  }

  /** The stamp of the newest event that started the fact, or that ended it. */
  stamp(fact: number, starts: boolean): bigint {
    return fact === NO_FACT ? NEVER : this.#longs[5 * fact + (starts ? STARTED : ENDED)];
  }

  /** `now` is the log's time, in Unix seconds. */
  setStamp(fact: number, starts: boolean, stamp: bigint, now: number): void {
    this.#longs[5 * fact + (starts ? STARTED : ENDED)] = stamp;
    this.#ints[10 * fact + STORED_AT] = now;
  }

  storedAt(fact: number): number {
    return this.#ints[10 * fact + STORED_AT] >>> 0;
  }

  /** One number about the newest event, such as its weight. */
  detail(fact: number): number {
    return this.#floats[5 * fact + DETAIL];
  }

  setDetail(fact: number, detail: number): void {
    this.#floats[5 * fact + DETAIL] = detail;
  }

  /** Drops the facts that `keeps` refuses, and renumbers the others. */
  filter(keeps: (fact: number) => boolean): void {
    let kept = 0;
    for (let fact = 0; fact < this.size; fact++) {
      if (keeps(fact)) this.#ints.copyWithin(10 * kept++, 10 * fact, 10 * fact + 10);
    }
    if (kept === this.size) return;
    this.size = kept;
    this.#resize(this.encode());
  }

  /** It shares this memory. */
  encode(): Buffer {
    return Buffer.from(this.#ints.buffer, 0, this.size * BYTES);
  }

  #resize(bytes: Uint8Array): void {
    const capacity = Math.ceil(GROWTH * this.size) + 16;
    const memory = new ArrayBuffer(capacity * BYTES);
    new Uint8Array(memory).set(bytes);
    this.#ints = new Int32Array(memory);
    this.#longs = new BigInt64Array(memory);
    this.#floats = new Float64Array(memory);
    this.#index = new Int32Array(2 ** Math.ceil(Math.log2(capacity / 0.75)));
    for (let fact = 0; fact < this.size; fact++) this.#index[this.#placeOf(...this.key(fact))] = fact + 1;
  }

  /** Where the index has this key, or else the free place for it. */
  #placeOf(tag: number, first: number, second: number): number {
    const [index, ints] = [this.#index, this.#ints];
    const mask = index.length - 1;
    const mixed = Math.imul(first, 0x9e3779b1) ^ Math.imul(second, 0x85ebca6b) ^ Math.imul(tag, 0xc2b2ae35);
    for (let place = (mixed ^ (mixed >>> 15)) & mask; ; place = (place + 1) & mask) {
      const at = 10 * (index[place] - 1);
      if (at < 0 || (ints[at + FIRST] === first && ints[at + SECOND] === second && ints[at + TAG] === tag))
        return place;
    }
  }
}
