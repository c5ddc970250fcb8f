/** For `granch doctor`. */
import type { Finding } from "../connector.js";
import { describe, type Table } from "./catalog.js";
import { type Database, explain, select, withDatabase } from "./database.js";
import { type Obstacle, readingObstacles, streamingObstacles } from "./obstacles.js";
import type { PostgresSource } from "./settings.js";
import { idleSlots, type Names, namesOf, removing, slotOf } from "./slot.js";
import { writingObstacles } from "./write-back.js";

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;

const findingsOf = (obstacles: readonly Obstacle[], ok: string, otherFix?: string): Finding[] =>
  obstacles.length === 0
    ? [{ level: "ok", message: ok }]
    : obstacles.map(({ message, sql }) => ({ level: "error", message, fix: sql ?? otherFix }));

/** Also tries a replication connection, which a pooler may not pass. */
export async function allStreamingObstacles(
  database: Database,
  url: string,
  tables: readonly Table[],
  names: Names,
): Promise<Obstacle[]> {
  const obstacles = await streamingObstacles(database, tables, names);
  if (obstacles.length > 0) return obstacles;
  return withDatabase(url, (connection) => select(connection, "IDENTIFY_SYSTEM"), { replication: true }).then(
    () => [],
    (error) => [
      {
        message: `A replication connection failed, as it does through most poolers. ${explain(error).message}`,
      },
    ],
  );
}

async function* slotFindings(database: Database, { slot: name }: Names): AsyncGenerator<Finding> {
  const slot = await slotOf(database, name);
  if (slot?.isLost)
    yield {
      level: "warning",
      message: `The slot ${name} is lost. A server replaces it, and copies the tables.`,
    };
  else if (slot) yield { level: "ok", message: `the slot ${name} holds ${megabytes(slot.heldBytes)} of WAL` };
  const [{ limit }] = await select<{ limit: string }>(
    database,
    `SELECT current_setting('max_slot_wal_keep_size') AS "limit"`,
  );
  if (limit !== "-1") return;
  yield {
    level: "warning",
    message:
      "While granch is stopped, its slot holds WAL without limit. With a limit, granch heals by a new copy.",
    fix: "ALTER SYSTEM SET max_slot_wal_keep_size = '10GB'; SELECT pg_reload_conf();",
  };
}

export async function* findings(
  database: Database,
  config: PostgresSource,
  cursors: Record<string, string>,
): AsyncGenerator<Finding> {
  const names = namesOf(config, cursors);
  // Only a running source knows whether the graph is directed, and every mapping fits a directed one.
  const tables = await describe(database, config.tables, true);
  yield* findingsOf(await readingObstacles(database, tables), "the tables and their columns can be read");
  if (config.mode === "stream") {
    yield* findingsOf(
      await allStreamingObstacles(database, config.url, tables, names),
      "the tables can be streamed",
      "Set mode: scan.",
    );
    yield* slotFindings(database, names);
  }
  for (const { name, heldBytes } of await idleSlots(database, config.mode === "stream" ? names.slot : "")) {
    const message = `Nobody reads the slot ${name}, which holds ${megabytes(heldBytes)} of WAL. If its store is gone, remove it.`;
    yield { level: "warning", message, fix: removing(name) };
  }
  const { writeBack } = config;
  if (writeBack) {
    const obstacles = await withDatabase(writeBack.url ?? config.url, (target) =>
      writingObstacles(target, config, writeBack.table),
    );
    yield* findingsOf(obstacles, `${writeBack.table} can be written`);
  }
}
