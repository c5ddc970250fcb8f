/** What `tune`, `evaluate`, `generate` and `reproduce` share. */
import { accessSync, constants, lstatSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname } from "node:path";
import { type Command, Option } from "commander";
import type { EdgeTimes } from "../evaluation/split.js";
import { InputError } from "../graph/errors.js";
import type { Graph } from "../graph/graph.js";
import { DEFAULT_SETTINGS, MAX_K } from "../proximity/settings.js";
import { wholeNumber } from "./flags.js";
import { addInputOptions, type InputFlags, loadGraph } from "./input.js";
import { Output } from "./output.js";

export interface ExperimentFlags extends InputFlags {
  readonly k: number;
  readonly split: "random" | "time";
  readonly seed: number;
  readonly threads: number;
  readonly format: "table" | "json";
}

export const seedOption = (): Option =>
  new Option("--seed <number>", "the same seed gives the same result").argParser(wholeNumber(0)).default(1);

export function addExperimentOptions(command: Command): Command {
  return addInputOptions(
    command
      .argument("<file>", "the graph, or - for standard input")
      .option(
        "--k <length>",
        "the list length that recall is measured at",
        wholeNumber(1, MAX_K),
        DEFAULT_SETTINGS.k,
      )
      .addOption(
        new Option("--split <by>", "which edges to hold out").choices(["random", "time"]).default("random"),
      )
      .addOption(seedOption())
      .option("--threads <count>", "threads that search", wholeNumber(1, 256), availableParallelism())
      .addOption(
        new Option("--format <format>", "what to print").choices(["table", "json"]).default("table"),
      ),
  );
}

/** The graph and, for a split by time, its edges' times. */
export async function loadExperiment(
  path: string,
  flags: ExperimentFlags,
): Promise<{ graph: Graph; times?: EdgeTimes }> {
  const byTime = flags.split === "time";
  const { network, timeline } = await loadGraph(path, flags, { times: byTime });
  if (byTime && !timeline) {
    throw new InputError(
      `${path}: no edge has a time. Name the column with --time-column, or use --split random.`,
    );
  }
  return { graph: network.graph, times: timeline };
}

/** Names each step of long work, on a terminal only. */
export function progress(step: string): void {
  if (process.stderr.isTTY) console.error(`${step} …`);
}

export async function print(text: string): Promise<void> {
  const output = new Output();
  await output.write(text);
  await output.flush();
}

/** Refuses, before the work, a path that its result could not or should not be written to. */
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
