/** The full scan: the first snapshot, and the repair of whatever following has missed. */
import { setImmediate as breathe } from "node:timers/promises";
import type { ResultSummary } from "neo4j-driver";
import type { Sink } from "../connector.js";
import { MARK, quote } from "./cypher.js";
import type { Database } from "./database.js";
import { absorb, type Edge, edgesOf, mirror, pairKey, type Skip } from "./edges.js";
import { PairSet } from "./pair-set.js";

/** Doubted edges that one second scan settles. More take further scans. */
const MAX_DOUBTED = 500_000;
const EDGES_PER_STEP = 5000;

/** Neo4j's warnings about a label, relationship type or property that it has never held. */
export const unknownNames = (summary: ResultSummary): string[] =>
  summary.gqlStatusObjects
    .filter(({ gqlStatus }) => /^01N5[012]$/.test(gqlStatus))
    .filter(({ statusDescription }) => !statusDescription.includes(quote(MARK)))
    .map(
      ({ statusDescription }) => /[^.]*`.*`[^.]*/.exec(statusDescription)?.[0].trim() ?? statusDescription,
    );

/**
 * Makes this source's edges those that `query` returns. While rows stream by, edges only appear or grow
 * heavier, since a later row may name the same pair. An edge that no row vouched for is then doubted, and
 * is deleted or made lighter only after a second complete scan: Neo4j's reads can miss what is being changed.
 *
 * Returns a warning instead if the scan was empty in a way that points to a wrong mapping or database.
 */
export async function reconcile(
  database: Database,
  query: string,
  sink: Sink,
  skip: Skip,
): Promise<string | undefined> {
  await sink.caughtUp();
  const [anyOwned] = sink.ownedEdges();
  // A first snapshot has nothing to doubt, and so remembers nothing.
  const vouched = anyOwned && new PairSet();
  let found = 0;
  let skipped = false;
  const noteSkip: Skip = (cause, row) => {
    skipped = true;
    skip(cause, row);
  };
  const summary = await database.stream(query, {}, async (rows) => {
    await sink.caughtUp();
    const heavier: Edge[] = [];
    for (const [key, edge] of edgesOf(rows, noteSkip)) {
      found++;
      const present = sink.edge(edge.source, edge.target)?.weight ?? 0;
      if (!(edge.weight < present)) vouched?.add(key);
      if (edge.weight > present) heavier.push(edge);
    }
    await mirror(sink, heavier);
  });
  const fault = unknownNames(summary)[0] ?? (skipped && "No row had two usable ids");
  if (found === 0 && fault)
    return `The last scan found no edges and deleted none. ${fault}: check the mapping.`;
  if (!vouched) return undefined;

  await sink.caughtUp();
  const doubted = new Map<string, Edge>();
  let steps = 0;
  for (const [source, target] of sink.ownedEdges()) {
    const key = pairKey(source, target);
    if (!vouched.has(key)) doubted.set(key, { source, target, weight: 0 });
    if (doubted.size === MAX_DOUBTED) await settle(database, query, sink, doubted);
    if (++steps % EDGES_PER_STEP === 0) await breathe();
  }
  if (doubted.size > 0) await settle(database, query, sink, doubted);
  return undefined;
}

/** Gives the doubted edges the weights that a new scan finds, and empties the map. */
async function settle(
  database: Database,
  query: string,
  sink: Sink,
  doubted: Map<string, Edge>,
): Promise<void> {
  await database.stream(query, {}, (rows) => {
    for (const [key, { weight }] of edgesOf(rows, () => {})) {
      const edge = doubted.get(key);
      if (edge) absorb(edge, weight);
    }
  });
  const edges = [...doubted.values()];
  doubted.clear();
  for (let at = 0; at < edges.length; at += EDGES_PER_STEP) {
    await mirror(sink, edges.slice(at, at + EDGES_PER_STEP));
  }
}
