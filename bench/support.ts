/** What the benchmarks share: shuffled copies of graphs, timed commands, checked answers and tables. */
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { closeSync, existsSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readGraphFile } from "../dist/connectors/file/read.js";
import { seededRandom, shuffle } from "../dist/src/common/random.js";
import type { Graph } from "../dist/src/graph/graph.js";
import type { Network } from "../dist/src/network/network.js";
import { auditor } from "../dist/src/proximity/audit.js";
import { DEFAULT_SETTINGS } from "../dist/src/proximity/settings.js";
import type { NeighborList } from "../dist/src/proximity/types.js";
import { CLI } from "../test/support/processes.js";

export type Edge = readonly [source: string, target: string, time?: number];

export interface BenchOptions {
  /** The folder of the real graphs. */
  readonly data: string;
  readonly graphs: readonly string[];
}

export const scratch = mkdtempSync(join(tmpdir(), "granch-bench-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

export function graphPath(data: string, name: string): string {
  const paths = [data, join(data, "graphs")].flatMap((folder) =>
    [".txt.gz", ".txt"].map((ending) => join(folder, name + ending)),
  );
  const path = paths.find(existsSync);
  if (!path) throw new Error(`${name}.txt.gz is not in ${data}. Pass the graphs' folder with --data.`);
  return path;
}

export const readNetwork = async (path: string): Promise<Network> => (await readGraphFile(path)).network;

/** The edges in a random order and under random ids, so that no file's own order helps. */
export function shuffledEdges(graph: Graph): Edge[] {
  const random = seededRandom(1);
  const names = shuffle(
    graph.ids.map((_, i) => String(i)),
    random,
  );
  const edges: Edge[] = [];
  graph.forEachEdge((u, v) => edges.push([names[u], names[v]]));
  return shuffle(edges, random);
}

export function writeEdges(name: string, edges: readonly Edge[]): string {
  const path = join(scratch, `${name}.txt`);
  writeFileSync(path, edges.map((edge) => `${edge.join(" ")}\n`).join(""));
  return path;
}

export const realEdges = async (data: string, name: string): Promise<Edge[]> =>
  shuffledEdges((await readNetwork(graphPath(data, name))).graph);

export const sampleOf = (ids: readonly string[], count: number): string[] =>
  shuffle([...ids], seededRandom(2)).slice(0, count);

/** Throws unless every list is certified and holds against float64 values. */
export function checkLists(
  network: Network,
  lists: readonly NeighborList[],
  horizon = DEFAULT_SETTINGS.horizon,
): void {
  const audit = auditor(network, { ...DEFAULT_SETTINGS, horizon });
  assert.ok(lists.length > 0);
  for (const list of lists) {
    assert.ok(list.certified, `the list of ${list.node} is not certified`);
    assert.deepEqual(audit(list), [], `the list of ${list.node}`);
  }
}

const REPORT_MEMORY = `data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))`;

/** Runs the built command with its output going to a file. A run of under five seconds is the median of three. */
export function timeCommand(args: readonly string[], output: string): { seconds: number; megabytes: number } {
  const run = (): ReturnType<typeof timeCommand> => {
    const file = openSync(output, "w");
    const began = performance.now();
    const { status, stderr } = spawnSync(process.execPath, ["--import", REPORT_MEMORY, CLI, ...args], {
      stdio: ["ignore", file, "pipe"],
    });
    const seconds = (performance.now() - began) / 1000;
    closeSync(file);
    assert.equal(status, 0, String(stderr));
    return { seconds, megabytes: (Number(/peak (\d+)/.exec(String(stderr))?.[1]) * 1024) / 1e6 };
  };
  const first = run();
  return first.seconds < 5 ? [first, run(), run()].sort((a, b) => a.seconds - b.seconds)[1] : first;
}

export const percentile = (values: readonly number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];

const cell = (value: unknown): string =>
  typeof value === "number"
    ? (Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3))).toLocaleString("en-US", {
        maximumFractionDigits: 6,
      })
    : String(value);

/** Prints a Markdown table, row by row as the results come. */
export function table(title: string): (row: Record<string, unknown>) => void {
  let isFirst = true;
  return (row) => {
    const names = Object.keys(row);
    if (isFirst) console.log(`\n### ${title}\n\n| ${names.join(" | ")} |\n|${"---|".repeat(names.length)}`);
    isFirst = false;
    console.log(`| ${Object.values(row).map(cell).join(" | ")} |`);
  };
}
