/** Keeps a source's facts and events flowing, through outages. */

import { setTimeout as sleep } from "node:timers/promises";
import type { Sink, SourceHealth } from "../connector.js";
import { rideOutages } from "../outage.js";
import { guardState, RemovalGuard } from "../removal-guard.js";
import { followCdc } from "./cdc.js";
import { refuseFeedback } from "./check.js";
import type { Database } from "./database.js";
import { followEvents } from "./events.js";
import type { Relation, Skip } from "./facts.js";
import { explain } from "./failures.js";
import { reconcile } from "./reconcile.js";
import { relationsOf } from "./relations.js";
import type { Neo4jSource } from "./settings.js";
import { followTimestamps } from "./timestamps.js";

interface Run {
  readonly database: Database;
  readonly config: Neo4jSource;
  readonly sink: Sink;
  readonly signal: AbortSignal;
}

type Doubts = Pick<SourceHealth, "warnings" | "asks">;

/** Runs until it fails, and calls `worked` after each round that worked. */
type Loop = (worked: (doubts?: Doubts) => void) => Promise<never>;

function mirrorLoop({ database, config, sink, signal }: Run, relations: readonly Relation[]): Loop {
  const { cdc, pollSeconds, reconcileSeconds, maxRemovedShare } = config.follow;
  let warnings: string[] = [];
  let leftOut: string | undefined;
  let scannedAt = Date.now();
  /** Whether a scan is waiting for a confirmation. */
  let isAsking = false;
  const skipped = (count: number, cause: string): string =>
    `Left out ${count} of Neo4j's rows or values, the first because ${cause}. Fix the data or the mapping.`;

  async function scan(): Promise<void> {
    let count = 0;
    let first = "";
    const skip: Skip = (cause, row) => {
      if (count++ > 0) return;
      first = cause;
      sink.log.warn({ source: String(row.source), target: String(row.target) }, `Left out a row: ${cause}`);
    };
    const guard = await RemovalGuard.open(sink, config.name);
    const found: string[] = [];
    for (const relation of relations)
      found.push(...(await reconcile(relation, { database, sink, guard, skip, maxRemovedShare })));
    await guard.close();
    for (const warning of found)
      if (!warnings.includes(warning)) sink.log.warn({ source: config.name }, warning);
    warnings = [...new Set(found)];
    leftOut = count > 0 ? skipped(count, first) : undefined;
    isAsking = guard.isAsking;
    scannedAt = Date.now();
  }

  async function isScanDue(): Promise<boolean> {
    if (reconcileSeconds > 0 && Date.now() - scannedAt >= reconcileSeconds * 1000) return true;
    return isAsking && (await guardState(sink)).confirmed;
  }

  return async (worked) => {
    await refuseFeedback(database, config);
    const skip: Skip = (cause) => {
      leftOut ??= skipped(1, cause);
    };
    const follower = (cdc ? followCdc : followTimestamps)({ database, config, sink, relations, skip });
    if (!(await follower.resume())) await follower.restart(scan);
    else if ((await guardState(sink)).unfinished) await scan();
    for (;;) {
      const outcome = await follower.step();
      if (outcome === "lost") await follower.restart(scan);
      else {
        if (await isScanDue()) await scan();
        const all = leftOut ? [...warnings, leftOut] : warnings;
        worked(all.length > 0 ? { warnings: all, ...(isAsking && { asks: "removal" }) } : undefined);
      }
      if (outcome !== "more") await sleep(pollSeconds * 1000, undefined, { signal });
    }
  };
}

function eventLoop({ database, config, sink, signal }: Run, query: string): Loop {
  return async (worked) => {
    const step = await followEvents(database, query, config, sink);
    for (;;) {
      const more = await step();
      worked();
      if (!more) await sleep(config.follow.pollSeconds * 1000, undefined, { signal });
    }
  };
}

/** Starts `loop` again after each failure that may pass. Resolves on abort. */
function runLoop(loop: Loop, { config, signal }: Run, report: (health: SourceHealth) => void): Promise<void> {
  return rideOutages(
    (progressed) =>
      loop((doubts) => {
        progressed();
        report({ state: "running", ...(doubts && { detail: doubts.warnings?.[0], ...doubts }) });
      }),
    (caught) => {
      const error = explain(caught, config);
      report({ state: "retrying", detail: error.message });
      return error;
    },
    signal,
  );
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
  const relations = relationsOf(config, sink.network);
  const { eventsQuery } = config.follow;
  const loops = [
    relations.length > 0 && mirrorLoop(run, relations),
    eventsQuery && eventLoop(run, eventsQuery),
  ].filter((loop) => typeof loop === "function");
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
    runLoop(loop, run, (health) => {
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
