import { once } from "node:events";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import type { Tuning } from "../../src/evaluation/tune.js";
import type { Graph } from "../../src/graph/graph.js";
import type { TuneRequest } from "./thread.js";

/** Tunes on a copy of the graph as it is now, in a thread of its own that the signal stops. */
export async function tuneInThread(
  graph: Graph,
  options: TuneRequest["options"],
  signal: AbortSignal,
): Promise<Tuning> {
  const rows = graph.pack();
  const shape = { directed: graph.directed, kinds: graph.kinds.slice(0, graph.ids.length) };
  const root = pathToFileURL(createRequire(import.meta.url).resolve("granch/package.json"));
  const worker = new Worker(new URL("dist/jobs/tune/thread.js", root), {
    workerData: { ids: graph.ids, rows, shape, options } satisfies TuneRequest,
    transferList: Object.values(rows)
      .map((column) => column?.buffer)
      .filter((buffer) => buffer instanceof ArrayBuffer),
    // The caller's flags, such as --input-type, may not suit a file.
    execArgv: [],
  });
  try {
    const [tuning] = await once(worker, "message", { signal });
    return tuning;
  } finally {
    await worker.on("error", () => {}).terminate();
  }
}
