import type { FastifyInstance } from "fastify";
import type { Logger } from "pino";
import type { Config } from "../../config/schema.js";
import type { Service } from "../service/service.js";
import { Access } from "./access.js";
import { createApp, type Listening, listen } from "./app.js";
import type { Metrics } from "./metrics.js";
import { withOpenApi } from "./openapi.js";
import { learningRoutes } from "./routes/learning.js";
import { operationRoutes } from "./routes/operations.js";
import { peopleRoutes } from "./routes/people.js";
import { probeRoutes } from "./routes/probes.js";
import { readRoutes } from "./routes/reads.js";
import { writeRoutes } from "./routes/writes.js";
import { statusMetrics } from "./status-metrics.js";
import { answerOr, readStatus } from "./status-or-outage.js";

const DEFAULT_PORT = 8080;

interface ServerOptions {
  readonly service: Service;
  readonly config: Config;
  readonly metrics: Metrics;
  readonly log: Logger;
  /** Adds further routes, such as the dashboard's. */
  mount?(app: FastifyInstance, access: Access): Promise<void>;
}

/** As in OpenTelemetry's own SDK, except that nothing is sent unless a variable asks for it. */
function wantsTraces(env: NodeJS.ProcessEnv): boolean {
  if (env.OTEL_SDK_DISABLED?.toLowerCase() === "true") return false;
  if (env.OTEL_TRACES_EXPORTER) return /\botlp\b/.test(env.OTEL_TRACES_EXPORTER);
  return Boolean(env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT || env.OTEL_EXPORTER_OTLP_ENDPOINT);
}

/** Serves the API. Closing it leaves the service running. */
export async function startServer(options: ServerOptions): Promise<Listening> {
  const { service, config, metrics, log } = options;
  const access = new Access(config, () => metrics.wrongToken(), service.isSignedOut);
  const routes = withOpenApi([
    ...readRoutes(service, config),
    ...peopleRoutes(service),
    ...writeRoutes(service, config),
    ...learningRoutes(service, config),
    ...operationRoutes(service, log),
    ...probeRoutes({
      async ready() {
        const [{ status }, isReady] = await Promise.all([
          readStatus(service),
          answerOr(service.ready(), () => false),
        ]);
        return isReady && status !== undefined;
      },
      async metrics() {
        const [reading, rankers] = await Promise.all([
          readStatus(service),
          answerOr(service.rankers(), () => []),
        ]);
        return `${await statusMetrics(reading, rankers)}\n${await metrics.render()}`;
      },
    }),
  ]);
  const tracing = wantsTraces(process.env) ? (await import("./tracing.js")).startTracing(log) : undefined;
  const app = createApp(routes, { config, access, metrics, log, tracing });
  if (tracing) app.addHook("onClose", tracing.close);
  await options.mount?.(app, access);
  return listen(app, config, config.port ?? DEFAULT_PORT);
}
