/** The dense graphs of the benchmarks, as cached files. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { seededRandom, shuffle } from "../dist/src/common/random.js";
import { CLI } from "../test/support/processes.js";
import { type Edge, graphPath, readNetwork, writeEdges } from "./support.js";

const CACHE = process.env.GRANCH_TEST_CACHE ?? join(homedir(), ".cache", "granch-test");

/** `granch generate --dense` with this many million edges. */
export function denseFile(millions: number): string {
  const edges = String(Math.round(millions * 1e6));
  const path = join(CACHE, `dense-${edges}.txt`);
  if (existsSync(path)) return path;
  mkdirSync(CACHE, { recursive: true });
  execFileSync(process.execPath, [CLI, "generate", "--dense", "--edges", edges, "--output", `${path}.draft`]);
  renameSync(`${path}.draft`, path);
  return path;
}

/** Copies of facebook_combined, in which a tenth of the edges end in a random copy. It has 44 friends a person. */
export async function facebookCopies(data: string, millions: number): Promise<string> {
  const { graph } = await readNetwork(graphPath(data, "facebook_combined"));
  const random = seededRandom(1);
  const size = graph.nodeCount;
  const copies = Math.max(1, Math.round((millions * 1e6) / graph.edgeCount));
  const names = shuffle(
    Array.from({ length: copies * size }, (_, u) => String(u)),
    random,
  );
  const edges: Edge[] = [];
  for (let copy = 0; copy < copies; copy++) {
    graph.forEachEdge((u, v) => {
      const other = random() < 0.1 ? Math.floor(random() * copies) : copy;
      edges.push([names[copy * size + u], names[other * size + v]]);
    });
  }
  return writeEdges("facebook-copies", shuffle(edges, random));
}
