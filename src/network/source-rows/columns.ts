/**
 * Rows as parallel typed arrays, with two chained hash indexes: by key, and by the two numbers that a
 * row speaks of. A slot takes 32 bytes and its share of the indexes 4 to 8; weights add 8 and times 4,
 * from the first row that has one. At most a fifth of the slots are spare.
 */
import { KEY_CHARACTERS } from "./events.js";

/** A row's `kind` when its slot is unused, and when it says nothing. Other kinds are in the pair index. */
export const FREE = 0;
export const SILENT = 1;
export const NONE = -1;

const KEY_WORDS = 3;
const GROWTH = 1.25;
const ROWS_PER_BUCKET = 2;

const keyBytes = Buffer.alloc((KEY_CHARACTERS * 6) / 8);
const keyWords = new Int32Array(keyBytes.buffer, keyBytes.byteOffset, KEY_WORDS);
let decodedKey = "";

/** Fills `keyWords`. A new row's key is looked for and then added, and is decoded once for both. */
function decodeKey(key: string): void {
  if (key !== decodedKey) keyBytes.write(key, "base64url");
  decodedKey = key;
}

type Column = Uint8Array | Uint16Array | Int32Array | Uint32Array | Float64Array;

function resized<T extends Column>(column: T, length: number): T {
  const copy = new (column.constructor as new (length: number) => T)(length);
  copy.set(column);
  return copy;
}

export class Columns {
  /** Slots in use or freed. */
  length = 0;
  kind = new Uint8Array(0);
  flags = new Uint8Array(0);
  table = new Uint16Array(0);
  first = new Int32Array(0);
  second = new Int32Array(0);
  #key = new Int32Array(0);
  /** Empty until a row has a weight, or a time. Zero stands for none. */
  #weight = new Float64Array(0);
  #time = new Uint32Array(0);
  #byKey = new Int32Array(1).fill(NONE);
  #byPair = new Int32Array(1).fill(NONE);
  /** Also chains the free slots. */
  #nextByKey = new Int32Array(0);
  #nextByPair = new Int32Array(0);
  #free = NONE;

  find(table: number, key: string): number {
    decodeKey(key);
    const keys = this.#key;
    let row = this.#byKey[this.#keyBucket(keyWords[0], table)];
    for (; row !== NONE; row = this.#nextByKey[row]) {
      const at = KEY_WORDS * row;
      const same = keys[at] === keyWords[0] && keys[at + 1] === keyWords[1] && keys[at + 2] === keyWords[2];
      if (same && this.table[row] === table) break;
    }
    return row;
  }

