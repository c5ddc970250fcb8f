/** Puts a server's or a worker's parts together. Redis's clients and LMDB load only when they are used. */
import type { Config } from "../../config/schema.js";
import type { Connector, ListWriter, Logger } from "../../connectors/connector.js";
import { inProcessQueue, type JobQueue } from "../../jobs/expand/queue.js";
import { autoTuneTask } from "../../jobs/tune/auto-tune.js";
import type { Network } from "../network/network.js";
import { policyOf } from "../network/policy.js";
import { EngineClosed } from "../proximity/local/engine.js";
import { createService } from "../service/create-service.js";
import type { Service, Telemetry } from "../service/service.js";
import type { RedisBackend } from "../store/redis/backend.js";
import type { RedisServer } from "../store/redis/server.js";
import { type Backend, type ListSettings, type Store, StoreError } from "../store/store.js";
import type { ProcessContext } from "./loaded-store.js";
import type { Opening } from "./loader.js";
import { type Seed, seedLoader } from "./seed.js";
import { Supervisor } from "./supervisor.js";

export const DEFAULT_DATA_DIR = "granch-data";

interface ProcessParts {
  readonly config: Config;
  readonly telemetry: Telemetry;
  readonly log: Logger;
}

export interface Sources {
  readonly connectors: readonly Connector[];
  readonly writers: readonly ListWriter[];
}

export interface ServerParts extends ProcessParts, Partial<Sources>, Pick<ProcessContext, "background"> {
  readonly settings: ListSettings;
  readonly seed?: Seed;
}

/** What a server has open. */
export interface StoreOwner {
  readonly backend: Backend;
  readonly queue: JobQueue;
  store(): Promise<Store>;
}

/** A server's data folder, as its background thread sees it. */
export interface LentStore {
  readonly backend: Backend;
  sharePause(queue: JobQueue): JobQueue;
}

export async function connectBackend(config: Config, { readOnly = false } = {}): Promise<Backend> {
  const { redis, dataDir = DEFAULT_DATA_DIR } = config;
  const options = { readOnly, idempotencyMs: Math.round(3_600_000 * config.idempotencyHours) };
  if (redis)
    return (await import("../store/redis/backend.js")).RedisBackend.connect({ ...config, ...options, redis });
  return (await import("../store/embedded/backend.js")).EmbeddedBackend.connect(dataDir, options);
}

async function openQueue({ config, log }: ProcessParts, redis: RedisServer | undefined): Promise<JobQueue> {
  const onError = (error: unknown): void => {
    // Outages are reported once, by the supervisor; the job's nodes are claimed again.
    if (!(error instanceof StoreError || error instanceof EngineClosed))
      log.warn({ err: error }, "an expansion job failed");
  };
  if (!redis) return inProcessQueue(onError);
  const { bullQueue } = await import("../../jobs/expand/bull-queue.js");
  return bullQueue(redis, Math.round(1000 * config.leaseSeconds), onError);
}

async function connectSupervisor(
  opening: Opening,
  parts: Omit<ProcessContext, "queue" | "tasks">,
  lent?: LentStore,
): Promise<[Supervisor, ProcessContext, Backend]> {
  const backend = lent?.backend ?? (await connectBackend(parts.config));
  const redis = parts.config.redis ? (backend as RedisBackend).server : undefined;
  const tasks = parts.role === "worker" ? [] : [autoTuneTask(redis)];
  const queue = await openQueue(parts, redis);
  const context = { ...parts, tasks, queue: lent?.sharePause(queue) ?? queue };
  return [new Supervisor(backend, opening, context), context, backend];
}

async function startOrClose(supervisor: Supervisor): Promise<void> {
  try {
    await supervisor.start();
  } catch (error) {
    await supervisor.close();
    throw error;
  }
}

/** A file that starts an empty store brings the policy with it, which saves loading it a second time. */
function withPolicy(seed: Seed, config: Config): Seed {
  const read = async (): Promise<Network> => {
    const network = await seed.read();
    network.configure(policyOf(config));
    return network;
  };
  return { ...seed, read };
}

/**
 * A service that has changed nothing in the store yet, so that its caller can first take a port.
 * Its methods wait for `start`. If that fails, the service is closed.
 */
export async function connectService({
  settings,
  seed,
  connectors = [],
  writers = [],
  ...parts
}: ServerParts): Promise<{ service: Service; owner: StoreOwner; start(): Promise<void> }> {
  const prepare = seed && seedLoader(withPolicy(seed, parts.config));
  const [supervisor, context, backend] = await connectSupervisor(
    { settings, prepare },
    { ...parts, role: "server", connectors, writers },
  );
  const owner = { backend, queue: context.queue, store: async () => (await supervisor.loaded()).store };
  return { service: createService(supervisor, context), owner, start: () => startOrClose(supervisor) };
}

export async function startService(parts: ServerParts): Promise<Service> {
  const { service, start } = await connectService(parts);
  await start();
  return service;
}

/** With `sources` it is a server's background thread, which also plans. */
export async function startWorker(
  parts: ProcessParts,
  sources?: Sources,
  lent?: LentStore,
): Promise<Pick<Supervisor, "ready" | "loaded" | "close">> {
  const role = sources ? "background" : "worker";
  const [supervisor] = await connectSupervisor(
    {},
    { ...parts, role, connectors: [], writers: [], ...sources },
    lent,
  );
  await startOrClose(supervisor);
  return supervisor;
}
