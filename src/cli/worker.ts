import type { Command } from "commander";
import { InputError } from "../common/errors.js";
import { checkExposure } from "../http/access.js";
import { Metrics } from "../http/metrics.js";
import { startWorkerServer } from "../http/worker-server.js";
import { startWorker } from "../runtime/start.js";
import { createLog } from "../startup/log.js";
import { addConfigOptions, type ConfigFlags, loadConfig } from "./config.js";
import { stopOnSignal } from "./signals.js";

export function register(program: Command): void {
  const command = program.command("worker").description("run expansion jobs for the servers on a Redis");
  addConfigOptions(command, ["redis", "prefix", "host", "port", "threads", "logLevel"]).action(
    async (flags: ConfigFlags) => {
      const config = loadConfig(flags);
      if (!config.redis) throw new InputError("a worker needs the Redis of its servers. Pass --redis URL.");
      // A port in a file is the server's, which a worker on the same machine must leave free.
      const listens = flags.port !== undefined || Boolean(process.env.GRANCH_PORT);
      if (listens) checkExposure(config);
      const log = createLog(config);
      const metrics = new Metrics();
      let worker: Awaited<ReturnType<typeof startWorker>> | undefined;
      // The port comes first, so that a worker that cannot have it does not upgrade the store.
      const ready = async (): Promise<boolean> => worker?.ready() ?? false;
      const http = listens ? await startWorkerServer({ config, metrics, log, ready }) : undefined;
      try {
        worker = await startWorker({ config, log, telemetry: metrics });
      } catch (error) {
        await http?.close();
        throw error;
      }
      stopOnSignal(log, async () => {
        await http?.close();
        await worker?.close();
      });
      console.log(http ? `granch is working, with metrics on ${http.url}` : "granch is working");
    },
  );
}