  keyOf(row: number): string {
    return Buffer.from(this.#key.buffer, 4 * KEY_WORDS * row, 4 * KEY_WORDS).toString("base64url");
  }

  /** Never 0, and nearly always different for the next row in the same slot. */
  markOf(row: number): number {
    return this.#key[KEY_WORDS * row] | 1;
  }

  /** Adds a silent row. */
  add(table: number, key: string): number {
    if (this.#free === NONE && this.length === this.kind.length) {
      this.#resize(Math.max(16, Math.ceil(GROWTH * this.length)));
    }
    const row = this.#free === NONE ? this.length++ : this.#free;
    if (row === this.#free) this.#free = this.#nextByKey[row];
    decodeKey(key);
    for (let word = 0; word < KEY_WORDS; word++) this.#key[KEY_WORDS * row + word] = keyWords[word];
    this.kind[row] = SILENT;
    this.table[row] = table;
    this.#linkKey(row);
    return row;
  }

  /** Only a silent row. */
  remove(row: number): void {
    unlink(this.#byKey, this.#nextByKey, this.#keyBucket(this.#key[KEY_WORDS * row], this.table[row]), row);
    this.#key.fill(0, KEY_WORDS * row, KEY_WORDS * (row + 1));
    this.kind[row] = FREE;
    this.#nextByKey[row] = this.#free;
    this.#free = row;
  }

  /** Only a silent row. */
  state(row: number, kind: number, first: number, second: number): void {
    this.kind[row] = kind;
    this.first[row] = first;
    this.second[row] = second;
    this.#linkPair(row);
  }

  silence(row: number): void {
    unlink(this.#byPair, this.#nextByPair, this.#pairBucket(this.first[row], this.second[row]), row);
    this.kind[row] = SILENT;
    this.first[row] = 0;
    this.second[row] = 0;
    this.setMeasures(row, 0, 0);
  }

  /** The rows that hold these two numbers, in either order. */
  between(a: number, b: number): number[] {
    const { first, second } = this;
    const rows: number[] = [];
    for (let row = this.#byPair[this.#pairBucket(a, b)]; row !== NONE; row = this.#nextByPair[row]) {
      if ((first[row] === a && second[row] === b) || (first[row] === b && second[row] === a)) rows.push(row);
    }
    return rows;
  }

  weight(row: number): number {
    return this.#weight.length > 0 ? this.#weight[row] : 0;
  }

  time(row: number): number {
    return this.#time.length > 0 ? this.#time[row] : 0;
  }

  setMeasures(row: number, weight: number, time: number): void {
    if (weight !== 0 && this.#weight.length === 0) this.#weight = new Float64Array(this.kind.length);
    if (time !== 0 && this.#time.length === 0) this.#time = new Uint32Array(this.kind.length);
    if (this.#weight.length > 0) this.#weight[row] = weight;
    if (this.#time.length > 0) this.#time[row] = time;
  }

  static readonly SECTIONS = 8;

  /** Views of the columns, valid until the next change. The indexes are not stored. */
  encode(): Buffer[] {
    const view = (column: Column, width = 1): Buffer => {
      const { buffer, byteOffset, byteLength } = column.subarray(0, width * this.length);
      return Buffer.from(buffer, byteOffset, byteLength);
    };
    const plain = [this.kind, this.flags, this.table, this.first, this.second, this.#weight, this.#time];
    return [...plain.map((column) => view(column)), view(this.#key, KEY_WORDS)];
  }

  static decode(sections: readonly Buffer[]): Columns {
    const [kind, flags, table, first, second, weight, time, key] = sections.map(
      (section) => new Uint8Array(section).buffer,
    );
    const columns = new Columns();
    columns.kind = new Uint8Array(kind);
    columns.flags = new Uint8Array(flags);
    columns.table = new Uint16Array(table);
    columns.first = new Int32Array(first);
    columns.second = new Int32Array(second);
    columns.#weight = new Float64Array(weight);
    columns.#time = new Uint32Array(time);
    columns.#key = new Int32Array(key);
    columns.length = columns.kind.length;
    columns.#nextByKey = new Int32Array(columns.length);
    columns.#nextByPair = new Int32Array(columns.length);
    columns.#index();
    return columns;
  }

  #resize(slots: number): void {
    this.kind = resized(this.kind, slots);
    this.flags = resized(this.flags, slots);
    this.table = resized(this.table, slots);
    this.first = resized(this.first, slots);
    this.second = resized(this.second, slots);
    this.#key = resized(this.#key, KEY_WORDS * slots);
    this.#nextByKey = resized(this.#nextByKey, slots);
    this.#nextByPair = resized(this.#nextByPair, slots);
    if (this.#weight.length > 0) this.#weight = resized(this.#weight, slots);
    if (this.#time.length > 0) this.#time = resized(this.#time, slots);
    if (slots > ROWS_PER_BUCKET * this.#byKey.length) this.#index();
  }

  #index(): void {
    const buckets = 2 ** Math.ceil(Math.log2(Math.max(this.kind.length / ROWS_PER_BUCKET, 1)));
    this.#byKey = new Int32Array(buckets).fill(NONE);
    this.#byPair = new Int32Array(buckets).fill(NONE);
    this.#free = NONE;
    for (let row = 0; row < this.length; row++) {
      if (this.kind[row] === FREE) {
        this.#nextByKey[row] = this.#free;
        this.#free = row;
        continue;
      }
      this.#linkKey(row);
      if (this.kind[row] !== SILENT) this.#linkPair(row);
    }
  }

  #linkKey(row: number): void {
    const bucket = this.#keyBucket(this.#key[KEY_WORDS * row], this.table[row]);
    this.#nextByKey[row] = this.#byKey[bucket];
    this.#byKey[bucket] = row;
  }

  #linkPair(row: number): void {
    const bucket = this.#pairBucket(this.first[row], this.second[row]);
    this.#nextByPair[row] = this.#byPair[bucket];
    this.#byPair[bucket] = row;
  }

  #keyBucket(word: number, table: number): number {
    return (word + table) & (this.#byKey.length - 1);
  }

  #pairBucket(a: number, b: number): number {
    const mixed = Math.imul(Math.imul(Math.min(a, b), 0x9e3779b1) ^ Math.max(a, b), 0x85ebca6b);
    return (mixed ^ (mixed >>> 15)) & (this.#byPair.length - 1);
  }
}

function unlink(heads: Int32Array, next: Int32Array, bucket: number, row: number): void {
  let before = heads[bucket];
  if (before === row) heads[bucket] = next[row];
  else {
    while (next[before] !== row) before = next[before];
    next[before] = next[row];
  }
}
