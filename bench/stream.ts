/** A steady stream of edges into a served graph. */
import { setTimeout as sleep } from "node:timers/promises";
import { recordVersion } from "../dist/src/store/list-record.js";
import { PATIENCE_MS, type Served } from "./served.js";
import { type Edge, percentile } from "./support.js";

export const SECONDS = Number(process.env.BENCH_SECONDS ?? 10);
/** Above this rate, a request carries several edges. */
const MOST_REQUESTS_A_SECOND = 100;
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

/** Sends the edges evenly at this rate, and resolves when the last has been sent. */
export async function sendAt<T>(
  rate: number,
  edges: readonly Edge[],
  send: (batch: readonly Edge[]) => Promise<T>,
): Promise<Promise<T>[]> {
  const size = Math.ceil(rate / MOST_REQUESTS_A_SECOND);
  const sent: Promise<T>[] = [];
  const began = performance.now();
  for (let first = 0; first < edges.length; first += size) {
    const wait = began + (1000 * first) / rate - performance.now();
    if (wait > 0) await sleep(wait);
    sent.push(send(edges.slice(first, first + size)));
  }
  return sent;
}

/**
 * Streams for SECONDS from a settled start. The service keeps up if it is settled again within a tenth of
 * that time, since a backlog that grew throughout would take longer. Only `timesEnds` waits for the ends' lists.
 */
export async function tryRate(served: Served, held: Edge[], rate: number, timesEnds: boolean) {
  const { server } = served;
  const edges = held.splice(0, rate * SECONDS);
  const before = (await server.settled(PATIENCE_MS)).recomputed;
  const watch = freshnessWatch(served);
  const halfway = sleep(500 * SECONDS).then(server.status);
  const sent = await sendAt(rate, edges, timesEnds ? watch.send : served.add);
  const stopped = performance.now();
  const end = await server.status();
  const delays = await Promise.all(sent);
  watch.stop();
  const { recomputed } = await server.settled(PATIENCE_MS);
  const ms = performance.now() - stopped;
  return {
    "edges a second": rate,
    "keeps up": ms < 100 * SECONDS,
    "dirty halfway": (await halfway).pending,
    "at the end": end.pending,
    "then settled, ms": ms,
    "lists per edge": (recomputed - before) / edges.length,
    ...(timesEnds && {
      "ends fresh, median ms": percentile(delays, 0.5),
      "p99 ms": percentile(delays, 0.99),
    }),
  };
}
