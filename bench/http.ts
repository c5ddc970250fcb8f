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

const SECONDS = 8;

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
  await wrk(2);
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
  for (const id of network.graph.ids)
    await redis.client.set(`bare:${id}`, JSON.stringify(await server.suggestions(id)));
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
  const print = table("Rebuilding through Redis, with a server that only plans");
  for (const graph of ["deezer-HU", "facebook-wosn-links"]) {
    await serving(
      await realEdges(data, graph),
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
          let seconds = 0;
          // The first of the two rounds warms the workers up.
          for (let round = 0; round < 2; round++) {
            const began = performance.now();
            await server.request("POST", "/v1/rebuild");
            while (!(await server.status()).settled) await sleep(50);
            seconds = (performance.now() - began) / 1000;
          }
          await check();
          await Promise.all(started.map((worker) => worker.stop()));
          first ??= seconds;
          print({
            graph,
            processes,
            "threads each": threads,
            "lists a second": network.graph.nodeCount / seconds,
            ratio: first / seconds,
          });
        }
      },
    );
  }
}
