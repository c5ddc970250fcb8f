/** The entry point of the thread that tunes. It answers once, and ends. */
import { constants, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { type TuneOptions, tune } from "../../src/evaluation/tune.js";
import type { PackedRows } from "../../src/graph/adjacency.js";
import { Graph, type GraphShape } from "../../src/graph/graph.js";

export interface TuneRequest {
  readonly ids: readonly string[];
  readonly rows: PackedRows;
  readonly shape: GraphShape;
  readonly options: Pick<TuneOptions, "horizon" | "k" | "current">;
}

// Only on Linux does this lower the thread alone, and not its whole process.
if (process.platform === "linux") setPriority(constants.priority.PRIORITY_LOW);

const { ids, rows, shape, options }: TuneRequest = workerData;
const graph = new Graph(ids as string[], rows, undefined, shape);
// With one seed, a graph that has not changed gives the same ranker, which cannot beat itself by luck.
parentPort?.postMessage(await tune(graph, { ...options, seed: 1, threads: 0 }));
