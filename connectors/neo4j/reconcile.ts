/** The full scan: the first snapshot, and the repair of whatever following has missed. */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Sink } from "../connector.js";
import type { RemovalGuard } from "../removal-guard.js";
import type { Database } from "./database.js";
import { absorb, agree, type Fact, factsOf, keyOf, mirror, type Relation, type Skip } from "./facts.js";
import { unknownNames } from "./failures.js";
import { PairSet } from "./pair-set.js";

/** Doubted facts that one second scan settles. More take further scans. */
const MAX_DOUBTED = 500_000;
const FACTS_PER_STEP = 5000;

export interface Scanning {
  readonly database: Database;
  readonly sink: Sink;
  readonly guard: RemovalGuard;
  readonly skip: Skip;
  readonly maxRemovedShare: number;
}

/** Visits what the source owns, and lets other work run now and then. */
async function eachOwned(
  relation: Relation,
  visit: (source: string, target: string) => unknown,
): Promise<void> {
  let steps = 0;
  for (const [source, target] of relation.owned()) {
    const waiting = visit(source, target);
    if (waiting instanceof Promise) await waiting;
    if (++steps % FACTS_PER_STEP === 0) await nextTurn();
  }
}

/**
 * Makes what the source owns of a relation equal to Neo4j's rows, and returns warnings. While rows stream
 * by, facts only appear or grow heavier or older, since a later row may name the same pair. One that no row
 * vouched for is then doubted, and is removed or lessened only after a second complete scan: Neo4j's reads
 * can miss what is being changed.
 */
export async function reconcile(relation: Relation, scanning: Scanning): Promise<string[]> {
  const { database, sink, guard, skip } = scanning;
  await sink.caughtUp();
  let before = 0;
  await eachOwned(relation, () => before++);
  await guard.begin(relation.name, before);

  const [vouched, lessened] = [new PairSet(), new PairSet()];
  const warnings: string[] = [];
  let fault: string | undefined;
  let found = 0;
  let skipped = false;
  const noteSkip: Skip = (cause, row, fix) => {
    skipped ||= fix === undefined;
    skip(cause, row, fix);
  };
  for (const reading of relation.readings) {
    const summary = await database.stream(reading.query, reading.parameters ?? {}, async (rows) => {
      await sink.caughtUp();
      const grown: Fact[] = [];
      for (const [key, fact] of factsOf(relation, reading, rows, noteSkip)) {
        if (fact.weight === 0) continue;
        found++;
        const held = relation.held(fact.source, fact.target);
        const both = { ...fact };
        if (held) absorb(both, held);
        if (!held || !agree(both, held)) grown.push(both);
        // A first snapshot has nothing to doubt, and so remembers nothing.
        if (before === 0) continue;
        const isWhole = Number.isNaN(fact.weight) || agree(fact, { ...both, owned: true });
        (isWhole ? vouched : lessened).add(key);
      }
      await mirror(sink, relation, grown);
    });
    // A weight, a time or a group's flag that nobody has does not explain an empty scan.
    const { weightProperty, timeProperty, endProperties = [] } = reading.link ?? {};
    fault ??= unknownNames(summary, [weightProperty, timeProperty, ...endProperties])[0];
    // A query of the user's own may well name what does not exist yet.
    if (reading.link || reading.properties)
      warnings.push(...unknownNames(summary).map((name) => `${name}: check the mapping.`));
  }
  fault = found > 0 ? undefined : (fault ?? (skipped ? "No row had usable ids" : undefined));
  const empty =
    fault && `The last scan found no ${relation.name} and deleted none. ${fault}: check the mapping.`;

  await sink.caughtUp();
  let [doubted, missing] = [0, 0];
  if (before > 0) {
    await eachOwned(relation, (source, target) => {
      const key = keyOf(relation, source, target);
      if (vouched.has(key)) return;
      doubted++;
      if (!lessened.has(key)) missing++;
    });
  }
  // Most requests are answered between two scans, as a matter of course.
  const share = relation.name === "requests" ? 1 : scanning.maxRemovedShare;
  const question = await guard.ask(relation.name, missing, share, fault !== undefined);
  if (question) return empty ? [`${empty} ${question}`] : [question, ...warnings];
  if (doubted > 0) await settleAll(relation, scanning, vouched);
  await guard.end(relation.name);
  return empty && missing === 0 ? [empty] : warnings;
}

async function settleAll(relation: Relation, scanning: Scanning, vouched: PairSet): Promise<void> {
  const doubted = new Map<string, Fact>();
  await eachOwned(relation, (source, target) => {
    const key = keyOf(relation, source, target);
    if (!vouched.has(key)) doubted.set(key, { source, target, weight: 0 });
    return doubted.size === MAX_DOUBTED && settle(relation, scanning, doubted);
  });
  if (doubted.size > 0) await settle(relation, scanning, doubted);
}

/** Makes the doubted facts what a new scan finds, and empties the map. */
async function settle(
  relation: Relation,
  { database, sink }: Scanning,
  doubted: Map<string, Fact>,
): Promise<void> {
  for (const reading of relation.readings) {
    await database.stream(reading.query, reading.parameters ?? {}, (rows) => {
      for (const [key, found] of factsOf(relation, reading, rows, () => {})) {
        const fact = doubted.get(key);
        if (fact) absorb(fact, found);
      }
    });
  }
  const facts = [...doubted.values()];
  doubted.clear();
  for (let at = 0; at < facts.length; at += FACTS_PER_STEP) {
    await mirror(sink, relation, facts.slice(at, at + FACTS_PER_STEP));
  }
}
