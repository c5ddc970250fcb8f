import type { Logger } from "pino";
import type { Config } from "../../config/schema.js";
import type { ReadOptions } from "../../connectors/file/options.js";
import { readGraphFile } from "../../connectors/file/read.js";
import { InputError } from "../common/errors.js";
import { checkExposure } from "../http/access.js";
import type { Network } from "../network/network.js";
import { defaultHorizon } from "../ranking/rank.js";
import { checkRanker, keepsDefaultOrder } from "../ranking/ranker.js";
import { readRanker } from "../ranking/ranker-file.js";
import { horizonFor } from "../ranking/suggest.js";
import type { AsOf } from "../runtime/export-removals.js";
import type { Seed } from "../runtime/seed.js";
import type { ListSettings } from "../store/store.js";
import { launch } from "./launch.js";
import { createLog } from "./log.js";
import { openSources } from "./sources.js";

/** How the configured graph file is read, and whether it replaces the stored graph. */
interface FileOptions {
  readonly read?: ReadOptions;
  readonly replace?: boolean;
  readonly force?: boolean;
  readonly asOf?: Omit<AsOf, "sources">;
}

async function horizonOf(
  { horizon, k, measure, threads }: Config,
  network: Network | undefined,
  log: Logger,
): Promise<number | undefined> {
  if (horizon !== "auto") return horizon;
  if (!network)
    throw new InputError("the horizon auto is chosen from a graph file. Pass --edges, or give a number.");
  const choice = await (await import("../evaluation/choose-horizon.js")).chooseHorizon(network, {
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
  { read: readOptions, replace, force, asOf }: FileOptions,
  log: Logger,
): Promise<{ settings: ListSettings; seed?: Seed }> {
  const { edges, groups, directed, k, epsilon, measure } = config;
  if (edges === undefined && (replace || force || groups !== undefined)) {
    throw new InputError(
      replace || force
        ? `${replace ? "--replace makes the stored graph equal to a file" : "--force loads a file again"}. Pass that file with --edges.`
        : "the groups are loaded together with a graph file. Pass it with --edges, or send join events to POST /v1/edges.",
    );
  }
  const ranker = config.ranker === undefined ? undefined : readRanker(config.ranker);
  checkRanker(ranker, directed, config.ranker);
  const read = (path: string): ReturnType<typeof readGraphFile> =>
    readGraphFile(path, { ...readOptions, directed, groups, digest: true });
  let file = edges === undefined ? undefined : await read(edges);
  for (const note of file?.report.notes ?? []) log.info({}, note);
  const horizon = horizonFor(ranker, await horizonOf(config, file?.network, log)) ?? defaultHorizon(directed);
  return {
    settings: {
      k,
      horizon,
      epsilon,
      measure,
      ranker: keepsDefaultOrder(ranker) ? undefined : ranker,
      variety: config.variety || undefined,
    },
    // The file is read again only if Redis comes back empty.
    seed: file && {
      digest: file.digest,
      replace,
      force,
      asOf: asOf && { ...asOf, sources: config.sources.map(({ name }) => name) },
      report: (level, message) => log[level]({}, message),
      read: async () => (file ?? (await read(edges as string))).network,
      release() {
        file = undefined;
      },
    },
  };
}

/** Reads the files that the configuration names, and starts the service with its sources and its HTTP face. */
export async function serveWith(
  config: Config,
  fileOptions: FileOptions = {},
): Promise<{ url: string; log: Logger; close(): Promise<void> }> {
  checkExposure(config);
  const log = createLog(config);
  const { settings, seed } = await readInputs(config, fileOptions, log);
  const { url, close } = await launch({ config, log, settings, seed, ...(await openSources(config)) });
  return { url, log, close };
}
