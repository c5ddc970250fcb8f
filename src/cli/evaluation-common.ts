/** What `tune`, `evaluate`, `generate` and `reproduce` share. */
import { accessSync, constants, lstatSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { type Command, Option } from "commander";
import { InputError } from "../common/errors.js";
import { hasGroups, SPLITS, type SplitKind } from "../evaluation/split.js";
import type { Graph } from "../graph/graph.js";
import type { StoredNetwork } from "../operations/read-network.js";
import { DEFAULT_SETTINGS, MAX_K } from "../proximity/settings.js";
import { addConfigOptions, type ConfigFlags, loadConfig, STORE_FLAGS } from "./config.js";
import { addInputOptions, type InputFlags, loadGraph, readOptionsOf } from "./file-flags.js";
import { formatOption, threadsOption, wholeNumber } from "./flags.js";

export interface ExperimentFlags
  extends InputFlags,
    Pick<ConfigFlags, "config" | (typeof STORE_FLAGS)[number]> {
  readonly k: number;
  readonly split?: SplitKind;
  readonly seed: number;
  readonly threads: number;
  readonly format: "table" | "json";
}

interface Experiment {
  /** Names the graph's source, without a password. */
  readonly name: string;
  readonly graph: Graph;
}

export const seedOption = (): Option =>
  new Option("--seed <number>", "the same seed gives the same result").argParser(wholeNumber(0)).default(1);

export function addExperimentOptions(command: Command): Command {
  return addInputOptions(
    addConfigOptions(command, STORE_FLAGS)
      .argument("[file]", "the graph or a backup, or - for standard input; leave it out to read a store")
      .option(
        "--k <length>",
        "the list length that recall is measured at",
        wholeNumber(1, MAX_K),
        DEFAULT_SETTINGS.k,
      )
      .addOption(
        new Option(
          "--split <by>",
          "which edges to hold out (default: random; tune goes by time if edges have times)",
        ).choices(SPLITS),
      )
      .addOption(seedOption())
      .addOption(threadsOption())
      .addOption(formatOption("json")),
  );
}

/** The graph of a store or a backup. Flags for reading a file are refused, since they would have no effect. */
function storedGraph({ network: { graph } }: StoredNetwork, name: string, flags: ExperimentFlags): Graph {
  const { directed = graph.directed, ...others } = readOptionsOf(flags);
  const [other] = Object.keys(others);
  if (other !== undefined) {
    throw new InputError(`${name} is not a graph file, so the option ${other} does not apply. Leave it out.`);
  }
  if (directed !== graph.directed) throw new InputError(`${name} holds friendships. Leave --directed out.`);
  return graph;
}

async function readSource(path: string | undefined, flags: ExperimentFlags): Promise<Experiment> {
  const { readBackupFile, readStoredNetwork } = await import("../operations/read-network.js");
  const { config, redis, prefix, dataDir } = flags;
  if (path === undefined) {
    const stored = loadConfig({ config, redis, prefix, dataDir });
    if ((stored.redis ?? stored.dataDir ?? config) === undefined) {
      throw new InputError(
        "no graph is named. Give a graph file or a backup, --redis URL or --data-dir DIR.",
      );
    }
    const name = stored.redis ? "the Redis store" : (stored.dataDir ?? "the data folder");
    return { name, graph: storedGraph(await readStoredNetwork(stored), name, flags) };
  }
  if ((config ?? redis ?? prefix ?? dataDir) !== undefined) {
    throw new InputError(`both the file ${path} and a store are named. Leave one of them out.`);
  }
  const name = path === "-" ? "standard input" : basename(path);
  const backup = await readBackupFile(path);
  return {
    name,
    graph: backup
      ? storedGraph(backup, name, flags)
      : (await loadGraph(path, flags, { times: flags.split === "time" })).network.graph,
  };
}

/** Reads the file, the backup or the store, and refuses a split that its graph does not allow. */
export async function loadExperiment(path: string | undefined, flags: ExperimentFlags): Promise<Experiment> {
  const { name, graph } = await readSource(path, flags);
  if (flags.split === "time" && !graph.hasTimes) {
    throw new InputError(
      `${path ?? name}: no edge has a time. Name a file's column with --time-column, or use --split random.`,
    );
  }
  if (flags.split === "newcomers" && !hasGroups(graph)) {
    throw new InputError(
      `${path ?? name}: nobody is in a group. Name a file of groups with --groups, or use --split random.`,
    );
  }
  return { name, graph };
}

/** Names each step of long work, on a terminal only. */
export function progress(step: string): void {
  if (process.stderr.isTTY) console.error(`${step} …`);
}

/** Refuses an output path that cannot be written or is an input, before any long work starts. */
export function checkOutput(path: string, inputs: readonly (string | undefined)[]): void {
  const refusal = (cause: string) => new InputError(`${path}: ${cause}. Name another file to write.`);
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing?.isDirectory()) throw refusal("this is a folder");
    for (const input of inputs) {
      const read = input === undefined ? undefined : statSync(input, { throwIfNoEntry: false });
      if (existing && existing.ino === read?.ino && existing.dev === read.dev)
        throw refusal("this is an input");
    }
    accessSync(existing && !existing.isFile() ? path : dirname(path), constants.W_OK);
  } catch (error) {
    throw error instanceof InputError ? error : refusal("its folder is missing or cannot be written to");
  }
}

/** Replaces a file in one step, so that a service never reads half of it. */
export function writeWhole(path: string, text: string): void {
  // A link, a device or a pipe must be written to, not replaced.
  if (lstatSync(path, { throwIfNoEntry: false })?.isFile() === false) {
    writeFileSync(path, text);
    return;
  }
  const draft = `${path}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, text);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}
