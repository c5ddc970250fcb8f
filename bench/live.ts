/**
 * Updates through Redis: what they cost, and how soon lists are fresh. Real edges
 * are held out and sent back. LIVE_GRAPHS and BENCH_SECONDS in the environment make a run smaller.
 */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { generatedEdges } from "./build.js";
import { PATIENCE_MS, peakMegabytes, type Served, serving } from "./served.js";
import { SECONDS, tryRate } from "./stream.js";
import {
  type BenchOptions,
  type Edge,
  graphPath,
  realEdges,
  sampleOf,
  scratch,
  table,
  timeCommand,
  writeEdges,
} from "./support.js";

const chosen = (names: string): string[] => (process.env.LIVE_GRAPHS ?? names).split(",");
const TUNED_ON = chosen("deezer-HU,facebook-wosn-links");
const NOT_TUNED_ON = chosen("ca-CondMat,facebook_combined,email-Eu-core");
const RATES = [10, 20, 35, 50, 70, 100, 140, 200, 300, 450, 700, 1000];
const POLL_MS = 10;

/** facebook-wosn-links is in the order of time, and stays so. */
async function edgesOf(data: string, graph: string): Promise<Edge[]> {
  if (graph !== "facebook-wosn-links") return realEdges(data, graph);
  const lines = gunzipSync(readFileSync(graphPath(data, graph)))
    .toString()
    .trim()
    .split("\n");
  return lines.map((line) => line.split(" ", 2) as unknown as Edge);
}

/** Settles after each batch, so that no recomputation serves two. */
async function costPerEdge(
  served: Served,
  edges: readonly Edge[],
  batch: number,
): Promise<Record<string, number>> {
  const before = (await served.server.status()).recomputed;
  const began = performance.now();
  for (let first = 0; first < edges.length; first += batch) {
    await served.add(edges.slice(first, first + batch));
    while (!(await served.server.status()).settled) await sleep(POLL_MS);
  }
  const ms = (performance.now() - began) / (edges.length / batch);
  const recomputed = (await served.server.status()).recomputed - before;
  await served.check();
  return { batch, "lists per edge": recomputed / edges.length, "ms until settled, per batch": ms };
}

async function replayOn(
  data: string,
  graphs: readonly string[],
  count: number,
  batch: number,
): Promise<void> {
  const print = table(`Replaying ${count} edges through Redis, in batches of ${batch}`);
  for (const graph of graphs) {
    const edges = await edgesOf(data, graph);
    const replay = async (served: Served): Promise<void> => {
      const { nodes, store } = await served.server.status();
      const start = {
        "first build, s": served.startSeconds.settled,
        "Redis bytes per user": store.bytes / nodes,
      };
      print({ graph, ...start, ...(await costPerEdge(served, edges.slice(-count), batch)) });
    };
    await serving(edges.slice(0, -count), {}, replay);
  }
}

export const replay = ({ data }: BenchOptions): Promise<void> => replayOn(data, TUNED_ON, 100 * SECONDS, 100);

export const untuned = ({ data }: BenchOptions): Promise<void> =>
  replayOn(data, NOT_TUNED_ON, 20 * SECONDS, 20);

/** Climbs through `rates` until the service no longer keeps up. The edges come from the end of the graph's. */
async function climb(
  edges: readonly Edge[],
  rates: readonly number[],
  { env = {}, prepare }: { env?: Record<string, string>; prepare?(served: Served): Promise<void> },
  print: (row: Record<string, unknown>) => void,
): Promise<void> {
  const count = Math.min(SECONDS * rates.reduce((sum, rate) => sum + rate), edges.length >> 3);
  const held = edges.slice(-count);
  const run = async (served: Served): Promise<void> => {
    await prepare?.(served);
    for (const rate of rates) {
      if (held.length < rate * SECONDS) break;
      const row = await tryRate(served, held, rate, prepare === undefined);
      print(row);
      if (!row["keeps up"]) break;
    }
    if (!prepare) await served.check();
  };
  await serving(edges.slice(0, -count), env, run);
}

export async function freshness({ data }: BenchOptions): Promise<void> {
  const print = table("A steady stream of single edges, at rising rates");
  for (const graph of TUNED_ON) {
    const edges = await edgesOf(data, graph);
    const rates = RATES.filter((rate) => rate <= 300);
    await climb(edges, rates, {}, (row) => print({ graph, ...row }));
  }
}

export async function active({ data }: BenchOptions): Promise<void> {
  const print = table('keepFresh: "active", with a tenth of the people active');
  const prepare = async ({ server, network }: Served): Promise<void> => {
    const readers = sampleOf(network.graph.ids, Math.ceil(network.graph.nodeCount / 10));
    for (const id of readers) await server.suggestions(id);
    while ((await server.settled(PATIENCE_MS)).lists < readers.length) await sleep(POLL_MS);
  };
  for (const graph of TUNED_ON) {
    const options = { env: { GRANCH_KEEP_FRESH: "active" }, prepare };
    const rates = RATES.filter((rate) => rate === 100 || rate >= 200);
    await climb(await edgesOf(data, graph), rates, options, (row) => print({ graph, ...row }));
  }
}

/** A rebuild of every list, against the command line's run less the time that it takes for one node. */
export async function listCost({ data }: BenchOptions): Promise<void> {
  const print = table("The time of one list, in ms");
  const [graph] = TUNED_ON;
  const edges = await edgesOf(data, graph);
  const file = writeEdges("listed", edges);
  const secondsOf = (...args: string[]): number =>
    timeCommand([...args], join(scratch, "lists")).seconds -
    timeCommand([...args, "--node", edges[0][0]], join(scratch, "lists")).seconds;
  const [neighbors, suggest] = ["neighbors", "suggest"].map((command) => secondsOf(command, file));
  const rebuild = async ({ server }: Served): Promise<void> => {
    const { nodes, recomputed } = await server.status();
    const began = performance.now();
    await server.request("POST", "/v1/rebuild");
    while ((await server.status()).recomputed < recomputed + nodes) await sleep(5 * POLL_MS);
    const ms = performance.now() - began;
    const command = {
      "granch neighbors": (1000 * neighbors) / nodes,
      "granch suggest": (1000 * suggest) / nodes,
    };
    print({ graph, service: ms / nodes, ...command });
  };
  await serving(edges, {}, rebuild);
}

export async function large(): Promise<void> {
  const print = table("Serving a large generated graph from Redis, and one edge at a time on it");
  const nodes = 1_000_000;
  const edges = generatedEdges(nodes);
  const held = edges.splice(-100);
  await serving(edges, {}, async (served) => {
    const { store } = await served.server.status();
    const { batch: _, ...cost } = await costPerEdge(served, held, 1);
    print({
      nodes,
      "listening, s": served.startSeconds.listening,
      "settled, s": served.startSeconds.settled,
      "peak MB": peakMegabytes(served.server.child.pid as number),
      "Redis bytes per user": store.bytes / nodes,
      ...cost,
    });
  });
}
