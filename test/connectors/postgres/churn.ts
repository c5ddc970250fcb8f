/** Seeded changes to an app's tables while granch, Redis and PostgreSQL are killed in turn. */
import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { configSchema } from "../../../config/schema.js";
import { seededRandom } from "../../../src/common/random.js";
import { readStoredNetwork } from "../../../src/operations/read-network.js";
import { startPostgres } from "../../servers/postgres.js";
import { startRedis } from "../../servers/redis.js";
import { until } from "../../servers/support.js";
import { runGranch, startGranch } from "../../support/processes.js";

const PEOPLE = 40;

/** `blocks` has no key, and may hold a row twice. */
const SCHEMA = `
  CREATE TABLE users (id bigint PRIMARY KEY);
  CREATE TABLE friendships (id bigserial PRIMARY KEY, status text NOT NULL,
    user_id bigint REFERENCES users ON DELETE CASCADE ON UPDATE CASCADE,
    friend_id bigint REFERENCES users ON DELETE CASCADE ON UPDATE CASCADE);
  CREATE TABLE blocks (blocker_id bigint, blocked_id bigint);
  ALTER TABLE blocks REPLICA IDENTITY FULL;
  CREATE TABLE contacts (a bigint, b bigint, PRIMARY KEY (a, b));
  INSERT INTO users SELECT generate_series(1, ${PEOPLE});`;

const TABLES = [
  {
    table: "friendships",
    fields: { source: "user_id", target: "friend_id", op: "status" },
    ops: { accepted: "upsert", pending: "request", declined: "dismiss" },
  },
  { table: "blocks", meaning: "block", fields: { source: "blocker_id", target: "blocked_id" } },
  { table: "contacts", fields: { source: "a", target: "b" } },
];

/** The oracle: what the tables mean, in SQL. */
const FACTS = `
  WITH edges AS (SELECT least(user_id::text, friend_id::text) a, greatest(user_id::text, friend_id::text) b
    FROM (SELECT user_id, friend_id FROM friendships WHERE status = 'accepted' UNION ALL SELECT a, b FROM contacts) e
    WHERE user_id <> friend_id)
  SELECT 'edge', a, b FROM edges
  UNION SELECT 'block', blocker_id::text, blocked_id::text FROM blocks WHERE blocker_id <> blocked_id
  UNION SELECT 'dismiss', user_id::text, friend_id::text FROM friendships WHERE status = 'declined' AND user_id <> friend_id
  UNION SELECT 'request', user_id::text, friend_id::text FROM friendships WHERE status = 'pending' AND user_id <> friend_id
    AND (least(user_id::text, friend_id::text), greatest(user_id::text, friend_id::text)) NOT IN (SELECT * FROM edges)`;

function factsOf({ links, rules }) {
  const facts = Array.from(links.all(), ({ source, target }) => `edge ${[source, target].sort().join(" ")}`);
  for (const rule of ["block", "dismiss", "request"]) {
    for (const [a, b] of rules.pairs[rule])
      if (rule !== "request" || !links.get(a, b)) facts.push(`${rule} ${a} ${b}`);
  }
  return facts;
}

function transactionsFrom(random) {
  const below = (count) => Math.floor(count * random());
  const person = () => 1 + below(PEOPLE);
  const status = () => ["accepted", "accepted", "accepted", "pending", "declined"][below(5)];
  const some = () => `id % 11 = ${below(11)}`;
  const insert = () =>
    `INSERT INTO friendships (user_id, friend_id, status) VALUES ${Array.from({ length: 6 }, () => `(${person()}, ${person()}, '${status()}')`)}`;
  const changes = [
    insert,
    insert,
    insert,
    () => `UPDATE friendships SET status = '${status()}' WHERE ${some()}`,
    () => `UPDATE friendships SET friend_id = ${person()} WHERE ${some()}`,
    () => `UPDATE friendships SET id = nextval('friendships_id_seq') WHERE ${some()}`,
    () => `DELETE FROM friendships WHERE ${some()}`,
    (id = person()) => `DELETE FROM users WHERE id = ${id}; INSERT INTO users VALUES (${id})`,
    (id = person()) =>
      `UPDATE users SET id = 1000 + (SELECT max(id) FROM users) WHERE id = ${id}; INSERT INTO users VALUES (${id})`,
    () => `INSERT INTO blocks VALUES (${1 + below(4)}, ${1 + below(4)}), (${1 + below(4)}, ${person()})`,
    () =>
      `DELETE FROM blocks WHERE ctid = (SELECT ctid FROM blocks ORDER BY ctid LIMIT 1 OFFSET ${below(4)})`,
    () => `UPDATE blocks SET blocked_id = ${1 + below(4)} WHERE blocker_id = ${1 + below(4)}`,
    () => `SAVEPOINT s; ${insert()}; ROLLBACK TO s`,
    () => (below(6) === 0 ? `TRUNCATE ${below(2) ? "blocks" : "friendships"}` : insert()),
  ];
  const statements = () => Array.from({ length: 1 + below(4) }, () => changes[below(changes.length)]());
  return () => `BEGIN; ${statements().join("; ")}; ${below(5) === 0 ? "ROLLBACK" : "COMMIT"};`;
}

