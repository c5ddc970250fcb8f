import { withRoom } from "../../common/arrays.js";
import type { Graph } from "../../graph/graph.js";

/** A set of nodes that empties in constant time. It takes four bytes for each node of the graph. */
export class NodeMarks {
  #marks = new Int32Array(0);
  #mark = 0;

  /** Call it before the first use, too. */
  clear(graph: Graph): void {
    this.#marks = withRoom(this.#marks, graph.adjacency.size);
    if (this.#mark === 2 ** 30) {
      this.#marks.fill(0);
      this.#mark = 0;
    }
    this.#mark++;
  }

  add(node: number): void {
    this.#marks[node] = this.#mark;
  }

  has(node: number): boolean {
    return this.#marks[node] === this.#mark;
  }
}
