/** The entry point of a search thread. */
import { parentPort, workerData } from "node:worker_threads";
import type { GraphImage } from "./packed-graph.js";
import { Searcher, type Task } from "./searcher.js";

const searcher = new Searcher(workerData.module, workerData.thread);
let current: GraphImage;

parentPort?.on("message", ({ image, task }: { image?: GraphImage; task: Task }) => {
  current = image ?? current;
  const answer = searcher.run(current, task);
  parentPort?.postMessage(answer, [answer.buffer as ArrayBuffer]);
});
