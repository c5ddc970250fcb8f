/** Updates through Redis: what they cost, and how soon lists are fresh. Real edges are held out and sent back. */
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { recordVersion } from "../dist/src/store/list-record.js";
import { generatedEdges } from "./build.js";
import { PATIENCE_MS, peakMegabytes, type Served, serving } from "./served.js";
import { type BenchOptions, type Edge, graphPath, percentile, realEdges, table } from "./support.js";

const RATES = [5, 10, 25, 100, 400];
const SECONDS_PER_RATE = 10;
const POLL_MS = 10;
/** The start of each record, which holds its version. */
const HEADS = `local heads = {}
for i, node in ipairs(ARGV) do heads[i] = string.sub(redis.call('HGET', KEYS[1], node) or '', 1, 32) end
return heads`;

/** Sends one batch and returns when both endpoints of each edge have a stored list of its version. */
function freshnessWatch({ redis, add }: Served): {
  send(edges: readonly Edge[]): Promise<number>;
  stop(): void;
} {
  const waiting = new Set<{ nodes: string[]; version: number; done(): void }>();
  let isWatching = true;
  void (async () => {
    for (; isWatching; await sleep(POLL_MS)) {
      const batches = [...waiting];
      if (batches.length === 0) continue;
      const records = (await redis.client.eval(
        HEADS,
        1,
        "granch:v1:lists",
        ...batches.flatMap(({ nodes }) => nodes),
      )) as string[];
      for (const batch of batches) {
        const own = records.splice(0, batch.nodes.length);
        if (own.every((record) => recordVersion(record) >= batch.version) && waiting.delete(batch))
          batch.done();
      }
    }
  })();
  return {
    async send(edges) {
      const began = performance.now();
      const version = await add(edges);
      await new Promise<void>((done) => waiting.add({ nodes: edges.flat(), version, done }));
      return performance.now() - began;
    },
    stop() {
      isWatching = false;
    },
  };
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

export async function replay({ data }: BenchOptions): Promise<void> {
  const print = table("Replaying 2,000 edges through Redis");
  const inTimeOrder = gunzipSync(readFileSync(graphPath(data, "facebook-wosn-links")))
    .toString()
    .trim()
    .split("\n");
  const graphs = {
    "facebook-wosn-links": inTimeOrder.map((line) => line.split(" ", 2) as unknown as Edge),
    "deezer-HU": await realEdges(data, "deezer-HU"),
  };
  for (const [graph, edges] of Object.entries(graphs)) {
    await serving(edges.slice(0, -2000), {}, async (served) => {
      const { nodes, store } = await served.server.status();
      const start = {
        "first build, s": served.startSeconds.settled,
        "Redis bytes per user": store.bytes / nodes,
      };
      print({ graph, ...start, ...(await costPerEdge(served, edges.slice(-2000), 100)) });
    });
  }
}

export async function freshness({ data }: BenchOptions): Promise<void> {
  const print = table("A steady stream of single edges on deezer-HU");
  const edges = await realEdges(data, "deezer-HU");
  const held = edges.splice(-SECONDS_PER_RATE * RATES.reduce((sum, rate) => sum + rate));
  await serving(edges, {}, async (served) => {
    const watch = freshnessWatch(served);
    for (const rate of RATES) {
      const before = (await served.server.status()).recomputed;
      const sent: Promise<number>[] = [];
      const began = performance.now();
      const backlogs = [SECONDS_PER_RATE / 2, SECONDS_PER_RATE].map((seconds) =>
        sleep(1000 * seconds).then(served.server.status),
      );
      for (const edge of held.splice(0, rate * SECONDS_PER_RATE)) {
        const wait = began + (1000 * sent.length) / rate - performance.now();
        if (wait > 0) await sleep(wait);
        sent.push(watch.send([edge]));
      }
      const delays = await Promise.all(sent);
      const [halfway, end] = await Promise.all(backlogs);
      const { recomputed } = await served.server.settled(PATIENCE_MS);
      print({
        "edges a second": rate,
        "fresh, median ms": percentile(delays, 0.5),
        "fresh, p99 ms": percentile(delays, 0.99),
        "pending halfway": halfway.pending,
        "pending at the end": end.pending,
        "oldest at the end, ms": end.oldestPendingMs,
        "lists per edge": (recomputed - before) / sent.length,
      });
    }
    watch.stop();
    await served.check();
  });
}

export async function large(): Promise<void> {
  const print = table("Serving large generated graphs from Redis, and one edge at a time on them");
  for (const nodes of [1_000_000, 2_000_000]) {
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
}
