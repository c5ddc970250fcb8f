import { type Command, InvalidArgumentError } from "commander";
import { type Evaluation, evaluate, METHODS, type Method } from "../evaluation/evaluate.js";
import {
  alignedText,
  headlineOf,
  notesOf,
  resultsOf,
  summaryOf,
  varietiesOf,
} from "../evaluation/result-table.js";
import { defaultHorizon } from "../ranking/rank.js";
import { readRanker } from "../ranking/ranker-file.js";
import {
  addExperimentOptions,
  checkOutput,
  type ExperimentFlags,
  loadExperiment,
  progress,
  writeWhole,
} from "./evaluation-common.js";
import { decimal, horizonOrAuto, listOf, varietyOption, wholeNumber } from "./flags.js";
import { jsonLine, print } from "./output.js";

interface Flags extends ExperimentFlags {
  readonly horizon?: (number | "auto")[];
  readonly holdout: number;
  readonly users?: number;
  readonly methods?: Method[];
  readonly range?: number;
  readonly hops?: number;
  readonly ranker?: string;
  readonly variety?: number;
  readonly html?: string;
}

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
      `truncations, such as 3,6,10, or auto (default: the ranker's, or ${defaultHorizon(false)}; ${defaultHorizon(true)} for follows)`,
      listOf(horizonOrAuto),
    )
    .option("--holdout <share>", "the share of edges to hide", share, 0.1)
    .option(
      "--users <count>",
      "the most users to sample (default: 1000, fewer on large graphs)",
      wholeNumber(1),
    )
    .option("--methods <list>", `of ${METHODS.join(", ")} (default: all that are feasible)`, listOf(method))
    .option("--range <T'>", "for paper: the range of the AP-sets, below every horizon", decimal)
    .option("--hops <count>", "for paper: how far AP-sets reach at the start", wholeNumber(1))
    .option("--ranker <name>", "evaluate this file or built-in ranker instead of tuning one")
    .addOption(varietyOption())
    .option("--html <file>", "also write a self-contained report with plots");
  addExperimentOptions(command).action(run);
}

function described(evaluation: Evaluation): string {
  const varieties = evaluation.varieties.length > 0 ? alignedText(varietiesOf(evaluation)) : undefined;
  const parts = [
    summaryOf(evaluation),
    "",
    alignedText(resultsOf(evaluation)),
    varieties,
    ...notesOf(evaluation),
    headlineOf(evaluation),
    "",
  ];
  return parts.filter((part) => part !== undefined).join("\n");
}

async function run(path: string | undefined, flags: Flags): Promise<void> {
  const { html, horizon: horizons } = flags;
  if (html !== undefined) checkOutput(html, [path, flags.ranker, flags.groups]);
  const ranker = flags.ranker === undefined ? undefined : readRanker(flags.ranker);
  const { name, graph } = await loadExperiment(path, flags);
  const evaluation = await evaluate(graph, { ...flags, horizons, ranker, progress });
  await print(flags.format === "json" ? jsonLine(evaluation) : described(evaluation));
  if (html === undefined) return;
  const { htmlReport } = await import("../evaluation/html-report.js");
  writeWhole(html, htmlReport(name, evaluation));
}
