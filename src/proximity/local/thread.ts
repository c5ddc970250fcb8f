/** The entry point of a search thread. */
import { getPriority, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import type { GraphImage } from "./graph-image.js";
import { Searcher, type Task } from "./searcher.js";

// Only on Linux does this lower the thread alone, and not its whole process.
if (workerData.yields && process.platform === "linux") setPriority(Math.min(19, getPriority() + 5));

const searcher = new Searcher(workerData.module, workerData.thread);
let current: GraphImage;

parentPort?.on("message", ({ image, task }: { image?: GraphImage; task: Task }) => {
  current = image ?? current;
  const answer = searcher.run(current, task);
  parentPort?.postMessage(answer, [answer.buffer as ArrayBuffer]);
});
