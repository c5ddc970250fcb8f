import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { configSchema } from "../../config/schema.js";
import { startService } from "../../src/runtime/start.js";
import { until } from "../servers/support.js";

export const silentLog = { info() {}, warn() {}, error() {} };
const noTelemetry = { expanded() {}, freshened() {} };

export const upsert = (source, target, weight?) => ({
  op: "upsert",
  source,
  target,
  ...(weight && { weight }),
});

/** A dead letter with this text. */
export const letter = (payload) => ({
  place: { offset: 1 },
  cause: "it is not JSON",
  payload,
  encoding: "utf8",
});

/**
 * A real service in this process, on a fresh data folder unless `overrides` name a store.
 * `parts` may hold `connectors`, `writers`, `seed`, `telemetry`, `log` and `ranker`.
 */
export async function startTestService(overrides = {}, { ranker, ...parts } = {}) {
  const ownFolder = overrides.redis || overrides.dataDir ? undefined : mkdtempSync(join(tmpdir(), "granch-"));
  const config = configSchema.parse({
    dataDir: ownFolder,
    threads: 1,
    port: 0,
    logLevel: "silent",
    ...overrides,
  });
  const { k, horizon = 6, epsilon, measure } = config;
  const settings = { k, horizon, epsilon, measure, ranker };
  const service = await startService({ config, settings, telemetry: noTelemetry, log: silentLog, ...parts });
  return {
    ...service,
    config,
    settled: () => until("the service to settle", async () => (await service.status()).settled),
    async close() {
      await service.close();
      if (ownFolder) rmSync(ownFolder, { recursive: true, force: true });
    },
  };
}
