import type { Command } from "commander";
import type { Config } from "../../config/schema.js";
import type { Logger } from "../../connectors/connector.js";
import { readGraphFile } from "../../connectors/file/read.js";
import { InputError } from "../graph/errors.js";
import type { Network } from "../graph/network.js";
import { checkExposure } from "../http/access.js";
import { DEFAULT_SETTINGS } from "../proximity/settings.js";
import { horizonFor } from "../ranking/suggest.js";
import type { Seed } from "../service/seed.js";
import type { ListSettings } from "../store/store.js";
import { addConfigOptions, type ConfigFlags, loadConfig } from "./config.js";
import { createLog, stopOnSignal } from "./daemon.js";
import { addInputOptions, type InputFlags, readOptionsOf } from "./input.js";
import { readRanker } from "./ranker-file.js";
import { launch } from "./server.js";
import { openSources } from "./sources.js";

async function horizonOf(
  { horizon, k, measure, threads }: Config,
  network: Network | undefined,
  log: Logger,
): Promise<number | undefined> {
  if (horizon !== "auto") return horizon;
  if (!network)
    throw new InputError("the horizon auto is chosen from a graph file. Pass --edges, or give a number.");
  const choice = await (await import("../evaluation/horizon.js")).chooseHorizon(network, {
    k,
    measure,
    threads,
  });
  log.info({ horizon: choice.horizon }, choice.reason);
  return choice.horizon;
}

/** The whole file is read before the store is opened, so a refused file changes nothing. */
async function readInputs(
  config: Config,
  flags: InputFlags,
  log: Logger,
): Promise<{ settings: ListSettings; seed?: Seed; release(): void }> {
  const { edges, k, epsilon, measure } = config;
  const ranker = config.ranker === undefined ? undefined : readRanker(config.ranker);
  const read = (path: string): ReturnType<typeof readGraphFile> =>
    readGraphFile(path, { ...readOptionsOf(flags), digest: true });
  let file = edges === undefined ? undefined : await read(edges);
  for (const note of file?.report.notes ?? []) log.info({}, note);
  const horizon = horizonFor(ranker, await horizonOf(config, file?.network, log)) ?? DEFAULT_SETTINGS.horizon;
  return {
    settings: { k, horizon, epsilon, measure, ranker: ranker?.model ? ranker : undefined },
    // The file is read again only if Redis comes back empty.
    seed: file && { digest: file.digest, read: async () => (file ?? (await read(edges as string))).network },
    release() {
      file = undefined;
    },
  };
}

export function register(program: Command): void {
  const command = program.command("serve").description("serve live lists and the dashboard over HTTP");
  const keys = [
    "edges",
    "redis",
    "prefix",
    "dataDir",
    "host",
    "port",
    "k",
    "horizon",
    "epsilon",
    "measure",
    "ranker",
    "threads",
    "logLevel",
  ] as const;
  addInputOptions(addConfigOptions(command, keys)).action(async (flags: ConfigFlags & InputFlags) => {
    const config = loadConfig(flags);
    checkExposure(config);
    const log = createLog(config);
    const { settings, seed, release } = await readInputs(config, flags, log);
    const server = await launch({ config, log, settings, seed, ...(await openSources(config)) });
    release();
    stopOnSignal(log, server.close);
    console.log(`granch is serving on ${server.url}`);
  });
}
