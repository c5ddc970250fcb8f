import type { Logger } from "pino";
import type { Config } from "../../config/schema.js";
import { Access } from "./access.js";
import { createApp, type Listening, listen } from "./app.js";
import type { Metrics } from "./metrics.js";
import { probeRoutes } from "./routes/probes.js";

interface WorkerServerOptions {
  readonly config: Config;
  readonly metrics: Metrics;
  readonly log: Logger;
  readonly ready: () => boolean | Promise<boolean>;
}

/** Serves a worker's `/metrics`, `/healthz` and `/readyz`. */
export function startWorkerServer({ config, metrics, log, ready }: WorkerServerOptions): Promise<Listening> {
  const routes = probeRoutes({ ready, metrics: () => metrics.render() });
  const access = new Access(config, () => metrics.wrongToken());
  const app = createApp(routes, { config, access, metrics, log });
  return listen(app, config, config.port ?? 0);
}
