import { createWriteStream } from "node:fs";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { type Command, Option } from "commander";
import { communityEdges, edgeLines } from "../evaluation/communities.js";
import { type SmallWorld, smallWorld } from "../evaluation/small-world.js";
import type { Graph } from "../graph/graph.js";
import { checkOutput, seedOption } from "./evaluation-common.js";
import { wholeNumber } from "./flags.js";
import { Output } from "./output.js";

interface Flags extends Omit<SmallWorld, "edges"> {
  readonly edges?: number;
  readonly dense?: boolean;
  readonly output?: string;
}

/** As in the paper's simulated graphs. */
const EDGES_PER_NODE = 2.7;
const DENSE_EDGES = 1_000_000;

export function register(program: Command): void {
  program
    .command("generate")
    .description("write a small-world graph as in the paper's simulations, as an edge list")
    .option("--nodes <count>", "the number of nodes", wholeNumber(2), 1000)
    .option("--edges <count>", `the number of edges (default: ${EDGES_PER_NODE} per node)`, wholeNumber(1))
    .option("-d, --dimension <d>", "the growth rate", wholeNumber(1), 2)
    .option("--noisy-hub", "also link one random node to a fifth of the others")
    .addOption(
      new Option(
        "--dense",
        `instead, communities with about 110 friends a person and about --edges edges (default: ${DENSE_EDGES})`,
      ).conflicts(["nodes", "dimension", "noisyHub"]),
    )
    .addOption(seedOption())
    .option("-o, --output <file>", "where to write it, with gzip for .gz (default: standard output)")
    .action(run);
}

async function run({ output, dense, ...flags }: Flags): Promise<void> {
  if (output !== undefined) checkOutput(output, []);
  const { nodes, edges = Math.min(Math.round(EDGES_PER_NODE * nodes), (nodes * (nodes - 1)) / 2) } = flags;
  const shape = { ...flags, edges };
  const pieces = dense ? denseList(flags) : edgeList(smallWorld(shape), shape);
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
    await stdout.write(piece.toString());
    if (stdout.closed) return;
  }
  await stdout.flush();
}

/** Generates before it returns, so that a refusal leaves no file behind. */
function denseList({ edges = DENSE_EDGES, seed }: Flags): Iterable<string | Buffer> {
  const lines = edgeLines(communityEdges({ edges, seed }));
  return (function* () {
    yield `# Generated data: granch generate --dense --edges ${edges} --seed ${seed}\n`;
    yield* lines;
  })();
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
