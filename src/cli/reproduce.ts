import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { InputError } from "../common/errors.js";
import { realTables, type Section, STAND_INS, simulatedTables } from "../evaluation/paper-tables.js";
import { alignedText } from "../evaluation/result-table.js";
import type { Graph } from "../graph/graph.js";
import { progress, seedOption } from "./evaluation-common.js";
import { loadGraph } from "./file-flags.js";
import { print } from "./output.js";

const FILES = STAND_INS.map(({ name }) => `${name}.txt.gz`).join(" and ");

export function register(program: Command): void {
  program
    .command("reproduce")
    .description("run the paper's experiments, and print our figures beside its own")
    .option("--data <folder>", `a folder with ${FILES}, for Tables 3 to 5`)
    .addOption(seedOption())
    .action(run);
}

async function run({ data, seed }: { data?: string; seed: number }): Promise<void> {
  const graphs: Graph[] = [];
  const paths = data === undefined ? [] : STAND_INS.map(({ name }) => find(data, name));
  for (const path of paths) graphs.push((await loadGraph(path, {})).network.graph);
  const show = (sections: Section[]) =>
    print(sections.map(({ title, table }) => `\n${title}\n${alignedText(table)}`).join(""));
  await print("Our figures, with those of Sarkar and Moore (UAI 2007) in brackets. AUC is in percent.\n");
  await show(simulatedTables({ seed, progress }));
  if (data === undefined) await print(`\nTables 3 to 5 need --data: a folder with ${FILES}.\n`);
  else await show(realTables(graphs, { seed, progress }));
}

function find(folder: string, name: string): string {
  const files = [`${name}.txt.gz`, `${name}.txt`];
  const path = [folder, join(folder, "graphs")]
    .flatMap((at) => files.map((file) => join(at, file)))
    .find(existsSync);
  if (path !== undefined) return path;
  throw new InputError(
    `${folder} has no ${files.join(" or ")}. Put that edge list there, or leave out --data.`,
  );
}
