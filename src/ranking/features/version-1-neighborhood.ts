/** The edges among one person's friends and candidates, as rows of bits. */
import { withRoom } from "../../common/arrays.js";
import type { Graph } from "../../graph/graph.js";
import { bitCount } from "./feature-set.js";

/** Beyond this many, the friends with the fewest friends stand for all: they say the most. */
const MOST_FRIENDS = 256;
/** Longer rows are not read. Their edges are still seen from the other end, unless both are this long. */
const LONGEST_ROW = 1024;

/** One more than each node's place in the neighborhood being read; all zero between calls. */
let places = new Int32Array(0);

/** Friends take the places from 0, and candidates those from `firstCandidate`, the start of a word. */
export class Neighborhood {
  readonly firstCandidate: number;
  /** By place: the number of friends in the whole graph. */
  readonly degree: Int32Array;
  /** By place: the number of edges to the person's friends, and to the candidates. */
  readonly toFriends: Int32Array;
  readonly toCandidates: Int32Array;
  /** The places that `linked` found last. */
  readonly found: Int32Array;
  readonly #words: number;
  readonly #bits: Int32Array;

  /** A candidate that is also a friend has a place of each kind. */
  constructor(graph: Graph, person: number, candidates: readonly number[]) {
    const { size, count } = graph.adjacency;
    const all = graph.friends(person);
    const friends =
      all.length > MOST_FRIENDS ? all.toSorted((a, b) => count[a] - count[b]).subarray(0, MOST_FRIENDS) : all;
    this.firstCandidate = 32 * Math.ceil(friends.length / 32);
    const length = this.firstCandidate + candidates.length;
    this.#words = Math.ceil(length / 32);
    // One allocation: each costs about as much as reading a row.
    const memory = new Int32Array(length * (this.#words + 4));
    [this.degree, this.toFriends, this.toCandidates, this.found] = [0, 1, 2, 3].map((part) =>
      memory.subarray(part * length, (part + 1) * length),
    );
    this.#bits = memory.subarray(4 * length);

    places = withRoom(places, size);
    for (let i = 0; i < candidates.length; i++) places[candidates[i]] = this.firstCandidate + i + 1;
    for (let i = 0; i < friends.length; i++) places[friends[i]] = i + 1;
    for (let i = 0; i < friends.length; i++) this.#read(graph, friends[i], i);
    for (let i = 0; i < candidates.length; i++) this.#read(graph, candidates[i], this.firstCandidate + i);
    for (const u of friends) places[u] = 0;
    for (const u of candidates) places[u] = 0;
    for (let place = 0; place < length; place++) {
      this.toFriends[place] = this.shared(place, place, "friends");
      this.toCandidates[place] = this.shared(place, place, "candidates");
    }
  }

  /** How many of one kind are linked to both places. */
  shared(a: number, b: number, kind: "friends" | "candidates"): number {
    const words = this.#words;
    const bits = this.#bits;
    const end = kind === "friends" ? this.firstCandidate >> 5 : words;
    let shared = 0;
    for (let word = kind === "friends" ? 0 : this.firstCandidate >> 5; word < end; word++) {
      shared += bitCount(bits[a * words + word] & bits[b * words + word]);
    }
    return shared;
  }

  /** Lists in `found` the places linked to this one: `toFriends[place]` friends, then the candidates. */
  linked(place: number): void {
    for (let word = 0, length = 0; word < this.#words; word++) {
      for (let bits = this.#bits[place * this.#words + word]; bits !== 0; bits &= bits - 1) {
        this.found[length++] = 32 * word + 31 - Math.clz32(bits & -bits);
      }
    }
  }

  #read(graph: Graph, u: number, place: number): void {
    const { start, count, target } = graph.adjacency;
    const words = this.#words;
    const bits = this.#bits;
    const placeOf = places;
    this.degree[place] = count[u];
    if (count[u] > LONGEST_ROW) return;
    for (let at = start[u], end = at + count[u]; at < end; at++) {
      const other = placeOf[target[at]] - 1;
      if (other < 0) continue;
      bits[place * words + (other >> 5)] |= 1 << other;
      bits[other * words + (place >> 5)] |= 1 << place;
    }
  }
}
