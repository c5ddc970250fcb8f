/** Searches on dense graphs. */
import { execFileSync } from "node:child_process";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { BUILD } from "../test/support/processes.js";
import { timeBuild } from "./build.js";
import { denseFile, facebookCopies } from "./dense-graphs.js";
import { type BenchOptions, readNetwork, table } from "./support.js";

export interface DenseOptions extends BenchOptions {
  /** Millions of edges. Each part has its own default. */
  readonly sizes?: readonly number[];
}

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

async function timeBuilds(file: string): Promise<Record<string, number>> {
  const network = await readNetwork(file);
  const [one, two] = [await timeBuild(file, network, 1), await timeBuild(file, network, 2)];
  return {
    "1 thread, s": one.seconds,
    "2 threads, s": two.seconds,
    "1 ÷ 2": one.seconds / two.seconds,
    "peak MB": one.megabytes,
  };
}

export async function denseBuilds({ data, sizes = [2.5] }: DenseOptions): Promise<void> {
  const print = table("Every list of a dense graph on one thread, reading and printing included");
  for (const millions of sizes) {
    print({ graph: "generated", "million edges": millions, ...(await timeBuilds(denseFile(millions))) });
  }
  print({
    graph: "facebook copies",
    "million edges": 1,
    ...(await timeBuilds(await facebookCopies(data, 1))),
  });
}

function listCosts(file: string): { people: number; aloneMs: number; inBuildMs: number } {
  const args = [...process.execArgv, here("dense-lists.ts"), resolve(BUILD, "dist"), file];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8" }));
}

export async function denseLists({ data, sizes = [1, 2.5, 10, 100] }: DenseOptions): Promise<void> {
  const print = table("Milliseconds per list as a dense graph grows, one thread");
  const measure = (graph: string, millions: number, file: string): void => {
    const costs = listCosts(file);
    print({
      graph,
      "million edges": millions,
      people: costs.people,
      "in a build": costs.inBuildMs,
      "one person's suggestions": costs.aloneMs,
    });
  };
  for (const millions of sizes) measure("generated", millions, denseFile(millions));
  if (sizes.includes(2.5)) measure("facebook copies", 2.5, await facebookCopies(data, 2.5));
}
