/** An app's tables in PostgreSQL, seeded changes to them, and the check that the graph equals them. */
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startPostgres } from "../servers/postgres.js";
import { until } from "../servers/support.js";

const PEOPLE = 40;
/** The tables' people have higher ids than those that the API writes. */
const FIRST = 1001;

/** `blocks` has no key, and may hold a row twice. */
const SCHEMA = `
  CREATE TABLE users (id bigint PRIMARY KEY);
  CREATE TABLE friendships (id bigserial PRIMARY KEY, status text NOT NULL,
    user_id bigint REFERENCES users ON DELETE CASCADE ON UPDATE CASCADE,
    friend_id bigint REFERENCES users ON DELETE CASCADE ON UPDATE CASCADE);
  CREATE TABLE blocks (blocker_id bigint, blocked_id bigint);
  ALTER TABLE blocks REPLICA IDENTITY FULL;
  CREATE TABLE contacts (a bigint, b bigint, PRIMARY KEY (a, b));
  CREATE TABLE dismissals (a bigint, b bigint, PRIMARY KEY (a, b));
  INSERT INTO users SELECT generate_series(${FIRST}, ${FIRST + PEOPLE - 1});`;

const TABLES = [
  {
    table: "friendships",
    fields: { source: "user_id", target: "friend_id", op: "status" },
    ops: { accepted: "upsert", pending: "request", declined: "dismiss" },
  },
  { table: "blocks", meaning: "block", fields: { source: "blocker_id", target: "blocked_id" } },
  { table: "contacts", fields: { source: "a", target: "b" } },
  { table: "dismissals", meaning: "dismissal", fields: { source: "a", target: "b" } },
];

/** The oracle: what the tables mean, in SQL. */
const FACTS = `
  WITH edges AS (SELECT least(user_id::text, friend_id::text) a, greatest(user_id::text, friend_id::text) b
    FROM (SELECT user_id, friend_id FROM friendships WHERE status = 'accepted' UNION ALL SELECT a, b FROM contacts) e
    WHERE user_id <> friend_id)
  SELECT 'edge', a, b FROM edges
  UNION SELECT 'block', blocker_id::text, blocked_id::text FROM blocks WHERE blocker_id <> blocked_id
  UNION SELECT 'dismiss', user_id::text, friend_id::text FROM friendships WHERE status = 'declined' AND user_id <> friend_id
  UNION SELECT 'dismiss', a::text, b::text FROM dismissals
  UNION SELECT 'request', user_id::text, friend_id::text FROM friendships WHERE status = 'pending' AND user_id <> friend_id
    AND (least(user_id::text, friend_id::text), greatest(user_id::text, friend_id::text)) NOT IN (SELECT * FROM edges)`;

const namesTablePerson = (text) => /(^|[ "])-?\d{4,}($|[ "])/.test(text);

function factsOf({ links, rules }) {
  const facts = Array.from(links.all(), ({ source, target }) => `edge ${[source, target].sort().join(" ")}`);
  for (const rule of ["block", "dismiss", "request"]) {
    for (const [a, b] of rules.pairs[rule])
      if (rule !== "request" || !links.get(a, b)) facts.push(`${rule} ${a} ${b}`);
  }
  return facts.filter(namesTablePerson);
}

function transactionsFrom(random) {
  const below = (count) => Math.floor(count * random());
  const person = () => FIRST + below(PEOPLE);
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
    () =>
      `INSERT INTO blocks VALUES (${FIRST + below(4)}, ${FIRST + below(4)}), (${FIRST + below(4)}, ${person()})`,
    () =>
      `DELETE FROM blocks WHERE ctid = (SELECT ctid FROM blocks ORDER BY ctid LIMIT 1 OFFSET ${below(4)})`,
    () => `UPDATE blocks SET blocked_id = ${FIRST + below(4)} WHERE blocker_id = ${FIRST + below(4)}`,
    () => `SAVEPOINT s; ${insert()}; ROLLBACK TO s`,
    () => (below(6) === 0 ? `TRUNCATE ${below(2) ? "blocks" : "friendships"}` : insert()),
  ];
  const statements = () => Array.from({ length: 1 + below(4) }, () => changes[below(changes.length)]());
  return () => `BEGIN; ${statements().join("; ")}; ${below(5) === 0 ? "ROLLBACK" : "COMMIT"};`;
}

export async function startTables(random, defer, { mode = "stream", host = undefined, patienceMs = 60_000 }) {
  const postgres = await startPostgres({}, host);
  defer(postgres.stop);
  const { url, sql } = await postgres.database(SCHEMA);
  const everySeconds = mode === "scan" ? 0.2 : undefined;
  const configFile = join(postgres.dir, "granch.json");
  const source = { type: "postgres", url, mode, tables: TABLES, maxRemovedShare: 1, everySeconds };
  writeFileSync(configFile, JSON.stringify({ sources: [source] }));
  const next = transactionsFrom(random);
  let changing = Promise.resolve();
  // Side by side, the transactions would break each other's foreign keys.
  function change(count) {
    const run = () => sql(Array.from({ length: count }, next).join("\n"));
    changing = changing.then(run, run);
    return changing;
  }
  await change(20);
  let marks = 0;

  return {
    postgres,
    configFile,
    sql,
    /** Runs this many random transactions. */
    change,

    /** Waits until the network that `stored` gives has exactly what the tables say. */
    async expectIn(stored) {
      // The tables may pass through the same state twice. A new row shows that the source has read to the end.
      await sql(
        `BEGIN; DELETE FROM contacts WHERE a = ${FIRST}; INSERT INTO contacts VALUES (${FIRST}, ${900_000 + (++marks % 7)}); COMMIT`,
      );
      const wanted = new Set((await sql(FACTS)).map((fact) => fact.join(" ")));
      const isEqual = async () => {
        const held = new Set(factsOf(await stored()));
        const missing = [...wanted].filter((fact) => !held.has(fact));
        const surplus = [...held].filter((fact) => !wanted.has(fact));
        if (missing.length + surplus.length === 0) return true;
        await sleep(100);
        assert.fail(`missing ${missing.slice(0, 9)}; surplus ${surplus.slice(0, 9)}`);
      };
      await until("the graph to equal the tables", isEqual, patienceMs);
    },

    /** A network's `contentOf`, without what the tables put there. */
    without: (content) =>
      Object.fromEntries(
        Object.entries(content).map(([part, texts]) => [
          part,
          part === "erased" ? texts : texts.filter((text) => !namesTablePerson(text)),
        ]),
      ),
  };
}
