import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { mountDashboard } from "../dashboard/mount.js";
import { Metrics } from "../http/metrics.js";
import { startServer } from "../http/server.js";
import { connectService, type ServerParts } from "../runtime/start.js";
import type { Service } from "../service/service.js";
import { BackgroundThread } from "./background.js";

interface Server {
  readonly url: string;
  readonly service: Service;
  close(): Promise<void>;
}

/**
 * Takes the port before it starts the service, so that a taken port changes nothing in the store. A background
 * thread opens the sources of `config` itself, so with other connectors there is none.
 */
export async function launch(
  parts: Omit<ServerParts, "telemetry"> & { log: Logger },
  label?: string,
): Promise<Server> {
  const { config, log } = parts;
  const metrics = new Metrics();
  const hasOwnSources = (parts.connectors?.length ?? 0) > config.sources.length;
  const background = hasOwnSources ? undefined : new BackgroundThread(config, metrics, log);
  const { service, owner, start } = await connectService({ ...parts, telemetry: metrics, background });
  if (background && !config.redis) background.folder = owner;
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
  await start().catch(async (error) => {
    await http.close();
    throw error;
  });
  async function close(): Promise<void> {
    await Promise.all([service.retire(), sleep(1000 * config.drainSeconds).then(http.close)]);
    await service.close();
  }
  return { url: http.url, service, close };
}
