import type { Logger } from "pino";
import { mountDashboard } from "../dashboard/mount.js";
import { Metrics } from "../http/metrics.js";
import { startServer } from "../http/server.js";
import type { Service } from "../service/service.js";
import { type ServerParts, startService } from "../service/start.js";

interface Server {
  readonly url: string;
  readonly service: Service;
  close(): Promise<void>;
}

/** Starts the service, then its HTTP face. */
export async function launch(
  parts: Omit<ServerParts, "telemetry"> & { log: Logger },
  label?: string,
): Promise<Server> {
  const { config, log } = parts;
  const metrics = new Metrics();
  const service = await startService({ ...parts, telemetry: metrics });
  const http = await startServer({
    service,
    config,
    metrics,
    log,
    mount: (app, access) => mountDashboard(app, { service, access, metrics, label }),
  }).catch(async (error) => {
    await service.close();
    throw error;
  });
  return { url: http.url, service, close: () => http.close().then(() => service.close()) };
}
