/**
 * Times the file reader on generated graphs of growing size, each read in a process of its own, and checks
 * what was read. With `--data DIR` it also checks the files that `DIR/formats/counts.json` lists.
 *
 *   npx tsx bench/files.ts [--edges 100000,1000000,10000000] [--data DIR]
 */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createWriteStream, mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { createGzip } from "node:zlib";
import { readGraphFile } from "../dist/connectors/file/read.js";
import { BUILD } from "../test/support/processes.js";

const EDGES_PER_NODE = 10;

interface Style {
  readonly header: string;
  readonly row: (u: number, v: number, weight: number) => string;
  readonly weighted?: boolean;
  readonly gzip?: boolean;
}

const plain: Style = { header: "", row: (u, v) => `${u} ${v}\n` };
const STYLES: Record<string, Style> = {
  "edge list": plain,
  "edge list, gzip": { ...plain, gzip: true },
  "CSV, text ids, weights": {
    header: "source,target,weight\r\n",
    row: (u, v, weight) => `user${u},user${v},${weight}\r\n`,
    weighted: true,
  },
  "CSV, quoted, dates": {
    header: '"created_at","user_id","friend_id"\n',
    row: (u, v) => `"2024-01-31 10:00:00","${4e12 + u}","${4e12 + v}"\n`,
  },
};

const weightOf = (edge: number): number => 1 + (edge % 8) / 4;

/**
 * Each node is joined to ten nodes at fixed distances around a ring. The distances differ and are under half
 * the ring, so no pair repeats. A prime stride visits the edges in a scattered order.
 */
function* fileText(style: Style, edges: number): Generator<string> {
  const nodes = edges / EDGES_PER_NODE;
  let text = style.header;
  for (let step = 0; step < edges; step++) {
    const edge = (step * 15_485_863) % edges;
    const u = edge % nodes;
    const distance = (1 + Math.floor(edge / nodes)) * Math.floor(nodes / 23);
    text += style.row(u, (u + distance) % nodes, weightOf(edge));
    if (text.length > 1 << 16) {
      yield text;
      text = "";
    }
  }
  yield text;
}

const READ_ONE = `
  const { readGraphFile } = await import(process.argv[1]);
  const started = performance.now();
  const { graph } = (await readGraphFile(process.argv[2])).network;
  const seconds = (performance.now() - started) / 1000;
  let total = 0;
  graph.forEachEdge((_u, _v, weight) => { total += weight; });
  const peak = process.resourceUsage().maxRSS * 1024;
  console.log(JSON.stringify({ seconds, peak, nodes: graph.nodeCount, edges: graph.edgeCount, total }));`;

function readInProcess(path: string) {
  const reader = pathToFileURL(join(BUILD, "dist/connectors/file/read.js")).href;
  return JSON.parse(
    execFileSync(process.execPath, ["--input-type=module", "-e", READ_ONE, reader, path]).toString(),
  );
}

async function measure(style: Style, edges: number, path: string): Promise<string[]> {
  const file = createWriteStream(path);
  await (style.gzip
    ? pipeline(fileText(style, edges), createGzip(), file)
    : pipeline(fileText(style, edges), file));
  const { seconds, peak, ...found } = readInProcess(path);
  let total = 0;
  for (let edge = 0; edge < edges; edge++) total += style.weighted ? weightOf(edge) : 1;
  assert.deepEqual(found, { nodes: edges / EDGES_PER_NODE, edges, total });
  const figures = [statSync(path).size / 1e6, seconds, edges / seconds / 1e6, peak / 1e6];
  return figures.map((value) => value.toFixed(2));
}

async function checkPublishedFiles(folder: string): Promise<void> {
  for (const { file, ...counts } of JSON.parse(readFileSync(join(folder, "counts.json"), "utf8"))) {
    const { graph } = (await readGraphFile(join(folder, file))).network;
    const linked = graph.adjacency.count.filter((degree) => degree > 0).length;
    assert.deepEqual(
      { nodes: graph.nodeCount, nodes_with_edges: linked, undirected_edges: graph.edgeCount },
      counts,
      file,
    );
    console.log(`${file}: ${graph.nodeCount} nodes and ${graph.edgeCount} edges, as listed`);
  }
}

const { values } = parseArgs({
  options: {
    edges: { type: "string", default: "100000,1000000,10000000" },
    data: { type: "string" },
  },
});
const sizes = values.edges.split(",").map(Number);
assert(
  sizes.every((edges) => edges >= 1000 && edges % EDGES_PER_NODE === 0),
  "--edges takes multiples of 10, from 1000",
);
if (values.data) await checkPublishedFiles(join(values.data, "formats"));

const folder = mkdtempSync(join(tmpdir(), "granch-bench-"));
try {
  const headings = ["edges", "MB", "seconds", "million edges/s", "peak MB"];
  console.log(`| file | ${headings.join(" | ")} |\n|---|${"--:|".repeat(headings.length)}`);
  for (const [name, style] of Object.entries(STYLES)) {
    for (const edges of sizes) {
      const figures = await measure(style, edges, join(folder, "graph"));
      console.log(`| ${[name, edges.toLocaleString("en-US"), ...figures].join(" | ")} |`);
    }
  }
} finally {
  rmSync(folder, { recursive: true });
}
