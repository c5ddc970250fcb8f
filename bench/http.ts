/** Reads over HTTP, loaded by wrk, and rebuilds on more threads and processes. */
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { startGranch } from "../test/support/processes.js";
import { PATIENCE_MS, type Served, serving } from "./served.js";
import { type BenchOptions, realEdges, scratch, table } from "./support.js";

const SECONDS = 5;

/** Asks for random users among the ids 0 to `nodes` − 1. Any answer but a 2xx fails the run. */
async function load(
  url: string,
  nodes: number,
  { query = "", connections = 32 } = {},
): Promise<Record<string, number>> {
  const script = join(scratch, "users.lua");
  writeFileSync(
    script,
    `request = function() return wrk.format("GET", "/v1/nodes/" .. math.random(0, ${nodes - 1}) .. "/suggestions${query}") end
     done = function(run, latency)
       local failed = run.errors.status + run.errors.timeout + run.errors.read + run.errors.connect
       print("result", failed, run.requests / run.duration * 1e6, latency:percentile(50), latency:percentile(99))
     end`,
  );
  const wrk = (seconds: number): Promise<{ stdout: string }> =>
    promisify(execFile)("wrk", ["-t1", `-c${connections}`, `-d${seconds}`, "-s", script, url]);
  await wrk(1);
  const [failed, rate, median, p99] = (await wrk(SECONDS)).stdout
    .split("result")[1]
    .trim()
    .split(/\s+/)
    .map(Number);
  assert.equal(failed, 0);
  return { connections, "requests a second": rate, "median ms": median / 1000, "p99 ms": p99 / 1000 };
}

/** The bare route returns the very bodies that granch does. */
async function loadBareRoute({ redis, server, network }: Served): Promise<Record<string, number>> {
  for (let first = 0; first < network.graph.nodeCount; first += 500) {
    const { body } = await server.request("POST", "/v1/suggestions", {
      nodes: network.graph.ids.slice(first, first + 500),
    });
    await redis.client.mset(
      body.results.flatMap((list: { node: string }) => [`bare:${list.node}`, JSON.stringify(list)]),
    );
  }
  const bare = spawn(process.execPath, [
    ...process.execArgv,
    fileURLToPath(new URL("bare-route.ts", import.meta.url)),
    redis.url,
  ]);
  try {
    return await load(String(await once(bare.stdout, "data")).trim(), network.graph.nodeCount);
  } finally {
    bare.kill();
  }
}

export async function reads({ data }: BenchOptions): Promise<void> {
  const print = table("Suggestions over HTTP on deezer-HU");
  await serving(await realEdges(data, "deezer-HU"), {}, async (served) => {
    const { server } = served;
    const { nodeCount } = served.network.graph;
    print({ route: "bare route, one Redis GET", ...(await loadBareRoute(served)) });
    print({ route: "cached, idle", ...(await load(server.url, nodeCount)) });
    const rebuilding = setInterval(() => server.request("POST", "/v1/rebuild"), 2000);
    assert.ok((await server.request("POST", "/v1/rebuild")).status < 300);
    print({ route: "cached, during a rebuild", ...(await load(server.url, nodeCount)) });
    clearInterval(rebuilding);
    // After one more write nearly every cached list is older than the log, so `fresh` has to search.
    await server.settled(PATIENCE_MS);
    await served.add([["0", String(nodeCount - 1)]]);
    for (const connections of [1, 32]) {
      print({
        route: "`fresh=true`",
        ...(await load(server.url, nodeCount, { query: "?fresh=true", connections })),
      });
    }
    await served.check();
  });
}

export async function workers({ data }: BenchOptions): Promise<void> {
  const print = table("Rebuilding deezer-HU through Redis, with a server that only plans");
  await serving(
    await realEdges(data, "deezer-HU"),
    { GRANCH_EXPAND: "false" },
    async ({ redis, server, network, check }) => {
      let first: number | undefined;
      for (const [processes, threads] of [
        [1, 1],
        [1, 2],
        [2, 1],
      ]) {
        const args = ["worker", "--redis", redis.url, "--threads", threads];
        const started = await Promise.all(Array.from({ length: processes }, () => startGranch(args)));
        await server.request("POST", "/v1/rebuild");
        // The first tenth warms the workers up.
        const { recomputed: before } = await server.status();
        while ((await server.status()).recomputed < before + network.graph.nodeCount / 10) await sleep(100);
        const [from, began] = [await server.status(), performance.now()];
        while (!(await server.status()).settled) await sleep(100);
        const rate =
          (1000 * ((await server.status()).recomputed - from.recomputed)) / (performance.now() - began);
        await check();
        await Promise.all(started.map((worker) => worker.stop()));
        first ??= rate;
        print({ processes, "threads each": threads, "lists a second": rate, ratio: rate / first });
      }
    },
  );
}
