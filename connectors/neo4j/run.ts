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
import { allStamped, followTimestamps, unseenStamps } from "./timestamps.js";

/** At most so many unknown statuses get a warning each. */
const MOST_CAUSES = 10;

interface Run {
  readonly database: Database;
  readonly config: Neo4jSource;
  readonly sink: Sink;
  readonly signal: AbortSignal;
}

type Doubts = Pick<SourceHealth, "warnings" | "asks">;

/** Runs until it fails, and calls `worked` after each round that worked. */
type Loop = (worked: (doubts?: Doubts) => void) => Promise<never>;

/** The rows that were left out, counted by their cause if that has a fix of its own. */
class LeftOut {
  readonly #counts = new Map<string, { count: number; cause: string; fix?: string }>();

  /** Returns whether the row is the first of its kind. */
  note(cause: string, fix: string | undefined, counts = true): boolean {
    const kind = fix === undefined ? "" : cause;
    const known = this.#counts.get(kind);
    if (known && counts) known.count++;
    if (known || (kind !== "" && this.#counts.size >= MOST_CAUSES)) return false;
    this.#counts.set(kind, { count: 1, cause, fix });
    return true;
  }

  get warnings(): string[] {
    return [...this.#counts.values()].map(({ count, cause, fix }) =>
      fix === undefined
        ? `Left out ${count} of Neo4j's rows or values, the first because ${cause}. Fix the data or the mapping.`
        : `Left out ${count} of Neo4j's relationships, because ${cause}. ${fix}`,
    );
  }
}

function mirrorLoop({ database, config, sink, signal }: Run, relations: readonly Relation[]): Loop {
  const { cdc, pollSeconds, reconcileSeconds, maxRemovedShare, timestampProperty } = config.follow;
  const readings = relations.flatMap((relation) => relation.readings);
  let warnings: string[] = [];
  let leftOut = new LeftOut();
  let scannedAt = Date.now();
  /** Whether a scan is waiting for a confirmation. */
  let isAsking = false;
  let lastRename = 0;

  /** Returns whether a former id is in the graph again, as after a read that began before its rename. */
  async function tidy(): Promise<boolean> {
    await sink.caughtUp();
    const { renames, graph } = sink.network;
    const { serial } = renames;
    const recent = renames.since(lastRename);
    const events = relations.flatMap((relation) => relation.tidy?.(recent.map(({ to }) => to)) ?? []);
    if (events.length > 0) await sink.append({ events });
    lastRename = serial;
    return recent.some(({ node }) => graph.indexOf(node) >= 0);
  }

  async function scan(): Promise<void> {
    const met = new LeftOut();
    const skip: Skip = (cause, row, fix) => {
      if (!met.note(cause, fix)) return;
      sink.log.warn({ source: String(row.source), target: String(row.target) }, `Left out a row: ${cause}`);
    };
    await tidy();
    const guard = await RemovalGuard.open(sink, config.name);
    const found: string[] = [];
    for (const relation of relations)
      found.push(...(await reconcile(relation, { database, sink, guard, skip, maxRemovedShare })));
    await guard.close();
    for (const stamped of allStamped(config, readings)) {
      const unseen = timestampProperty && (await unseenStamps(database, timestampProperty, stamped));
      if (unseen) found.push(`${unseen.message} ${unseen.fix}`);
    }
    for (const warning of found)
      if (!warnings.includes(warning)) sink.log.warn({ source: config.name }, warning);
    warnings = [...new Set(found)];
    leftOut = met;
    isAsking = guard.isAsking;
    scannedAt = Date.now();
  }

  async function isScanDue(): Promise<boolean> {
    if (reconcileSeconds > 0 && Date.now() - scannedAt >= reconcileSeconds * 1000) return true;
    return isAsking && (await guardState(sink)).confirmed;
  }

  return async (worked) => {
    await refuseFeedback(database, config);
    // Each poll meets the rows of the overlap again.
    const skip: Skip = (cause, _row, fix) => void leftOut.note(cause, fix, false);
    const follower = (cdc ? followCdc : followTimestamps)({ database, config, sink, relations, skip });
    if (!(await follower.resume())) await follower.restart(scan);
    else if ((await guardState(sink)).unfinished) await scan();
    else await tidy();
    for (;;) {
      const outcome = await follower.step();
      if (outcome === "lost") await follower.restart(scan);
      else {
        if ((await tidy()) || (await isScanDue())) await scan();
        const all = [...warnings, ...leftOut.warnings];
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
