/** Where tasks run: in a worker thread, or in the calling one. */
import { createRequire } from "node:module";
import { Worker } from "node:worker_threads";
import type { GraphImage } from "./graph-image.js";
import { kernelModule } from "./kernel.js";
import { Searcher, type Task } from "./searcher.js";

export interface Runner {
  /** Tasks are answered in order. */
  run(image: GraphImage, task: Task): Promise<Float64Array>;
  close(): Promise<void>;
}

export function inlineRunner(): Runner {
  const searcher = new Searcher(kernelModule(), 0);
  return { run: async (image, task) => searcher.run(image, task), close: async () => {} };
}

interface ThreadRole {
  /** Which scratch is the thread's. */
  readonly thread: number;
  /** Whether it gives way to threads that answer requests. */
  readonly yields: boolean;
}

interface Thread {
  readonly worker: Worker;
  readonly waiting: { resolve(answer: Float64Array): void; reject(error: unknown): void }[];
  image?: GraphImage;
  hasEnded: boolean;
}

function startThread(role: ThreadRole): Thread {
  const entry = createRequire(import.meta.url).resolve("#thread");
  // The caller's flags, such as --input-type, may not suit a file.
  const worker = new Worker(entry, { workerData: { module: kernelModule(), ...role }, execArgv: [] });
  const thread: Thread = { worker, waiting: [], hasEnded: false };
  const end = (error: unknown): void => {
    thread.hasEnded = true;
    for (const { reject } of thread.waiting.splice(0)) reject(error);
  };
  worker.on("message", (answer: Float64Array) => {
    thread.waiting.shift()?.resolve(answer);
    if (thread.waiting.length === 0) worker.unref();
  });
  worker.on("error", end).on("exit", () => end(new Error("the search thread has stopped")));
  // An idle thread does not keep the process alive.
  worker.unref();
  return thread;
}

export class ThreadRunner implements Runner {
  readonly #role: ThreadRole;
  #thread: Thread;

  constructor(role: ThreadRole) {
    this.#role = role;
    this.#thread = startThread(role);
  }

  run(image: GraphImage, task: Task): Promise<Float64Array> {
    // A new memory gets a new thread: an old one would hold the last memory until its next full collection.
    const old = this.#thread;
    if (old.image ? old.image.serial !== image.serial : old.hasEnded) {
      void old.worker.terminate();
      this.#thread = startThread(this.#role);
    }
    const thread = this.#thread;
    if (thread.hasEnded) return Promise.reject(new Error("the search thread has stopped"));
    thread.worker.ref();
    thread.worker.postMessage({ image: image === thread.image ? undefined : image, task });
    thread.image = image;
    return new Promise((resolve, reject) => thread.waiting.push({ resolve, reject }));
  }

  async close(): Promise<void> {
    await this.#thread.worker.terminate();
  }
}
