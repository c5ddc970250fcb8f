/** Keeps a source's edges and events flowing, through outages. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Neo4jSource } from "../../config/neo4j.js";
import { InputError } from "../../src/graph/errors.js";
import type { Sink, SourceHealth } from "../connector.js";
import { followCdc } from "./cdc.js";
import { refuseFeedback } from "./check.js";
import { scanQuery } from "./cypher.js";
import type { Database } from "./database.js";
import type { Skip } from "./edges.js";
import { followEvents } from "./events.js";
import { explain } from "./failures.js";
import { reconcile } from "./reconcile.js";
import { followTimestamps } from "./timestamps.js";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 10_000;

interface Run {
  readonly database: Database;
  readonly config: Neo4jSource;
  readonly sink: Sink;
  readonly signal: AbortSignal;
}

/** Runs until it fails, and calls `well` after each round that worked. */
type Loop = (well: (warning?: string) => void) => Promise<never>;

function edgeLoop({ database, config, sink, signal }: Run, query: string): Loop {
  const { cdc, pollSeconds, reconcileSeconds } = config.follow;
  let warning: string | undefined;
  let scannedAt = Date.now();
  const skipped = (count: number, cause: string): string =>
    `Left out ${count} of Neo4j's rows, the first because ${cause}. Fix the data or the mapping.`;

  async function scan(): Promise<void> {
    let count = 0;
    let first = "";
    const skip: Skip = (cause, row) => {
      if (count++ > 0) return;
      first = cause;
      sink.log.warn({ source: String(row.source), target: String(row.target) }, `Left out a row: ${cause}`);
    };
    warning = await reconcile(database, query, sink, skip);
    if (count > 0) warning ??= skipped(count, first);
    scannedAt = Date.now();
  }

  return async (well) => {
    await refuseFeedback(database, config);
    const follower = (cdc ? followCdc : followTimestamps)(database, config, sink, (cause) => {
      warning ??= skipped(1, cause);
    });
    if (!(await follower.resume())) await follower.restart(scan);
    for (;;) {
      const outcome = await follower.step();
      if (outcome === "lost") await follower.restart(scan);
      else if (reconcileSeconds > 0 && Date.now() - scannedAt >= reconcileSeconds * 1000) await scan();
      well(warning);
      if (outcome !== "more") await sleep(pollSeconds * 1000, undefined, { signal });
    }
  };
}

function eventLoop({ database, config, sink, signal }: Run, query: string): Loop {
  return async (well) => {
    const step = await followEvents(database, query, config, sink);
    for (;;) {
      await step();
      well();
      await sleep(config.follow.pollSeconds * 1000, undefined, { signal });
    }
  };
}

/** Starts `loop` again after each failure that may pass. Resolves on abort. */
async function persist(loop: Loop, { config, signal }: Run, report: (health: SourceHealth) => void) {
  let pause = FIRST_RETRY_MS;
  while (!signal.aborted) {
    try {
      await loop((detail) => {
        pause = FIRST_RETRY_MS;
        report(detail ? { state: "running", detail } : { state: "running" });
      });
    } catch (caught) {
      if (signal.aborted) return;
      const error = explain(caught, config);
      if (error instanceof InputError) throw error;
      report({ state: "retrying", detail: error.message });
      await sleep(pause, undefined, { signal }).catch(() => {});
      pause = Math.min(2 * pause, LONGEST_RETRY_MS);
    }
  }
}

/** `Connector.run` on this database, which it closes. Events have their own loop: no scan delays a block. */
export async function runSource(database: Database, config: Neo4jSource, sink: Sink, stop: AbortSignal) {
  const ended = new AbortController();
  const end = (): void => ended.abort();
  const closed = new Promise<void>((resolve) =>
    ended.signal.addEventListener("abort", () => database.close().then(resolve, () => resolve())),
  );
  stop.addEventListener("abort", end);
  if (stop.aborted) end();

  const run = { database, config, sink, signal: ended.signal };
  const query = scanQuery(config.mapping);
  const { eventsQuery } = config.follow;
  const loops = [query && edgeLoop(run, query), eventsQuery && eventLoop(run, eventsQuery)].filter(
    (loop) => typeof loop === "function",
  );
  const healths = loops.map((): SourceHealth => ({ state: "starting" }));
  let reported = "";
  function report(): void {
    const worst = (state: string) => healths.find((health) => health.state === state);
    const health = worst("retrying") ?? worst("starting") ?? healths[0];
    if (JSON.stringify(health) === reported) return;
    reported = JSON.stringify(health);
    sink.report(health);
  }

  if (loops.length > 0) report();
  else sink.report({ state: "running", detail: "Reads no edges: the mapping has no relationship or query." });
  const running = loops.map((loop, index) =>
    persist(loop, run, (health) => {
      healths[index] = health;
      report();
    }),
  );
  try {
    await Promise.all([...running, closed]);
  } finally {
    stop.removeEventListener("abort", end);
    end();
    await Promise.allSettled([...running, closed]);
  }
}
