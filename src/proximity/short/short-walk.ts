/** The first three steps of a walk from one node, in float64. The third is taken only as far as it is asked for. */
import { withRoom } from "../../common/arrays.js";
import type { Adjacency } from "../../graph/adjacency.js";

/** The first two steps, where another pass has taken them: the nodes from place 1 on, each with its p_2. */
export interface TwoSteps {
  readonly length: number;
  readonly nodes: Int32Array;
  readonly chance: Float64Array;
}

/** Added to every term, so that no node that was reached has a gain of 0. All of them stay far below `UNDERFLOW`. */
const TRACE = 1e-200;
const CLOSED = Number.NEGATIVE_INFINITY;

/** Filling an array costs about as much as visiting this share of its places. */
const FILLED_SHARE = 1 / 16;

function zero(values: Float64Array, nodes: Int32Array, length: number): void {
  if (length > FILLED_SHARE * values.length) values.fill(0);
  else for (let i = 0; i < length; i++) values[nodes[i]] = 0;
}

export class ShortWalk {
  /** The nodes that were reached, up to `length`. */
  nodes = new Int32Array(1);
  length = 0;
  /** By node: the part of its hitting gain that is known, or −∞ once it is closed. */
  known = new Float64Array(0);
  /** Of the nodes whose third step is still to take: their edges, and the largest q. */
  edgesLeft = 0;
  largestLeft = 0;
  #graph!: Adjacency;
  /** By node: q = p_2 ÷ d. */
  #perDegree = new Float64Array(0);
  /** The nodes before this place are within two steps. */
  #nearEnd = 0;
  #left = new Int32Array(0);
  #leftLength = 0;
  /** T − 2, the weight of p_2 in a gain. */
  #twoWeight = 2;

  /** Takes two steps, and closes the source and its friends. */
  begin(graph: Adjacency, source: number, horizon: number, taken?: TwoSteps): void {
    const { start, count, target, degree, weights, weightMask } = graph;
    this.#clear(graph.size);
    this.#graph = graph;
    this.#twoWeight = horizon - 2;
    // What returns to the source goes on to its friends alone.
    this.close(source);
    const [first, end] = [start[source], start[source] + count[source]];
    if (taken) this.#adopt(taken);
    else {
      for (let at = first; at < end; at++)
        this.#spread(target[at], weights[at & weightMask] / degree[source] / degree[target[at]]);
    }
    this.#nearEnd = this.length;
    this.#divide(graph);
    for (let at = first; at < end; at++) this.close(target[at]);
  }

  /** Takes the third step from every node whose q is at least `least`. */
  stepFrom(least: number): void {
    const { count } = this.#graph;
    const left = this.#left;
    const perDegree = this.#perDegree;
    let kept = 0;
    let edges = 0;
    let largest = 0;
    for (let i = 0, end = this.#leftLength; i < end; i++) {
      const node = left[i];
      const value = perDegree[node];
      if (value >= least) {
        this.#spread(node, value);
        continue;
      }
      left[kept++] = node;
      edges += count[node];
      if (value > largest) largest = value;
    }
    this.#leftLength = kept;
    this.edgesLeft = edges;
    this.largestLeft = largest;
  }

  /** Counts the node as reached. */
  touch(node: number): void {
    if (this.known[node] !== 0) return;
    this.nodes[this.length++] = node;
    this.known[node] = TRACE;
  }

  close(node: number): void {
    this.touch(node);
    this.known[node] = CLOSED;
  }

  isClosed(node: number): boolean {
    return this.known[node] === CLOSED;
  }

  /** The exact hitting gain of a node that is neither the source nor a friend. */
  gainOf(node: number): number {
    if (this.#leftLength === 0 && this.known[node] !== CLOSED) return this.known[node];
    const { start, count, target, degree, weights, weightMask } = this.#graph;
    const perDegree = this.#perDegree;
    const two = perDegree[node] * degree[node];
    if (this.#twoWeight === 1) return two;
    let three = 0;
    let at = start[node];
    const end = at + count[node];
    for (; weightMask === 0 && at + 3 < end; at += 4) {
      const first = perDegree[target[at]] + perDegree[target[at + 1]];
      three += first + (perDegree[target[at + 2]] + perDegree[target[at + 3]]);
    }
    three *= weights[0];
    for (; at < end; at++) three += perDegree[target[at]] * weights[at & weightMask];
    return 2 * two + three;
  }

  #adopt({ length, nodes, chance }: TwoSteps): void {
    for (let place = 1; place < length; place++) {
      this.touch(nodes[place]);
      this.known[nodes[place]] += chance[place];
    }
  }

  #divide({ degree, count }: Adjacency): void {
    const { nodes, known } = this;
    const perDegree = this.#perDegree;
    const twoWeight = this.#twoWeight;
    let edges = 0;
    let largest = 0;
    for (let i = 1, end = this.#nearEnd; i < end; i++) {
      const node = nodes[i];
      const chance = known[node];
      const value = chance / degree[node];
      edges += count[node];
      if (value > largest) largest = value;
      perDegree[node] = value;
      known[node] = twoWeight * chance;
    }
    const hasThird = twoWeight === 2;
    this.#leftLength = hasThird ? this.#nearEnd - 1 : 0;
    this.#left.set(nodes.subarray(1, 1 + this.#leftLength));
    this.edgesLeft = hasThird ? edges : 0;
    this.largestLeft = hasThird ? largest : 0;
  }

  /**
   * known(v) += mass · w(node,v). Whether v is new cannot be predicted, so no branch depends on it. A load
   * waits for the stores before it, so four entries are loaded before any is stored, which halves the time.
   */
  #spread(node: number, mass: number): void {
    const { start, count, target, weights, weightMask } = this.#graph;
    const { nodes, known } = this;
    let { length } = this;
    let at = start[node];
    const end = at + count[node];
    const term = mass * weights[0] + TRACE;
    for (; weightMask === 0 && at + 3 < end; at += 4) {
      const a = target[at];
      const b = target[at + 1];
      const c = target[at + 2];
      const d = target[at + 3];
      const atA = known[a];
      const atB = known[b];
      const atC = known[c];
      const atD = known[d];
      known[a] = atA + term;
      known[b] = atB + term;
      known[c] = atC + term;
      known[d] = atD + term;
      nodes[length] = a;
      length += +(atA === 0);
      nodes[length] = b;
      length += +(atB === 0);
      nodes[length] = c;
      length += +(atC === 0);
      nodes[length] = d;
      length += +(atD === 0);
    }
    for (; at < end; at++) {
      const next = target[at];
      const before = known[next];
      known[next] = before + mass * weights[at & weightMask] + TRACE;
      nodes[length] = next;
      length += +(before === 0);
    }
    this.length = length;
  }

  /** The arrays by node hold zeros between two walks. */
  #clear(size: number): void {
    const { nodes, known } = this;
    const perDegree = this.#perDegree;
    zero(perDegree, nodes, this.#nearEnd);
    zero(known, nodes, this.length);
    this.length = this.#nearEnd = 0;
    if (size < nodes.length) return;
    this.nodes = withRoom(nodes, size + 1);
    this.#left = new Int32Array(this.nodes.length);
    this.known = new Float64Array(this.nodes.length);
    this.#perDegree = new Float64Array(this.nodes.length);
  }
}
