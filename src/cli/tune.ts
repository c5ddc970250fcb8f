import type { Command } from "commander";
import { thousands } from "../evaluation/metrics.js";
import { alignedText, withError } from "../evaluation/result-table.js";
import { TRAINING_LISTS, type Tuning, tune } from "../evaluation/tune.js";
import { builtInOf, checkRanker } from "../ranking/ranker.js";
import { readRanker } from "../ranking/ranker-file.js";
import { loadConfig } from "./config.js";
import {
  addExperimentOptions,
  checkOutput,
  type ExperimentFlags,
  loadExperiment,
  progress,
  writeWhole,
} from "./evaluation-common.js";
import { horizonOrAuto, wholeNumber } from "./flags.js";
import { jsonLine, print, terminalText } from "./output.js";

interface Flags extends ExperimentFlags {
  readonly output: string;
  readonly horizon: number | "auto";
  readonly lists: number;
  readonly ranker?: string;
}

export function register(program: Command): void {
  const command = program
    .command("tune")
    .description("learn a ranker for suggestions from held-out edges of a graph")
    .requiredOption("-o, --output <file>", "where to write the ranker")
    .option(
      "--horizon <T>",
      "the truncation, or auto for the cheapest that does as well",
      horizonOrAuto,
      "auto",
    )
    .option(
      "--ranker <name>",
      "the ranker to beat, such as general (default: that of --config, or the default order)",
    )
    .option("--lists <count>", "the most searches to learn from", wholeNumber(1, 1_000_000), TRAINING_LISTS);
  addExperimentOptions(command).action(run);
}

async function run(path: string | undefined, flags: Flags): Promise<void> {
  const { k, seed, threads, split, lists, output } = flags;
  checkOutput(output, [path, flags.groups]);
  const rival =
    flags.ranker ?? (flags.config === undefined ? undefined : loadConfig({ config: flags.config }).ranker);
  const current = rival === undefined ? undefined : readRanker(rival);
  const { graph } = await loadExperiment(path, flags);
  checkRanker(current, graph.directed, rival);
  const { ranker: tuned, ...report } = await tune(graph, {
    horizon: flags.horizon,
    k,
    seed,
    threads,
    split,
    lists,
    current,
    progress,
  });
  const ranker = tuned.model ? tuned : (current ?? tuned);
  writeWhole(output, `${JSON.stringify(ranker)}\n`);
  const summary = {
    output,
    horizon: ranker.horizon,
    order: builtInOf(ranker) ?? (ranker.model ? "tuned" : "default"),
    ...report,
  };
  await print(
    flags.format === "json"
      ? jsonLine(summary)
      : `${describe(report, current ? (builtInOf(current) ?? "current") : "default")}Wrote ${terminalText(output)}.\n`,
  );
}

function describe(
  { horizonReason, validation, verdict, split, warning }: Omit<Tuning, "ranker">,
  rival: string,
): string {
  const lines = horizonReason ? [horizonReason] : [];
  if (validation) {
    const { users, edges, k, defaultRecall, tunedRecall } = validation;
    lines.push(
      `Judged on ${thousands(edges)} ${split === "time" ? "later" : "held-out"} edges that training never saw, for ${thousands(users)} users:\n`,
      alignedText([
        ["order", `recall@${k} %`],
        [rival, withError(defaultRecall)],
        ["tuned", withError(tunedRecall)],
      ]),
    );
  }
  return `${[...lines, verdict, ...(warning ? [warning] : [])].join("\n")}\n`;
}
