/** The entry point of a search thread. */
import { parentPort, workerData } from "node:worker_threads";
import { lowerPriority } from "../../common/give-way.js";
import type { GraphImage } from "./graph-image.js";
import { Searcher, type Task } from "./searcher.js";

if (workerData.yields) lowerPriority();

const searcher = new Searcher(workerData.module, workerData.thread);
let current: GraphImage;

parentPort?.on("message", ({ image, task }: { image?: GraphImage; task: Task }) => {
  current = image ?? current;
  const answer = searcher.run(current, task);
  parentPort?.postMessage(answer, [answer.buffer as ArrayBuffer]);
});
