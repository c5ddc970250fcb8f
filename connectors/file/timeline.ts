import { withRoom } from "../../src/graph/arrays.js";
import type { Graph } from "../../src/graph/graph.js";
import type { Timeline } from "./report.js";

/** Rows with a time, from which each pair's earliest is found in linear time. */
export class TimedRows {
  #source = new Int32Array(0);
  #target = new Int32Array(0);
  #time = new Float64Array(0);
  #length = 0;

  add(u: number, v: number, time: number): void {
    if (u === v) return;
    const at = this.#length++;
    if (at === this.#time.length) {
      this.#source = withRoom(this.#source, this.#length);
      this.#target = withRoom(this.#target, this.#length);
      this.#time = withRoom(this.#time, this.#length);
    }
    this.#source[at] = u;
    this.#target[at] = v;
    this.#time[at] = time;
  }

  /** The rows were added by the nodes of their people. Use it once. */
  earliest(graph: Graph): Timeline {
    const [source, target, time] = [this.#source, this.#target, this.#time];
    const size = graph.ids.length;
    if (graph.directed)
      for (let row = 0; row < this.#length; row++) target[row] = graph.arrivalAt(target[row]);
    // Chain the rows of each smaller end, in file order.
    const first = new Int32Array(size).fill(-1);
    const next = new Int32Array(this.#length);
    for (let row = this.#length - 1; row >= 0; row--) {
      const low = Math.min(source[row], target[row]);
      next[row] = first[low];
      first[low] = row;
    }
    const seenFrom = new Int32Array(size).fill(-1);
    const seenAt = new Int32Array(size);
    const kept = new Uint8Array(this.#length);
    for (let low = 0; low < size; low++) {
      for (let row = first[low]; row >= 0; row = next[row]) {
        const high = Math.max(source[row], target[row]);
        if (seenFrom[high] === low) {
          time[seenAt[high]] = Math.min(time[seenAt[high]], time[row]);
        } else {
          seenFrom[high] = low;
          seenAt[high] = row;
          kept[row] = 1;
        }
      }
    }
    let length = 0;
    for (let row = 0; row < kept.length; row++) {
      if (kept[row] === 0) continue;
      source[length] = source[row];
      target[length] = target[row];
      time[length++] = time[row];
    }
    return { source: source.slice(0, length), target: target.slice(0, length), time: time.slice(0, length) };
  }
}
