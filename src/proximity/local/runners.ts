/** Where tasks run: in a worker thread, or in the calling one. */
import { createRequire } from "node:module";
import { Worker } from "node:worker_threads";
import { kernelModule } from "./kernel.js";
import type { GraphImage } from "./packed-graph.js";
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

export class ThreadRunner implements Runner {
  readonly #worker: Worker;
  readonly #waiting: { resolve(answer: Float64Array): void; reject(error: unknown): void }[] = [];
  #image?: GraphImage;
  #failure?: unknown;

  constructor(thread: number) {
    const entry = createRequire(import.meta.url).resolve("#thread");
    // The caller's flags, such as --input-type, may not suit a file.
    this.#worker = new Worker(entry, { workerData: { module: kernelModule(), thread }, execArgv: [] });
    this.#worker.on("message", (answer: Float64Array) => {
      this.#waiting.shift()?.resolve(answer);
      if (this.#waiting.length === 0) this.#worker.unref();
    });
    this.#worker.on("error", (error) => this.#fail(error));
    this.#worker.on("exit", () => this.#fail(new Error("the search thread has stopped")));
    // An idle thread does not keep the process alive.
    this.#worker.unref();
  }

  run(image: GraphImage, task: Task): Promise<Float64Array> {
    if (this.#failure) return Promise.reject(this.#failure);
    this.#worker.ref();
    this.#worker.postMessage({ image: image === this.#image ? undefined : image, task });
    this.#image = image;
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  async close(): Promise<void> {
    await this.#worker.terminate();
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
    for (const { reject } of this.#waiting.splice(0)) reject(this.#failure);
  }
}
