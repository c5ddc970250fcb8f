import { basename } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { evaluate, METHODS, type Method } from "../evaluation/evaluate.js";
import { alignedText, notesOf, resultsOf, summaryOf } from "../evaluation/table.js";
import { DEFAULT_SETTINGS } from "../proximity/settings.js";
import {
  addExperimentOptions,
  checkOutput,
  type ExperimentFlags,
  loadExperiment,
  print,
  progress,
  writeWhole,
} from "./experiment.js";
import { horizonOrAuto, wholeNumber } from "./flags.js";
import { jsonLine } from "./output.js";
import { readRanker } from "./ranker-file.js";

interface Flags extends ExperimentFlags {
  readonly horizon?: (number | "auto")[];
  readonly holdout: number;
  readonly users?: number;
  readonly methods?: Method[];
  readonly ranker?: string;
  readonly html?: string;
}

/** A list is given with commas, by repeating its flag, or both. */
const listOf =
  <T>(parse: (text: string) => T) =>
  (text: string, earlier: T[] = []): T[] => [
    ...earlier,
    ...text.split(",").map((item) => parse(item.trim())),
  ];

function method(text: string): Method {
  const known = METHODS.find((name) => name === text);
  if (known) return known;
  throw new InvalidArgumentError(`The methods are ${METHODS.join(", ")}.`);
}

function share(text: string): number {
  if (Number(text) > 0 && Number(text) < 1) return Number(text);
  throw new InvalidArgumentError("It must be a share between 0 and 1, such as 0.1.");
}

export function register(program: Command): void {
  const command = program
    .command("evaluate")
    .description("hide edges of a graph, and compare how well each method finds them")
    .option(
      "--horizon <list>",
      `truncations, such as 3,6,10, or auto (default: the ranker's, or ${DEFAULT_SETTINGS.horizon})`,
      listOf(horizonOrAuto),
    )
    .option("--holdout <share>", "the share of edges to hide", share, 0.1)
    .option(
      "--users <count>",
      "the most users to sample (default: 1000, fewer on large graphs)",
      wholeNumber(1),
    )
    .option("--methods <list>", `of ${METHODS.join(", ")} (default: all that are feasible)`, listOf(method))
    .option("--ranker <file>", "evaluate this ranker instead of tuning one")
    .option("--html <file>", "also write a self-contained report with plots");
  addExperimentOptions(command).action(run);
}

async function run(path: string, flags: Flags): Promise<void> {
  const { k, holdout, seed, threads, users, methods, html } = flags;
  if (html !== undefined) checkOutput(html, [path, flags.ranker]);
  const ranker = flags.ranker === undefined ? undefined : readRanker(flags.ranker);
  const horizons = flags.horizon ?? [ranker?.horizon ?? DEFAULT_SETTINGS.horizon];
  const { graph, times } = await loadExperiment(path, flags);
  const options = { horizons, k, holdout, seed, threads, times, users, methods, ranker, progress };
  const evaluation = await evaluate(graph, options);
  await print(
    flags.format === "json"
      ? jsonLine(evaluation)
      : [summaryOf(evaluation), "", alignedText(resultsOf(evaluation)), ...notesOf(evaluation), ""].join(
          "\n",
        ),
  );
  if (html === undefined) return;
  const { htmlReport } = await import("../evaluation/report.js");
  writeWhole(html, htmlReport(path === "-" ? "standard input" : basename(path), evaluation));
}
