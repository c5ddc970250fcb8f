/** Searches on dense graphs, beside the release. */
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { timeBuild } from "./build.js";
import { denseFile, facebookCopies, fitsRelease } from "./dense-graphs.js";
import { RELEASE, releaseCli, releaseFile } from "./release.js";
import { type BenchOptions, readNetwork, table } from "./support.js";

export interface DenseOptions extends BenchOptions {
  /** Millions of edges. Each part has its own default. */
  readonly sizes?: readonly number[];
}

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

async function compareBuilds(file: string): Promise<Record<string, number>> {
  const network = await readNetwork(file);
  const before = await timeBuild(file, network, 1, releaseCli());
  const [one, two] = [await timeBuild(file, network, 1), await timeBuild(file, network, 2)];
  return {
    [`${RELEASE}, s`]: before.seconds,
    "now, s": one.seconds,
    "times as fast": before.seconds / one.seconds,
    "2 threads, s": two.seconds,
    "1 ÷ 2": one.seconds / two.seconds,
    [`${RELEASE}, peak MB`]: before.megabytes,
    "now, peak MB": one.megabytes,
  };
}

export async function denseBuilds({ data, sizes = [2.5] }: DenseOptions): Promise<void> {
  const print = table("Every list of a dense graph on one thread, reading and printing included");
  for (const millions of sizes) {
    print({ graph: "generated", "million edges": millions, ...(await compareBuilds(denseFile(millions))) });
  }
  print({
    graph: "facebook copies",
    "million edges": 1,
    ...(await compareBuilds(await facebookCopies(data, 1))),
  });
}

function listCosts(dist: string, file: string): { people: number; aloneMs: number; inBuildMs: number } {
  const args = [...process.execArgv, here("dense-lists.ts"), dist, file];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8" }));
}

export async function denseLists({ data, sizes = [1, 2.5, 10, 100] }: DenseOptions): Promise<void> {
  const print = table("Milliseconds per list as a dense graph grows, one thread");
  const compare = (graph: string, millions: number, file: string): void => {
    const before = fitsRelease(millions) ? listCosts(releaseFile(""), file) : undefined;
    const now = listCosts(here("../dist"), file);
    print({
      graph,
      "million edges": millions,
      people: now.people,
      "in a build": now.inBuildMs,
      [`in a build, ${RELEASE}`]: before?.inBuildMs ?? "refused",
      "build, times as fast": before ? before.inBuildMs / now.inBuildMs : "",
      "one person's suggestions": now.aloneMs,
      [`one person's, ${RELEASE}`]: before?.aloneMs ?? "refused",
      "one, times as fast": before ? before.aloneMs / now.aloneMs : "",
    });
  };
  for (const millions of sizes) compare("generated", millions, denseFile(millions));
  if (sizes.includes(2.5)) compare("facebook copies", 2.5, await facebookCopies(data, 2.5));
}
