/** Generated graphs as dense as real friendship graphs: communities, about 110 friends a person, and a tenth of the edges crossing. */
import { InputError } from "../common/errors.js";
import { seededRandom, shuffle } from "../common/random.js";
import { checkSize } from "../graph/limits.js";

/** Each person starts this many friendships, and is chosen for 55 more on average. */
const STARTED = { least: 30, most: 80 };
/** Sizes are spread evenly on a logarithmic scale. */
const COMMUNITY = { least: 200, most: 3000 };
const CROSSING_SHARE = 0.1;
const FEWEST_EDGES = 50_000;

/**
 * The two ends of each edge, side by side, for about `edges` edges. People and edges are in random order.
 * A few crossing pairs occur twice. The graph is never built, so this takes 8 bytes an edge.
 */
export function communityEdges({ edges, seed }: { edges: number; seed: number }): Int32Array {
  if (!Number.isInteger(edges) || edges < FEWEST_EDGES)
    throw new InputError(
      `a dense graph needs a whole number of at least ${FEWEST_EDGES} edges, not ${edges}.`,
    );
  checkSize(0, edges);
  const random = seededRandom(seed);
  const pick = (count: number): number => Math.floor(random() * count);
  const people = Math.round((2 * edges) / (STARTED.least + STARTED.most));
  const names = shuffle(
    new Int32Array(people).map((_, u) => u),
    random,
  );
  const started = new Uint8Array(people).map(() => STARTED.least + pick(STARTED.most - STARTED.least + 1));
  const ends = new Int32Array(2 * started.reduce((sum, count) => sum + count, 0));
  let length = 0;
  // Each new edge swaps places with a random one, which shuffles them all.
  const add = (u: number, v: number): void => {
    const place = 2 * pick(length / 2 + 1);
    ends[length++] = ends[place];
    ends[length++] = ends[place + 1];
    ends[place] = names[u];
    ends[place + 1] = names[v];
  };
  for (let first = 0, size = 0; first < people; first += size) {
    size = Math.round(COMMUNITY.least * (COMMUNITY.most / COMMUNITY.least) ** random());
    if (people - first - size < COMMUNITY.least) size = people - first;
    const isTaken = new Uint8Array(size * size);
    for (let u = 0; u < size; u++) {
      isTaken[u * size + u] = 1;
      for (let left = started[first + u]; left > 0; left--) {
        if (random() < CROSSING_SHARE) {
          add(first + u, (first + u + 1 + pick(people - 1)) % people);
          continue;
        }
        let v = pick(size);
        while (isTaken[u * size + v]) v = pick(size);
        isTaken[u * size + v] = isTaken[v * size + u] = 1;
        add(first + u, first + v);
      }
    }
  }
  return ends;
}

/** The lines of an edge list, in pieces. Digits are written as bytes, which is several times faster than as text. */
export function* edgeLines(ends: Int32Array): Generator<Buffer> {
  const ENDS_PER_PIECE = 1 << 16;
  for (let first = 0; first < ends.length; first += ENDS_PER_PIECE) {
    const piece = Buffer.allocUnsafe(11 * ENDS_PER_PIECE);
    let at = piece.length;
    for (let i = Math.min(ends.length, first + ENDS_PER_PIECE) - 1; i >= first; i--) {
      piece[--at] = i % 2 === 1 ? 0x0a : 0x20;
      let rest = ends[i];
      do {
        piece[--at] = 0x30 + (rest % 10);
        rest = (rest / 10) | 0;
      } while (rest > 0);
    }
    yield piece.subarray(at);
  }
}
