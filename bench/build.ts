/** Whole runs of `granch neighbors`, against the peers and on growing graphs. */
import assert from "node:assert/strict";
import { createReadStream } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { smallWorld } from "../dist/src/evaluation/small-world.js";
import type { Network } from "../dist/src/network/network.js";
import { gainsTo } from "../dist/src/proximity/exact.js";
import { ApSetBuilder } from "../dist/src/proximity/paper/ap-set.js";
import { DEFAULT_SETTINGS } from "../dist/src/proximity/settings.js";
import { neo4jPeers } from "./peers/neo4j.js";
import { igraphPeer, scipyPeer } from "./peers/python.js";
import {
  type BenchOptions,
  checkLists,
  readNetwork,
  realEdges,
  sampleOf,
  scratch,
  shuffledEdges,
  table,
  timeCommand,
  writeEdges,
} from "./support.js";

const CHECKED = 200;
/** An audit walks the whole graph, so a large one gets fewer. */
const CHECKED_EDGES = 200e6;
const PAPER_MS = 3000;

/** Times the command, then checks that it printed one certified list per node, and audits a sample. */
export async function timeBuild(
  file: string,
  network: Network,
  threads: number,
): Promise<ReturnType<typeof timeCommand>> {
  const output = join(scratch, "lists.ndjson");
  const result = timeCommand(["neighbors", file, "--threads", String(threads), "--format", "ndjson"], output);
  const sample = new Set(
    sampleOf(network.graph.ids, Math.min(CHECKED, Math.ceil(CHECKED_EDGES / network.graph.edgeCount))),
  );
  const sampled = [];
  let certified = 0;
  for await (const line of createInterface(createReadStream(output))) {
    const list = JSON.parse(line);
    if (list.certified) certified++;
    if (sample.has(list.node)) sampled.push(list);
  }
  assert.equal(certified, network.graph.nodeCount);
  assert.equal(sampled.length, sample.size);
  checkLists(network, sampled);
  return result;
}

/** Algorithm 2 alone, warm, on sampled destinations. Selecting neighbors would come on top. */
function timePaper({ graph }: Network): number {
  const builder = new ApSetBuilder(graph.adjacency, DEFAULT_SETTINGS);
  const destinations = sampleOf(graph.ids, 20_000).map((id) => graph.indexOf(id));
  for (const destination of destinations.slice(0, 20)) {
    const set = builder.build(destination);
    const exact = gainsTo(graph.adjacency, destination, DEFAULT_SETTINGS.horizon);
    set.members.forEach((member, at) => {
      assert.ok(
        member === destination ||
          (set.low[at] <= exact[member] + 1e-9 && exact[member] <= set.high[at] + 1e-9),
      );
    });
  }
  const began = performance.now();
  let done = 0;
  while (done < destinations.length && performance.now() - began < PAPER_MS)
    builder.build(destinations[done++]);
  return (performance.now() - began) / done;
}

export async function builds({ data, graphs }: BenchOptions): Promise<void> {
  const print = table("Every list of a graph, reading and printing included");
  for (const name of graphs) {
    const file = writeEdges(name, await realEdges(data, name));
    const network = await readNetwork(file);
    const { nodeCount, ids } = network.graph;
    const [one, two] = [await timeBuild(file, network, 1), await timeBuild(file, network, 2)];
    const own = (1000 * one.seconds) / nodeCount;
    const scipy = scipyPeer(file, sampleOf(ids, 320)).msPerNode;
    const paper = timePaper(network);
    print({
      graph: name,
      "1 thread, s": one.seconds,
      "2 threads, s": two.seconds,
      "1 ÷ 2": one.seconds / two.seconds,
      "peak MB, 1 and 2": `${Math.round(one.megabytes)}, ${Math.round(two.megabytes)}`,
      "ms per node": own,
      "SciPy, ms": scipy,
      "SciPy ÷ granch": scipy / own,
      "`paper`, ms": paper,
      "`paper` ÷ granch": paper / own,
    });
  }
}

export async function otherMeasures({ data, graphs }: BenchOptions): Promise<void> {
  const print = table("Peers that compute a different measure");
  for (const name of graphs) {
    const file = writeEdges(name, await realEdges(data, name));
    const sample = sampleOf((await readNetwork(file)).graph.ids, 100);
    for (const { peer, measure, msPerNode } of [
      igraphPeer(file, sample),
      ...(await neo4jPeers(file, sample)),
    ]) {
      print({ graph: name, peer, measure, "ms per node": msPerNode });
    }
  }
}

/** Four edges a node, growth rate 3, shuffled. */
export const generatedEdges = (nodes: number): ReturnType<typeof shuffledEdges> =>
  shuffledEdges(smallWorld({ nodes, edges: 4 * nodes, dimension: 3, seed: 1 }));

export async function growth(): Promise<void> {
  const print = table("Growth on generated graphs, one thread");
  let first: ReturnType<typeof timeCommand> | undefined;
  for (const nodes of [100_000, 1_000_000]) {
    const file = writeEdges("generated", generatedEdges(nodes));
    const { seconds, megabytes } = await timeBuild(file, await readNetwork(file), 1);
    first ??= { seconds, megabytes };
    print({
      nodes,
      seconds,
      "time ratio": seconds / first.seconds,
      "peak MB": megabytes,
      "memory ratio": megabytes / first.megabytes,
    });
  }
}
