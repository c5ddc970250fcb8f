import { createWriteStream } from "node:fs";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import type { Command } from "commander";
import { type SmallWorld, smallWorld } from "../evaluation/generate.js";
import type { Graph } from "../graph/graph.js";
import { checkOutput, seedOption } from "./experiment.js";
import { wholeNumber } from "./flags.js";
import { Output } from "./output.js";

interface Flags extends Omit<SmallWorld, "edges"> {
  readonly edges?: number;
  readonly output?: string;
}

/** As in the paper's simulated graphs. */
const EDGES_PER_NODE = 2.7;

export function register(program: Command): void {
  program
    .command("generate")
    .description("write a small-world graph as in the paper's simulations, as an edge list")
    .option("--nodes <count>", "the number of nodes", wholeNumber(2), 1000)
    .option("--edges <count>", `the number of edges (default: ${EDGES_PER_NODE} per node)`, wholeNumber(1))
    .option("-d, --dimension <d>", "the growth rate", wholeNumber(1), 2)
    .option("--noisy-hub", "also link one random node to a fifth of the others")
    .addOption(seedOption())
    .option("-o, --output <file>", "where to write it, with gzip for .gz (default: standard output)")
    .action(run);
}

async function run({ output, ...flags }: Flags): Promise<void> {
  if (output !== undefined) checkOutput(output, []);
  const { nodes, edges = Math.min(Math.round(EDGES_PER_NODE * nodes), (nodes * (nodes - 1)) / 2) } = flags;
  const shape = { ...flags, edges };
  const pieces = edgeList(smallWorld(shape), shape);
  if (output !== undefined) {
    await pipeline([
      Readable.from(pieces),
      ...(output.endsWith(".gz") ? [createGzip()] : []),
      createWriteStream(output),
    ]);
    return;
  }
  const stdout = new Output();
  for (const piece of pieces) {
    await stdout.write(piece);
    if (stdout.closed) return;
  }
  await stdout.flush();
}

function* edgeList(graph: Graph, { nodes, edges, dimension, seed, noisyHub }: SmallWorld): Generator<string> {
  const flags = `--nodes ${nodes} --edges ${edges} --dimension ${dimension} --seed ${seed}`;
  let piece = `# Generated data: granch generate ${flags}${noisyHub ? " --noisy-hub" : ""}\n`;
  for (let u = 0; u < nodes; u++) {
    for (const v of graph.friends(u)) if (u < v) piece += `${graph.ids[u]} ${graph.ids[v]}\n`;
    if (piece.length < 1 << 16) continue;
    yield piece;
    piece = "";
  }
  yield piece;
}
