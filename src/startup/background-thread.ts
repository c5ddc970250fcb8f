/** The entry point of a server's background thread. */
import { once } from "node:events";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { Config } from "../../config/schema.js";
import { lowerPriority } from "../common/give-way.js";
import { startWorker } from "../runtime/start.js";
import type { Telemetry } from "../service/service.js";
import type { Measurements } from "./background.js";
import { answerSearches } from "./lent-searches.js";
import { borrowStore } from "./lent-store.js";
import { createLog } from "./log.js";
import { openSources } from "./sources.js";

const SEND_MS = 250;

lowerPriority();
const server = parentPort as MessagePort;
const stopped = once(server, "message");
const { config, searches, store }: { config: Config; searches: MessagePort; store: MessagePort } = workerData;

const { expanded, freshened }: Measurements = { expanded: [], freshened: [] };
const telemetry: Telemetry = {
  expanded: (apSetSize, certified) => expanded.push([apSetSize, certified]),
  freshened: (seconds) => freshened.push(seconds),
};
setInterval(() => {
  if (expanded.length + freshened.length > 0)
    server.postMessage({ expanded: expanded.splice(0), freshened: freshened.splice(0) });
}, SEND_MS);

const worker = await startWorker(
  { config, telemetry, log: createLog(config) },
  await openSources(config),
  config.redis ? undefined : borrowStore(store),
);
answerSearches(searches, () => worker.loaded());
await stopped;
await worker.close();
// In a thread, this ends the thread alone.
process.exit();
