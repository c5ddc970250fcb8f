/**
 * PostgreSQL into `granch serve` on Redis, with generated friendships. `copy` times the first copy, and
 * `changes` a backlog of inserts and deletes in transactions of 100. Both keep no list fresh, so that they
 * time the source, and end with `granch verify`. `latency` times single commits on a settled graph of
 * `--people`, until a read gives a list that is not stale and lacks the new friend.
 *
 *   npx tsx bench/postgres.ts [--part copy,changes,latency] [--rows 2000000] [--changes 500000] [--people 20000] [--commits 200]
 */
import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import pg from "pg";
import { startPostgres } from "../test/servers/postgres.js";
import { startRedis } from "../test/servers/redis.js";
import { until } from "../test/servers/support.js";
import { runGranch, startGranch } from "../test/support/processes.js";

const PATIENCE_MS = 3_600_000;

const { values: flags } = parseArgs({
  options: {
    part: { type: "string", default: "copy,changes,latency" },
    rows: { type: "string", default: "2000000" },
    changes: { type: "string", default: "500000" },
    people: { type: "string", default: "20000" },
    commits: { type: "string", default: "200" },
  },
});

const SCHEMA = `CREATE TABLE friendships (id bigserial PRIMARY KEY, user_id bigint NOT NULL, friend_id bigint NOT NULL,
  status text NOT NULL DEFAULT 'accepted', created_at timestamptz NOT NULL DEFAULT now(), note text);`;

/** Rows `from` up to `to`: each person makes five friends among the next hundred, and no pair comes twice. */
const inserting = (from: number, to: number): string =>
  `INSERT INTO friendships (user_id, friend_id)
   SELECT i / 5, i / 5 + 1 + 20 * (i % 5) + abs(hashint4(i) % 20) FROM generate_series(${from}, ${to - 1}) i;`;

type Granch = Awaited<ReturnType<typeof startGranch>>;
type Database = Awaited<ReturnType<typeof postgres.database>>;

const sourceOf = async (granch: Granch) =>
  (await granch.status()).sources.find(({ kind }: { kind: string }) => kind === "postgres");
const waitFor = (what: string, condition: () => Promise<boolean>) => until(what, condition, PATIENCE_MS);
const isRunning = (granch: Granch) =>
  waitFor("the source", async () => (await sourceOf(granch)).state === "running");

/** From the resuming of the paused source until the server's graph has `count` more of its events. */
async function timeBacklog(granch: Granch, count: number, write: () => Promise<unknown>): Promise<string> {
  await granch.request("POST", "/v1/sources/postgres/pause");
  await waitFor(
    "the pause",
    async () => (await postgres.sql("SELECT 1 FROM pg_replication_slots WHERE active")).length === 0,
  );
  // The planner learns of a pause a moment after the status shows it.
  await sleep(2000);
  const before = (await sourceOf(granch)).events;
  await write();
  const started = performance.now();
  await granch.request("POST", "/v1/sources/postgres/resume");
  await waitFor("the backlog", async () => (await sourceOf(granch)).events >= before + count);
  const seconds = (performance.now() - started) / 1000;
  assert.equal((await sourceOf(granch)).events, before + count);
  const [, peak] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${granch.child.pid}/status`, "utf8")) ?? [];
  return `${count} in ${seconds.toFixed(2)} s, ${Math.round(count / seconds)} a second, at most ${Math.round(Number(peak) / 1024)} MB`;
}

/** The source fails until its table exists, so this copy is its first. */
function copy(granch: Granch, { sql }: Database): Promise<string> {
  const rows = Number(flags.rows);
  return timeBacklog(granch, rows, () => sql(`${SCHEMA} ${inserting(0, rows)} VACUUM friendships`));
}

/** Every fifth transaction deletes what the one before it inserted. */
async function changes(granch: Granch, { sql }: Database): Promise<string> {
  await isRunning(granch);
  const transactions = Array.from({ length: Math.ceil(Number(flags.changes) / 100) }, (_, i) =>
    i % 5 === 4
      ? "DELETE FROM friendships WHERE id > (SELECT max(id) - 100 FROM friendships);"
      : inserting(100 * i, 100 * i + 100),
  );
  return timeBacklog(granch, 100 * transactions.length, () => sql(transactions.join("\n")));
}

async function latency(granch: Granch, { sql, url }: Database): Promise<string> {
  const people = Number(flags.people);
  await sql(inserting(0, 5 * people));
  await waitFor("the rows", async () => (await granch.status()).edges === 5 * people);
  const app = new pg.Client(url);
  await app.connect();
  const times: number[] = [];
  for (let i = 0; i < Number(flags.commits); i++) {
    await granch.settled(PATIENCE_MS);
    const user = String((7919 * i) % people);
    const [{ id: friend }] = (await granch.suggestions(user)).suggestions;
    const started = performance.now();
    await app.query("INSERT INTO friendships (user_id, friend_id) VALUES ($1, $2)", [user, friend]);
    for (let isNew = false; !isNew; ) {
      const { stale, suggestions } = await granch.suggestions(user);
      isNew = !stale && suggestions[0].id !== friend;
    }
    times.push(performance.now() - started);
  }
  await app.end();
  const at = (share: number): string =>
    times.sort((a, b) => a - b)[Math.floor(share * times.length)].toFixed(1);
  return `${times.length} commits, ${at(0.5)} ms at the median, ${at(0.95)} ms at the 95th percentile`;
}

const PARTS = { copy, changes, latency };
const names = flags.part.split(",") as (keyof typeof PARTS)[];
assert(
  names.every((name) => Object.hasOwn(PARTS, name)),
  `--part must be among ${Object.keys(PARTS)}`,
);
const dir = mkdtempSync(join(tmpdir(), "granch-bench-"));
const postgres = await startPostgres();
const redis = await startRedis({ appendonly: "yes", appendfsync: "always" });
try {
  for (const name of names) {
    const database = await postgres.database(name === "copy" ? "" : SCHEMA);
    const fields = { source: "user_id", target: "friend_id", op: "status", time: "created_at" };
    const sources = [
      {
        type: "postgres",
        url: database.url,
        tables: [{ table: "friendships", fields, ops: { accepted: "upsert" } }],
      },
    ];
    const keepFresh = name === "latency" ? "all" : "active";
    const file = join(dir, "granch.json");
    writeFileSync(file, JSON.stringify({ redis: redis.url, prefix: name, port: 0, keepFresh, sources }));
    const granch = await startGranch(["serve", "--config", file]);
    try {
      console.log(`${name}: ${await PARTS[name](granch, database)}`);
    } finally {
      await granch.kill();
    }
    assert.match(
      (await runGranch(["verify", "--config", file, "--sample", 5])).stdout,
      /postgres: 0 differences/,
    );
    console.log(`${name}: the graph equals the table`);
  }
} finally {
  await Promise.all([postgres.stop(), redis.stop()]);
  rmSync(dir, { recursive: true, force: true });
}
