/** Dense graphs served from a real Redis: memory, and separate workers. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { startRedis } from "../test/servers/redis.js";
import { startGranch } from "../test/support/processes.js";
import type { DenseOptions } from "./dense.js";
import { denseFile } from "./dense-graphs.js";
import { PATIENCE_MS, peakMegabytes } from "./served.js";
import { checkLists, readNetwork, sampleOf, table } from "./support.js";

const LISTS = "granch:v1:lists";
const WINDOW_MS = 10_000;
const FRESH_READS = 30;

type Process = Awaited<ReturnType<typeof startGranch>>;

const residentMegabytes = (pid: number): number =>
  (Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) * 1024) / 1e6;

async function withRedis(use: (url: string, client: Redis) => Promise<void>): Promise<void> {
  const redis = await startRedis({ appendonly: "no", save: "" });
  const client = new Redis(redis.url);
  try {
    await use(redis.url, client);
  } finally {
    client.disconnect();
    await redis.stop();
  }
}

const storedLists = (client: Redis): Promise<number> => client.hlen(LISTS);

const redisBytes = async (client: Redis): Promise<number> =>
  Number(/used_memory:(\d+)/.exec(await client.info("memory"))?.[1]);

async function untilStored(client: Redis, count: number): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  while ((await storedLists(client)) < count) {
    assert.ok(Date.now() < deadline, `fewer than ${count} lists were stored`);
    await sleep(100);
  }
}

/** Of a first build, from when lists have begun to arrive. */
async function listsPerSecond(client: Redis, windowMs: number): Promise<number> {
  await untilStored(client, (await storedLists(client)) + 500);
  const [before, began] = [await storedLists(client), performance.now()];
  await sleep(windowMs);
  return (1000 * ((await storedLists(client)) - before)) / (performance.now() - began);
}

/** Reads fresh suggestions until they come, and returns the milliseconds that it took. */
async function timeFreshRead(server: Process, id: string): Promise<number> {
  const began = performance.now();
  const read = () => server.request("GET", `/v1/nodes/${id}/suggestions?fresh=true`);
  let answer = await read();
  while (answer.status === 503 && performance.now() - began < PATIENCE_MS)
    answer = await sleep(100).then(read);
  assert.equal(answer.body.suggestions?.length, 10, JSON.stringify(answer.body));
  return performance.now() - began;
}

async function timedStart(args: unknown[], options = {}): Promise<{ server: Process; seconds: number }> {
  const began = performance.now();
  const server = await startGranch([...args, "--port", 0], { timeout: PATIENCE_MS, ...options });
  return { server, seconds: (performance.now() - began) / 1000 };
}

async function timeSecondServer(url: string): Promise<number> {
  const { server, seconds } = await timedStart(["serve", "--redis", url, "--threads", 2]);
  const { status } = await server.request("GET", "/readyz");
  await server.kill();
  assert.equal(status, 200);
  return seconds;
}

/** The peak covers loading, the start of the first build, fresh reads, and a write. */
export async function denseMemory({ sizes = [10, 100] }: DenseOptions): Promise<void> {
  const print = table("`serve --edges` on a dense graph, with two search threads");
  for (const millions of sizes) {
    const file = denseFile(millions);
    await withRedis(async (url, client) => {
      const { server, seconds } = await timedStart([
        "serve",
        "--edges",
        file,
        "--redis",
        url,
        "--threads",
        2,
      ]);
      try {
        const loadedBytes = await redisBytes(client);
        const rate = await listsPerSecond(client, WINDOW_MS);
        const listBytes =
          Number(await client.call("MEMORY", "USAGE", LISTS, "SAMPLES", 0)) / (await storedLists(client));
        const { nodes, edges } = await server.status();
        await server.write([{ op: "upsert", source: "1", target: "2" }]);
        const readMs: number[] = [];
        for (let i = 1; i <= FRESH_READS; i++) readMs.push(await timeFreshRead(server, String(i)));
        const peak = peakMegabytes(server.child.pid as number);
        print({
          "million edges": edges / 1e6,
          people: nodes,
          "listening, s": seconds,
          "peak MB": peak,
          "peak bytes an edge": (1e6 * peak) / edges,
          "MB at the end": residentMegabytes(server.child.pid as number),
          "lists a second": rate,
          "slowest read after a write, ms": Math.max(...readMs),
          "Redis MB before any list": loadedBytes / 1e6,
          "Redis bytes a list": listBytes,
          "a second server is ready, s": await timeSecondServer(url),
        });
      } finally {
        await server.kill();
      }
    });
  }
}

/** One first build, whose workers come and go. It ends with an audit of sampled lists. */
export async function denseWorkers({ sizes = [10] }: DenseOptions): Promise<void> {
  for (const millions of sizes) {
    const print = table(`Workers of one thread on ${millions} million edges, with a server that only plans`);
    const file = denseFile(millions);
    await withRedis(async (url, client) => {
      const env = { GRANCH_EXPAND: "false" };
      const { server } = await timedStart(["serve", "--edges", file, "--redis", url], { env });
      const workers: Process[] = [];
      const addWorker = async (): Promise<void> => {
        workers.push(await startGranch(["worker", "--redis", url, "--threads", 1], { timeout: PATIENCE_MS }));
      };
      try {
        const { nodes } = await server.status();
        let first: number | undefined;
        const measure = async (phase: string): Promise<void> => {
          const rate = await listsPerSecond(client, WINDOW_MS / 2);
          assert.ok((await storedLists(client)) < nodes, "the build ended early. Choose a larger size.");
          first ??= rate;
          const peak = peakMegabytes(workers.at(-1)?.child.pid as number);
          print({ workers: phase, "lists a second": rate, ratio: rate / first, "a worker's peak MB": peak });
        };
        await addWorker();
        await measure("1");
        await addWorker();
        await measure("2");
        await workers[0].kill();
        await measure("1, after SIGKILL to the other");
        await addWorker();
        await server.settled(PATIENCE_MS);
        assert.equal(await storedLists(client), nodes);
        const network = await readNetwork(file);
        const lists = [];
        for (const id of sampleOf(network.graph.ids, 10)) lists.push(await server.neighbors(id));
        checkLists(network, lists);
        console.log(`\nAll ${nodes} lists were stored, and ${lists.length} sampled ones hold.`);
      } finally {
        await Promise.all([server, ...workers].map((started) => started.kill()));
      }
    });
  }
}
