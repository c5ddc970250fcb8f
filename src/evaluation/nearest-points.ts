/** Exact nearest neighbors of every point in a set, by a k-d tree that lives in the points' order. */

const LEAF = 12;

class PointTree {
  /** The original index of the point at each position. */
  readonly order: Int32Array;
  /** The last search's positions and squared distances, nearest first. */
  readonly found: Int32Array;
  readonly #distances: Float64Array;

  constructor(
    private readonly points: Float64Array,
    private readonly dimension: number,
    wanted: number,
  ) {
    this.order = new Int32Array(points.length / dimension).map((_, i) => i);
    this.found = new Int32Array(wanted);
    this.#distances = new Float64Array(wanted);
    this.#split(0, this.order.length - 1, 0);
  }

  search(from: number): void {
    this.#distances.fill(Number.POSITIVE_INFINITY);
    this.#descend(from, 0, this.order.length - 1, 0);
  }

  #descend(from: number, left: number, right: number, axis: number): void {
    if (right - left < LEAF) {
      for (let at = left; at <= right; at++) this.#offer(from, at);
      return;
    }
    const { points, dimension } = this;
    const middle = (left + right) >> 1;
    const offset = points[from * dimension + axis] - points[middle * dimension + axis];
    const next = (axis + 1) % dimension;
    if (offset < 0) this.#descend(from, left, middle - 1, next);
    else this.#descend(from, middle + 1, right, next);
    if (offset * offset >= this.#distances[this.found.length - 1]) return;
    this.#offer(from, middle);
    if (offset < 0) this.#descend(from, middle + 1, right, next);
    else this.#descend(from, left, middle - 1, next);
  }

  #offer(from: number, other: number): void {
    const { points, dimension, found } = this;
    const distances = this.#distances;
    let distance = 0;
    for (let axis = 0; axis < dimension; axis++) {
      const offset = points[from * dimension + axis] - points[other * dimension + axis];
      distance += offset * offset;
    }
    let at = found.length - 1;
    if (distance >= distances[at] || other === from) return;
    for (; at > 0 && distances[at - 1] > distance; at--) {
      distances[at] = distances[at - 1];
      found[at] = found[at - 1];
    }
    distances[at] = distance;
    found[at] = other;
  }

  #split(left: number, right: number, axis: number): void {
    if (right - left < LEAF) return;
    const middle = (left + right) >> 1;
    this.#select(left, right, middle, axis);
    this.#split(left, middle - 1, (axis + 1) % this.dimension);
    this.#split(middle + 1, right, (axis + 1) % this.dimension);
  }

  /** Hoare's selection: afterwards no point before `middle` is larger on `axis`, and none after it smaller. */
  #select(left: number, right: number, middle: number, axis: number): void {
    const { points, dimension } = this;
    while (left < right) {
      const pivot = points[middle * dimension + axis];
      let i = left;
      let j = right;
      while (i <= j) {
        while (points[i * dimension + axis] < pivot) i++;
        while (points[j * dimension + axis] > pivot) j--;
        if (i <= j) this.#swap(i++, j--);
      }
      if (j < middle) left = i;
      if (middle < i) right = j;
    }
  }

  #swap(i: number, j: number): void {
    const { points, dimension, order } = this;
    const index = order[i];
    order[i] = order[j];
    order[j] = index;
    for (let axis = 0; axis < dimension; axis++) {
      const coordinate = points[i * dimension + axis];
      points[i * dimension + axis] = points[j * dimension + axis];
      points[j * dimension + axis] = coordinate;
    }
  }
}

/** Entry `point × wanted + r` is the point's r-th nearest other point. Reorders `points`. */
export function nearestPoints(points: Float64Array, dimension: number, wanted: number): Int32Array {
  const tree = new PointTree(points, dimension, wanted);
  const { order, found } = tree;
  const nearest = new Int32Array(order.length * wanted);
  for (let at = 0; at < order.length; at++) {
    tree.search(at);
    for (let r = 0; r < wanted; r++) nearest[order[at] * wanted + r] = order[found[r]];
  }
  return nearest;
}
