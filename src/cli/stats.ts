import type { Command } from "commander";
import { type GraphFile, readGraphFile } from "../../connectors/file/read.js";
import type { Graph } from "../graph/graph.js";
import { addInputOptions, type InputFlags, readOptionsOf } from "./file-flags.js";
import { formatOption } from "./flags.js";
import { jsonLine, print, terminalText } from "./output.js";

const PROCESS_BASE_BYTES = 260e6;
const PROCESS_BYTES_PER_NODE = 940;
const PROCESS_BYTES_PER_EDGE = 9;
const WEIGHT_BYTES_PER_EDGE = 16;
const TIME_BYTES_PER_EDGE = 8;
const REDIS_BYTES_PER_NODE = 1250;
const REDIS_BYTES_PER_EDGE = 9;

/** About the peak of serving the graph with the default settings on two threads, fitted to docs/benchmarks.md. */
function memoryToServe(graph: Graph): { processBytes: number; redisBytes: number } {
  const { allNodeCount: nodes, allEdgeCount: edges } = graph;
  const perEdge =
    PROCESS_BYTES_PER_EDGE +
    (graph.rows.weightMask === 0 ? 0 : WEIGHT_BYTES_PER_EDGE) +
    (graph.hasTimes ? TIME_BYTES_PER_EDGE : 0);
  return {
    processBytes: PROCESS_BASE_BYTES + PROCESS_BYTES_PER_NODE * nodes + perEdge * edges,
    redisBytes: REDIS_BYTES_PER_NODE * nodes + REDIS_BYTES_PER_EDGE * edges,
  };
}

/** Each person's number of friends, or of the people whom they follow, and whether they have any edge. */
function degreesOf(graph: Graph): { degrees: Int32Array; isolated: number } {
  const [outward, inward] = [new Int32Array(graph.ids.length), new Int32Array(graph.ids.length)];
  graph.forEachLink((u, v) => {
    outward[u]++;
    (graph.directed ? inward : outward)[graph.personAt(v)]++;
  });
  return {
    degrees: outward.filter((_, u) => graph.isPerson(u)).sort(),
    isolated: outward.filter((degree, u) => graph.isPerson(u) && degree + inward[u] === 0).length,
  };
}

/** The people in each connected component, by breadth-first search. Groups connect, and an isolated person is one. */
function componentsOf(graph: Graph): { count: number; largest: number } {
  const { size, start, count, target } = graph.adjacency;
  const seen = new Uint8Array(size);
  const queue = new Int32Array(size);
  const found = { count: 0, largest: 0 };
  for (let root = 0; root < size; root++) {
    if (seen[root] || !graph.isPerson(root)) continue;
    seen[root] = 1;
    queue[0] = root;
    let people = 0;
    for (let next = 0, length = 1; next < length; next++) {
      const u = queue[next];
      if (graph.isPerson(u)) people++;
      for (let at = start[u], end = at + count[u]; at < end; at++) {
        if (seen[target[at]]) continue;
        seen[target[at]] = 1;
        queue[length++] = target[at];
      }
    }
    found.count++;
    found.largest = Math.max(found.largest, people);
  }
  return found;
}

function weightsOf(graph: Graph): { min: number; max: number; total: number } {
  const weights = { min: graph.edgeCount > 0 ? Infinity : 0, max: 0, total: 0 };
  graph.forEachLink((_u, _v, weight) => {
    weights.min = Math.min(weights.min, weight);
    weights.max = Math.max(weights.max, weight);
    weights.total += weight;
  });
  return weights;
}

function statsOf({ network: { graph, groups }, report }: GraphFile) {
  const { nodeCount: nodes, edgeCount: edges } = graph;
  const { degrees: sorted, isolated } = degreesOf(graph);
  const rank = (share: number): number => sorted[Math.max(0, Math.ceil(share * nodes) - 1)] ?? 0;
  return {
    ...report,
    nodes,
    isolated,
    edges,
    groups: groups.size,
    degrees: {
      min: rank(0),
      median: rank(0.5),
      mean: nodes && ((graph.directed ? 1 : 2) * edges) / nodes,
      p99: rank(0.99),
      max: rank(1),
    },
    weights: weightsOf(graph),
    components: componentsOf(graph),
    memory: memoryToServe(graph),
  };
}

const shown = (count: number): string => count.toLocaleString("en-US", { maximumFractionDigits: 1 });
const inUnits = (bytes: number): string =>
  bytes >= 1e9 ? `${shown(bytes / 1e9)} GB` : `${Math.ceil(bytes / 1e6)} MB`;

function tableOf(stats: ReturnType<typeof statsOf>): string {
  const { columns, degrees, weights, components, memory } = stats;
  const rows: [string, string | undefined][] = [
    ["format", [stats.format, ...stats.packing].join(", ")],
    ["encoding", stats.encoding],
    ["delimiter", stats.delimiter],
    ["header", stats.header === undefined ? undefined : stats.header ? "yes" : "no"],
    ["source", columns?.source],
    ["target", columns?.target],
    ["weight", columns?.weight ?? "none"],
    ["time", columns?.time],
    ["status", columns?.status?.join(", ")],
    ["ignored", columns?.ignored.join(", ") || undefined],
    ["rows", shown(stats.rows)],
    [
      "dropped",
      `${shown(stats.repeated)} repeated, ${shown(stats.selfLoops)} self-loops, ${shown(stats.skipped)} bad`,
    ],
    ["nodes", shown(stats.nodes)],
    ["isolated", shown(stats.isolated)],
    ["edges", shown(stats.edges)],
    ["groups", stats.groups > 0 ? shown(stats.groups) : undefined],
    [
      "degrees",
      Object.entries(degrees)
        .map(([name, value]) => `${name} ${shown(value)}`)
        .join(", "),
    ],
    ["weights", columns?.weight && `min ${weights.min}, max ${weights.max}`],
    ["components", `${shown(components.count)}, the largest with ${shown(components.largest)} nodes`],
    [
      "memory",
      `about ${inUnits(memory.processBytes)} to serve, and ${inUnits(memory.redisBytes)} in Redis if it is used`,
    ],
    ...stats.notes.map((note): [string, string] => ["note", note]),
  ];
  return rows
    .map(([name, value]) => (value === undefined ? "" : `${name.padEnd(12)}${terminalText(value)}\n`))
    .join("");
}

export function register(program: Command): void {
  const command = program
    .command("stats")
    .description("show how a graph file is read, its size, and the memory that serving it needs")
    .argument("<file>", "a graph file, or - for standard input")
    .addOption(formatOption("json"));
  addInputOptions(command).action(async (path: string, flags: InputFlags & { format: "table" | "json" }) => {
    const stats = statsOf(await readGraphFile(path, readOptionsOf(flags)));
    await print(flags.format === "json" ? jsonLine(stats) : tableOf(stats));
  });
}
