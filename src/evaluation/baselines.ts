/** The usual link predictors. Each scores the nodes around one source; larger is nearer, and 0 is unseen. */

import type { Adjacency } from "../graph/adjacency.js";
import type { Graph } from "../graph/graph.js";

/** Scores in reused arrays. */
export class Scores {
  readonly value: Float64Array;
  readonly #touched: Int32Array;
  #length = 0;

  constructor(size: number) {
    this.value = new Float64Array(size);
    this.#touched = new Int32Array(size);
  }

  /** The nodes with a score, in the order in which they got it. */
  get nodes(): Int32Array {
    return this.#touched.subarray(0, this.#length);
  }

  add(u: number, amount: number): void {
    if (this.value[u] === 0 && amount > 0) this.#touched[this.#length++] = u;
    this.value[u] += amount;
  }

  clear(): void {
    for (let i = 0; i < this.#length; i++) this.value[this.#touched[i]] = 0;
    this.#length = 0;
  }
}

/** Its result is valid until its next call. */
export type Scorer = (source: number) => Scores;

function scorer(graph: Adjacency, fill: (source: number, scores: Scores) => void): Scorer {
  const scores = new Scores(graph.size);
  return (source) => {
    scores.clear();
    fill(source, scores);
    return scores;
  };
}

/** The paper's baseline: 5 less the number of hops, up to four. */
export function hopCount(graph: Adjacency): Scorer {
  const { start, count, target } = graph;
  return scorer(graph, (source, scores) => {
    scores.add(source, 5);
    for (let closeness = 4, done = 0; closeness > 0; closeness--) {
      const frontier = scores.nodes.subarray(done);
      done += frontier.length;
      for (const u of frontier) {
        for (let at = start[u], end = at + count[u]; at < end; at++) {
          if (scores.value[target[at]] === 0) scores.add(target[at], closeness);
        }
      }
    }
  });
}

/** In a directed graph, the mutual friends are those whom the source follows and who follow the other. */
function overMutuals(graph: Graph, worth: (friends: number) => number): Scorer {
  const { start, count, target } = graph.adjacency;
  return scorer(graph.adjacency, (source, scores) => {
    for (const neighbor of graph.friends(source)) {
      const friend = graph.personAt(neighbor);
      if (count[friend] < 2 || friend === source) continue;
      const amount = worth(count[friend]);
      for (let at = start[friend], end = at + count[friend]; at < end; at++) scores.add(target[at], amount);
    }
  });
}

export const commonNeighbors = (graph: Graph): Scorer => overMutuals(graph, () => 1);

export const adamicAdar = (graph: Graph): Scorer => overMutuals(graph, (friends) => 1 / Math.log(friends));

/** The same people for everyone: those with the most friends or followers. */
export function popular(graph: Graph): Scorer {
  const scores = new Scores(graph.adjacency.size);
  graph.forEachLink((u, v) => {
    scores.add(u, 1);
    scores.add(v, 1);
  });
  return () => scores;
}

/**
 * Three steps of SALSA, over the follows alone: to someone whom the source follows, back to one of their
 * followers, and on to someone whom that one follows. The scores are chances, so they sum to at most 1.
 */
export function salsa(graph: Graph): Scorer {
  const { size, start, count, target, weights, weightMask } = graph.adjacency;
  const degree = new Float64Array(size);
  graph.forEachLink((u, v, linkWeight) => {
    degree[u] += linkWeight;
    degree[v] += linkWeight;
  });
  const levels = [new Scores(size), new Scores(size), new Scores(size)];
  return scorer(graph.adjacency, (source, scores) => {
    for (const level of levels) level.clear();
    levels[0].add(source, 1);
    levels.forEach(({ nodes, value }, step) => {
      const next = levels[step + 1] ?? scores;
      for (const u of nodes) {
        for (let at = start[u], end = at + count[u]; at < end; at++) {
          if (graph.isLink(u, target[at]))
            next.add(target[at], (value[u] * weights[at & weightMask]) / degree[u]);
        }
      }
    });
  });
}

/** The source's followers first, and SALSA's order among them and among the rest. */
export function followersThenSalsa(graph: Graph): Scorer {
  const score = salsa(graph);
  return (source) => {
    const scores = score(source);
    const followed = graph.arrivalAt(source);
    for (const u of graph.friends(followed)) if (graph.isLink(u, followed)) scores.add(graph.arrivalAt(u), 1);
    return scores;
  };
}

/** At most this share of the mass walks on after the last step. It is counted where the last two steps left it. */
const TAIL = 0.04;
const FEWEST_STEPS = 8;
/** Sources that share one pass over the edges. `spread` is unrolled for this many. */
const LANES = 8;

/**
 * Personalized PageRank over the weights, `Σ_t α(1 − α)^t · p_t` with α = `restart`, on the whole graph and with no
 * threshold. It is fastest when asked for the `sources` in their order.
 */
export function pageRank(graph: Adjacency, sources: readonly number[], restart: number): Scorer {
  const steps = Math.max(FEWEST_STEPS, Math.ceil(Math.log(TAIL) / Math.log(1 - restart)));
  const { size, degree } = graph;
  // All three hold mass per unit of degree, at `node × LANES + lane`.
  const sum = new Float64Array(size * LANES);
  let last = new Float64Array(size * LANES);
  let next = new Float64Array(size * LANES);
  let block: readonly number[] = [];

  function walk(): void {
    last.fill(0);
    block.forEach((source, lane) => {
      if (degree[source] > 0) last[source * LANES + lane] = 1 / degree[source];
    });
    sum.set(last);
    for (let t = 1; t <= steps; t++) {
      const tail = t >= steps - 1 ? 1 / (1 - (1 - restart) ** 2) : 1;
      spread(graph, last, next);
      const share = tail * (1 - restart) ** t;
      for (let at = 0; at < sum.length; at++) sum[at] += share * next[at];
      [last, next] = [next, last];
    }
  }

  return scorer(graph, (source, scores) => {
    if (!block.includes(source)) {
      const at = sources.indexOf(source);
      block = [source, ...sources.slice(at + 1, at + LANES)];
      walk();
    }
    const lane = block.indexOf(source);
    for (let u = 0; u < size; u++) scores.add(u, restart * degree[u] * sum[u * LANES + lane]);
  });
}

/** `next(u) = Σ_v w(u, v) · last(v) / d(u)` in every lane. */
function spread(graph: Adjacency, last: Float64Array, next: Float64Array): void {
  const { size, start, count, target, weights, weightMask, degree } = graph;
  for (let u = 0; u < size; u++) {
    let a = 0;
    let b = 0;
    let c = 0;
    let d = 0;
    let e = 0;
    let f = 0;
    let g = 0;
    let h = 0;
    for (let at = start[u], end = at + count[u]; at < end; at++) {
      const from = target[at] * LANES;
      const w = weights[at & weightMask];
      a += w * last[from];
      b += w * last[from + 1];
      c += w * last[from + 2];
      d += w * last[from + 3];
      e += w * last[from + 4];
      f += w * last[from + 5];
      g += w * last[from + 6];
      h += w * last[from + 7];
    }
    const scale = count[u] === 0 ? 0 : 1 / degree[u];
    const to = u * LANES;
    next[to] = a * scale;
    next[to + 1] = b * scale;
    next[to + 2] = c * scale;
    next[to + 3] = d * scale;
    next[to + 4] = e * scale;
    next[to + 5] = f * scale;
    next[to + 6] = g * scale;
    next[to + 7] = h * scale;
  }
}
