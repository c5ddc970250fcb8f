/** Reads over HTTP, loaded by wrk. */

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { PATIENCE_MS, type Served, serving } from "./served.js";
import { type BenchOptions, realEdges, scratch, table } from "./support.js";

/** With its warm-up a load takes four seconds, and the part `reads` under two minutes. */
const SECONDS = 3;
const ROUNDS = 5;
const FANS = 20_000;

type Figures = Record<string, number>;

/** Asks for random users among the ids 0 to `nodes` − 1. Any answer but a 2xx fails the run. */
async function load(url: string, nodes: number, { query = "", connections = 32 } = {}): Promise<Figures> {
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

/** The round with the median of a figure. */
const middleBy = (rounds: readonly Figures[], name: string): Figures =>
  rounds.toSorted((a, b) => a[name] - b[name])[rounds.length >> 1];

/** The bare route returns the very bodies that granch does. They take turns, so that both meet the same machine. */
async function loadBesideBareRoute({ redis, server, network }: Served): Promise<[Figures, Figures]> {
  const { nodeCount, ids } = network.graph;
  for (let first = 0; first < nodeCount; first += 500) {
    const { body } = await server.request("POST", "/v1/suggestions", {
      nodes: ids.slice(first, first + 500),
    });
    await redis.client.mset(
      body.results.flatMap((list: { node: string }) => [`bare:${list.node}`, JSON.stringify(list)]),
    );
  }
  const child = spawn(process.execPath, [
    ...process.execArgv,
    fileURLToPath(new URL("bare-route.ts", import.meta.url)),
    redis.url,
  ]);
  try {
    const url = String(await once(child.stdout, "data")).trim();
    const [bare, cached]: Figures[][] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      bare.push(await load(url, nodeCount));
      cached.push(await load(server.url, nodeCount));
    }
    return [middleBy(bare, "requests a second"), middleBy(cached, "requests a second")];
  } finally {
    child.kill();
  }
}

export async function reads({ data }: BenchOptions): Promise<void> {
  const print = table("Suggestions over HTTP on deezer-HU, with the ranker general");
  await serving(
    await realEdges(data, "deezer-HU"),
    { GRANCH_RANKER: "general", GRANCH_ERASURE_SECONDS: "0.5" },
    async (served) => {
      const { server } = served;
      const { nodeCount } = served.network.graph;
      const [bare, cached] = await loadBesideBareRoute(served);
      const show = (route: string, figures: Figures): void =>
        print({
          route,
          ...figures,
          "of the bare route": figures["requests a second"] / bare["requests a second"],
        });
      show("bare route, one Redis GET", bare);
      show("cached, idle", cached);
      const rebuilding = setInterval(() => server.request("POST", "/v1/rebuild"), 2000);
      assert.ok((await server.request("POST", "/v1/rebuild")).status < 300);
      show("cached, during a rebuild", await load(server.url, nodeCount));
      clearInterval(rebuilding);
      await server.settled(PATIENCE_MS);
      // Each erasure brings about a pass over all lists, and two snapshots.
      const erasing = setInterval(() => server.write([{ op: "erase", node: `nobody-${Date.now()}` }]), 2000);
      await server.write([{ op: "erase", node: "nobody" }]);
      show("cached, during snapshots", await load(server.url, nodeCount));
      clearInterval(erasing);
      const burst = (async (): Promise<void> => {
        await sleep(1000);
        for (let first = 0; first < FANS; first += 500)
          await served.add(Array.from({ length: 500 }, (_, i) => ["hub", `fan-${first + i}`] as const));
      })();
      show(`cached, while a hub gains ${FANS} friends`, await load(server.url, nodeCount));
      await burst;
      await served.check();
    },
  );
}
