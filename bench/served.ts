/** A graph served from a real Redis by the built command, for the benchmarks of the live service. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import type { Network } from "../dist/src/network/network.js";
import { startRedis } from "../test/servers/redis.js";
import { startGranch } from "../test/support/processes.js";
import { checkLists, type Edge, readNetwork, sampleOf, writeEdges } from "./support.js";

export const PATIENCE_MS = 20 * 60_000;

export interface Served {
  readonly redis: Awaited<ReturnType<typeof startRedis>>;
  readonly server: Awaited<ReturnType<typeof startGranch>>;
  /** The benchmark's own copy of what the server should hold. */
  readonly network: Network;
  /** From the command's start until it listened, and until it was settled. */
  readonly startSeconds: { readonly listening: number; readonly settled: number };
  /** Posts one batch, and returns its version. */
  add(edges: readonly Edge[]): Promise<number>;
  /** Waits until settled, then audits sampled cached lists. */
  check(): Promise<void>;
}

/** `fetch` would take a fair share of one of the machine's cores. Returns the version. */
export async function post(url: string, body: string): Promise<number> {
  const sent = request(url, { method: "POST", headers: { "content-type": "application/json" } }).end(body);
  const [response] = await once(sent, "response");
  assert.equal(response.statusCode, 200);
  return ((await json(response)) as { version: number }).version;
}

export async function serving(
  edges: readonly Edge[],
  env: Record<string, string>,
  use: (served: Served) => Promise<void>,
): Promise<void> {
  const file = writeEdges("served", edges);
  const network = await readNetwork(file);
  const redis = await startRedis({ appendonly: "yes", appendfsync: "everysec" });
  const began = performance.now();
  const server = await startGranch(["serve", "--edges", file, "--redis", redis.url, "--port", 0], {
    env,
    timeout: PATIENCE_MS,
  });
  const listening = (performance.now() - began) / 1000;
  try {
    if (env.GRANCH_EXPAND !== "false") await server.settled(PATIENCE_MS);
    await use({
      redis,
      server,
      network,
      startSeconds: { listening, settled: (performance.now() - began) / 1000 },
      add(batch) {
        const events = batch.map(([source, target]) => ({ op: "upsert" as const, source, target }));
        network.apply({ version: network.version + 1, origin: "api", events });
        return post(`${server.url}/v1/edges`, JSON.stringify({ events }));
      },
      async check() {
        assert.equal((await server.settled(PATIENCE_MS)).edges, network.graph.edgeCount);
        const lists = [];
        for (const id of sampleOf(network.graph.ids, 200)) lists.push(await server.neighbors(id));
        assert.ok(lists.every((list) => !list.stale));
        checkLists(network, lists, (await server.status()).settings.horizon);
      },
    });
  } finally {
    await server.kill();
    await redis.stop();
  }
}

/** Linux only. */
export const peakMegabytes = (pid: number): number =>
  (Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) * 1024) / 1e6;
