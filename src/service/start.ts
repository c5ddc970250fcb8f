/** Puts a server's or a worker's parts together. Redis's clients and LMDB load only when they are used. */
import type { Config } from "../../config/schema.js";
import type { Connector, ListWriter, Logger } from "../../connectors/connector.js";
import { inProcessQueue, type JobQueue } from "../../jobs/expand/queue.js";
import { EngineClosed } from "../proximity/local/engine.js";
import { type Backend, type ListSettings, StoreError } from "../store/store.js";
import { createService } from "./facade.js";
import type { ProcessContext } from "./pipeline.js";
import { loadSeed, type Seed } from "./seed.js";
import type { Service, Telemetry } from "./service.js";
import { type Opening, Supervisor } from "./supervisor.js";

export const DEFAULT_DATA_DIR = "granch-data";

interface ProcessParts {
  readonly config: Config;
  readonly telemetry: Telemetry;
  readonly log: Logger;
}

export interface ServerParts extends ProcessParts {
  readonly settings: ListSettings;
  readonly seed?: Seed;
  readonly connectors?: readonly Connector[];
  readonly writers?: readonly ListWriter[];
}

export async function connectBackend(config: Config, { readOnly = false } = {}): Promise<Backend> {
  if (config.redis)
    return (await import("../store/redis/backend.js")).RedisBackend.connect(config.redis, config.prefix, {
      readOnly,
    });
  const { EmbeddedBackend } = await import("../store/embedded/backend.js");
  return EmbeddedBackend.connect(config.dataDir ?? DEFAULT_DATA_DIR, { readOnly });
}

async function openQueue({ config, log }: ProcessParts): Promise<JobQueue> {
  const onError = (error: unknown): void => {
    // Outages are reported once, by the supervisor; the job's nodes are claimed again.
    if (!(error instanceof StoreError || error instanceof EngineClosed))
      log.warn({ err: error }, "an expansion job failed");
  };
  const { redis, prefix, leaseSeconds } = config;
  if (!redis) return inProcessQueue(onError);
  const { bullQueue } = await import("../../jobs/expand/bull-queue.js");
  return bullQueue({ redis, prefix, leaseMs: Math.round(1000 * leaseSeconds) }, onError);
}

async function supervise(
  opening: Opening,
  parts: Omit<ProcessContext, "queue">,
): Promise<[Supervisor, ProcessContext]> {
  const backend = await connectBackend(parts.config);
  const context = { ...parts, queue: await openQueue(parts) };
  const supervisor = new Supervisor(backend, opening, context);
  try {
    await supervisor.start();
  } catch (error) {
    await supervisor.close();
    throw error;
  }
  return [supervisor, context];
}

export async function startService({
  settings,
  seed,
  connectors = [],
  writers = [],
  ...parts
}: ServerParts): Promise<Service> {
  const opening: Opening = { settings, prepare: seed && ((store) => loadSeed(store, seed)) };
  return createService(...(await supervise(opening, { ...parts, role: "server", connectors, writers })));
}

export async function startWorker(parts: ProcessParts): Promise<Pick<Supervisor, "isReady" | "close">> {
  const [supervisor] = await supervise({}, { ...parts, role: "worker", connectors: [], writers: [] });
  return supervisor;
}