/** Rejects unless the graph equals the tables after each round. */
export async function churn({
  seed,
  rounds,
  largeRows,
  mode = "stream",
  patienceMs = 60_000,
  say = (_) => {},
}) {
  const dir = mkdtempSync(join(tmpdir(), "granch-churn-"));
  const [postgres, redis] = [
    await startPostgres(),
    await startRedis({ appendonly: "yes", appendfsync: "always" }),
  ];
  let granch: Awaited<ReturnType<typeof startGranch>> | undefined;
  try {
    const { url, sql } = await postgres.database(SCHEMA);
    const source = {
      type: "postgres",
      url,
      mode,
      tables: TABLES,
      maxRemovedShare: 1,
      everySeconds: mode === "scan" ? 0.2 : undefined,
    };
    const settings = {
      redis: redis.url,
      port: 0,
      threads: 1,
      horizon: 3,
      leaseSeconds: largeRows > 50_000 ? 5 : 1,
      sources: [source],
    };
    const file = join(dir, "granch.json");
    writeFileSync(file, JSON.stringify(settings));
    const serve = async () => {
      granch = await startGranch(["serve", "--config", file], { timeout: patienceMs });
    };
    const stored = async () => (await readStoredNetwork(configSchema.parse(settings))).network;
    const kills = {
      granch: () => granch.kill().then(serve),
      Redis: () => redis.kill().then(() => redis.start()),
      PostgreSQL: () => postgres.kill().then(() => postgres.start()),
    };

    async function expectEqual(after) {
      const wanted = (await sql(FACTS)).map((fact) => fact.join(" "));
      await until(
        `the graph to equal the tables after ${after} (seed ${seed})`,
        async () => {
          const [held, all] = [new Set(factsOf(await stored())), new Set(wanted)];
          const wrong = {
            missing: wanted.filter((fact) => !held.has(fact)),
            surplus: [...held].filter((fact) => !all.has(fact)),
          };
          if (wrong.missing.length + wrong.surplus.length === 0) return true;
          await sleep(100);
          assert.fail(
            `missing ${wrong.missing.slice(0, 9)}; surplus ${wrong.surplus.slice(0, 9)}; ${granch.logs().slice(-2000)}`,
          );
        },
        patienceMs,
      );
      say(`${after}: the ${wanted.length} facts are exact`);
    }

    const random = seededRandom(seed);
    const next = transactionsFrom(random);
    const change = (count) => sql(Array.from({ length: count }, next).join("\n"));
    say(`PostgreSQL ${await sql("SHOW server_version")}, mode ${mode}, seed ${seed}`);
    await change(20);
    await serve();
    await expectEqual("the first copy");
    for (let round = 0; round < rounds; round++) {
      const [victim, kill] = Object.entries(kills)[round % 3];
      // The changes fail from the moment that PostgreSQL is killed.
      const changing = change(40).catch((error) => assert.equal(victim, "PostgreSQL", error));
      await sleep(60 * random());
      await Promise.all([kill(), changing]);
      await change(10);
      await expectEqual(`killing ${victim}`);
    }

    await sql(
      `INSERT INTO contacts SELECT -1 - i / 10, -2 - i / 10 - i % 10 FROM generate_series(0, ${largeRows - 1}) i`,
    );
    await sleep((largeRows / 100) * random());
    await kills.granch();
    await until(
      "the large transaction",
      async () => {
        const count = (await stored()).rows.census("postgres", "public.contacts as friendship").size;
        if (count > 0 && count < largeRows) return { part: count };
        await sleep(largeRows / 500);
        return count === largeRows && {};
      },
      patienceMs,
    ).then(({ part }) => assert.equal(part, undefined, "a part of the transaction was stored"));
    await expectEqual(`a transaction of ${largeRows} rows`);
    const verdict = await runGranch(["verify", "--config", file, "--sample", 5]);
    assert.match(verdict.stdout, /postgres: 0 differences/, verdict.stderr);
  } finally {
    await granch?.kill();
    await Promise.all([postgres.stop(), redis.stop()]);
    rmSync(dir, { recursive: true, force: true });
  }
}
