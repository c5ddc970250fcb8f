/** Seeded changes to an app's graph while granch and Neo4j are killed, and Neo4j is restored from a copy. */
import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { configSchema } from "../../../config/schema.js";
import { seededRandom } from "../../../src/common/random.js";
import { readStoredNetwork } from "../../../src/operations/read-network.js";
import { until } from "../../servers/support.js";
import { runGranch, startGranch } from "../../support/processes.js";

const SOURCE = {
  type: "neo4j",
  mapping: {
    label: "Member",
    relationship: "FRIENDS_WITH",
    statusProperty: "status",
    ops: { ACCEPTED: "upsert", PENDING: "request", DECLINED: "dismiss" },
    blocks: ["BLOCKED", "MUTED"],
    suspendedProperty: "deletedAt",
    optOutProperty: "hidden",
    groups: [{ relationship: "MEMBER_OF", label: "Club", privateProperty: "secret" }],
  },
  follow: {
    timestampProperty: "at",
    eventsQuery:
      "MATCH (e:Renamed) WHERE e.at >= $since RETURN 'rename' AS op, e.node AS node, e.to AS to, e.at AS at",
    pollSeconds: 0.1,
    overlapSeconds: 2,
    reconcileSeconds: 1,
    maxRemovedShare: 1,
  },
  writeBack: {},
};

/** The oracle: what the database means, in Cypher. Each row is a kind of fact and its one or two ids. */
const FACTS = `
  MATCH (a:Member)-[:FRIENDS_WITH {status: 'ACCEPTED'}]-(b:Member) WHERE a.id < b.id RETURN ['edge', a.id, b.id] AS fact
  UNION MATCH (a:Member)-[:FRIENDS_WITH {status: 'PENDING'}]->(b:Member)
    WHERE NOT (a)-[:FRIENDS_WITH {status: 'ACCEPTED'}]-(b) RETURN ['request', a.id, b.id] AS fact
  UNION MATCH (a:Member)-[:FRIENDS_WITH {status: 'DECLINED'}]->(b:Member) RETURN ['dismiss', a.id, b.id] AS fact
  UNION MATCH (a:Member)-[:BLOCKED|MUTED]->(b:Member) RETURN ['block', a.id, b.id] AS fact
  UNION MATCH (a:Member) WHERE a.deletedAt IS NOT NULL RETURN ['suspend', a.id] AS fact
  UNION MATCH (a:Member {hidden: true}) RETURN ['opt-out', a.id] AS fact
  UNION MATCH (a:Member)-[:MEMBER_OF]->(c:Club)
    RETURN [CASE c.secret WHEN true THEN 'private ' ELSE 'open ' END + c.id, a.id] AS fact`;

const WRITTEN = `MATCH (a) WHERE a:Member OR a:FormerMember RETURN a.id AS id, a:Member AS isMember, COLLECT {
  MATCH (a)-[s:SUGGESTED]->(b) RETURN [s.rank, b.id, s.score, s.lower, s.upper, s.mutualCount] ORDER BY s.rank } AS entries`;

function factsOf({ links, rules, groups }) {
  const facts = Array.from(links.all(), ({ source, target }) => ["edge", ...[source, target].sort()]);
  for (const { op, node, source, target } of rules.events())
    if (op !== "request" || !links.get(source, target)) facts.push(node ? [op, node] : [op, source, target]);
  for (const join of groups.events())
    facts.push([`${join.private ? "private" : "open"} ${join.group}`, join.node]);
  return facts;
}

/** Each is run with two people `a` and `b`, a club `c`, a `$status`, a flag `$on` and an unused id `$fresh`. */
const BEFRIEND = "CREATE (a)-[:FRIENDS_WITH {status: $status, at: timestamp()}]->(b)";
const RECORD = "CREATE (:Renamed {node: a.id, to: $to, at: timestamp()})";
const CHANGES = [
  ...Array(5).fill(BEFRIEND),
  "MATCH (a)-[r:FRIENDS_WITH]->(o) WITH r ORDER BY o.id LIMIT 2 SET r.status = $status, r.at = datetime()",
  "MATCH (a)-[r:FRIENDS_WITH]->(o) WITH r ORDER BY o.id LIMIT 1 SET r.status = 'ARCHIVED', r.at = localdatetime()",
  "MATCH (a)-[r:FRIENDS_WITH|MEMBER_OF]-(o) WITH r ORDER BY o.id LIMIT 1 DELETE r",
  "CREATE (a)-[:BLOCKED {at: timestamp()}]->(b) FOREACH (_ IN CASE WHEN $on THEN [1] END | CREATE (a)-[:MUTED]->(b))",
  "MATCH (a)-[:SUGGESTED {rank: 1}]->(first:Member) WHERE first <> a CREATE (a)-[:MUTED {at: timestamp()}]->(first)",
  "MATCH (x:Member)-[r:BLOCKED|MUTED]->() WHERE x.id >= a.id WITH r ORDER BY x.id LIMIT 1 DELETE r",
  "SET a.deletedAt = CASE WHEN $on THEN datetime() END, a.at = timestamp(), b.deletedAt = null",
  "SET a.hidden = $on, a.at = timestamp(), b.hidden = false",
  "MERGE (a)-[r:MEMBER_OF]->(c) SET r.at = timestamp()",
  "SET c.secret = $on, c.at = timestamp()",
  `${RECORD.replace("$to", "$fresh")} SET a.id = $fresh`,
  `${RECORD.replace("$to", "b.id")} DETACH DELETE a CREATE (:Member {id: $fresh})`,
  "MATCH (a)-[s:SUGGESTED]->() SET s.rank = s.rank + 1",
];

/** Rejects unless the graph equals Neo4j's, and the written lists equal the API's, after each fault. */
export async function churn(
  neo4j,
  { seed, faults, people = 30, changes = 25, patienceMs = 60_000, say = (_) => {} },
) {
  const random = seededRandom(seed);
  const below = (count) => Math.floor(count * random());
  const dir = mkdtempSync(join(tmpdir(), "granch-churn-"));
  const file = join(dir, "granch.json");
  const sources = [{ ...SOURCE, ...neo4j.connection }];
  const settings = { dataDir: join(dir, "data"), port: 0, threads: 1, horizon: 4, k: 5, sources };
  writeFileSync(file, JSON.stringify(settings));
  let granch: Awaited<ReturnType<typeof startGranch>> | undefined;
  const serve = async () => {
    granch = await startGranch(["serve", "--config", file], { timeout: patienceMs });
  };
  const statusOf = async (source) => (await granch.status()).sources.find(({ name }) => name === source);
  const erased = new Set();
  let serial = 0;

  async function run(change) {
    const a = below(people);
    const status = ["ACCEPTED", "ACCEPTED", "ACCEPTED", "PENDING", "DECLINED"][below(5)];
    const query = `MATCH (n:Member) WITH n ORDER BY n.id WITH collect(n) AS all
      MATCH (c:Club {id: $club}) WITH all[toInteger($a)] AS a, all[toInteger($b)] AS b, c ${change}`;
    const picks = { a, b: (a + 1 + below(Math.min(people - 1, 12))) % people, club: `c${below(3)}` };
    const parameters = { ...picks, status, on: random() < 0.4, fresh: `${below(people)}-${++serial}` };
    // As an app does, this tries again after a deadlock. A restored server would never reach its bookmarks.
    return (await neo4j.driver.executeQuery(query, parameters, { bookmarkManager: null })).records.map(
      (record) => record.toObject(),
    );
  }

  async function change(count) {
    for (let i = 0; i < count; i++) await run(CHANGES[below(CHANGES.length)]);
  }

  async function eraseSomeone() {
    const [{ id }] = await run(
      "REMOVE a:Member SET a:FormerMember CREATE (:Member {id: $fresh}) RETURN a.id AS id",
    );
    await granch.write([{ op: "erase", node: id }]);
    erased.add(id);
  }

  async function compare() {
    const { network } = await readStoredNetwork(configSchema.parse(settings));
    for (const id of erased) assert(network.isErased(id), `${id} is back`);
    const isKept = ([, ...ids]) => !ids.some((id) => network.isErased(id) || id.startsWith("\udc00"));
    const sorted = (facts) => [...new Set(facts.filter(isKept).map((fact) => fact.join(" ")))].sort();
    const wanted = sorted((await neo4j.run(FACTS)).map(({ fact }) => fact));
    assert.deepEqual(sorted(factsOf(network)), wanted);
    let count = 0;
    for (const { id, isMember, entries } of await neo4j.run(WRITTEN)) {
      const isListed = isMember && network.graph.indexOf(id) >= 0;
      const served = (isListed ? (await granch.suggestions(id)).suggestions : []).map(
        ({ id, score, lower, upper, reason }, i) => [i + 1, id, score, lower, upper, reason.mutualCount],
      );
      assert.deepEqual({ id, entries }, { id, entries: served });
      count += entries.length;
    }
    assert(count > people, "the lists are nearly empty");
    return `${wanted.length} facts and ${count} written entries are exact`;
  }

  async function expectEqual(after) {
    const look = () => compare().catch((error) => sleep(200).then(() => Promise.reject(error)));
    say(`${after}: ${await until(`granch to equal Neo4j after ${after} (seed ${seed})`, look, patienceMs)}`);
  }

  const FAULTS = {
    async "killing granch"() {
      await Promise.all([change(changes), sleep(300 * random()).then(() => granch.kill())]);
      await serve();
    },
    async "killing Neo4j"() {
      await change(changes);
      await neo4j.kill();
      await neo4j.start();
    },
    async "restoring Neo4j"() {
      const putBack = neo4j.copy();
      await change(changes);
      await eraseSomeone();
      await expectEqual("changes that will be lost");
      await neo4j.kill();
      const isAway = async () => /cannot be reached/.test((await statusOf("neo4j")).detail);
      await until("the source to miss Neo4j", isAway);
      putBack();
      await neo4j.start();
    },
    async "an open transaction of the app"() {
      await change(changes);
      await expectEqual("changes before the transaction");
      const firsts = () =>
        neo4j.run(
          "MATCH (a)-[:SUGGESTED {rank: 1}]->(b:Member) RETURN a.id AS source, b.id AS target ORDER BY source",
        );
      const [held, ...others] = await firsts();
      const free = others.find(({ source, target }) => ![source, target].some((id) => id === held.source));
      const session = neo4j.driver.session();
      const open = await session.beginTransaction();
      await open.run("MATCH (n:Member {id: $source}) SET n.name = 'held'", held);
      await granch.write([held, free].map((pair) => ({ op: "block", ...pair })));
      const isWritten = async () => (await firsts()).every((pair) => !isDeepStrictEqual(pair, free));
      await until("another person's block to be written", isWritten);
      await neo4j.run("MATCH (n:Member {id: $source}) SET n.name = 'free'", free);
      await until("the warning", async () => /has locked/.test((await statusOf("neo4j:write-back")).detail));
      await granch.write([held, free].map((pair) => ({ op: "unblock", ...pair })));
      await open.commit();
      await session.close();
    },
  };

  try {
    await neo4j.run(
      `FOREACH (i IN range(1, toInteger($people)) | CREATE (:Member {id: toString(i)}))
       FOREACH (i IN range(0, 2) | CREATE (:Club {id: 'c' + i}))
       CREATE (e:Member {deletedAt: 1, hidden: 1, secret: 1})-[:BLOCKED]->(e)-[:MUTED]->(e)-[:MEMBER_OF]->(e) DETACH DELETE e`,
      { people },
    );
    for (let i = 0; i < 3 * people; i++) await run(BEFRIEND);
    await serve();
    await expectEqual("the first scan");
    for (const fault of faults) {
      await FAULTS[fault]();
      await change(changes >> 2);
      await eraseSomeone();
      await expectEqual(fault);
    }
    const { repaired } = await statusOf("neo4j:write-back");
    await granch.request("POST", "/v1/sources/neo4j:write-back/pause");
    await until("the pause", async () =>
      (await granch.status()).sources.some(({ state }) => state === "paused"),
    );
    await sleep(500);
    const [{ id }] = await neo4j.run(
      "MATCH (a:Member)-[s:SUGGESTED]->() WITH a, s LIMIT 1 DELETE s RETURN a.id AS id",
    );
    const { stdout, stderr } = await runGranch(["verify", "--config", file, "--sample", 5]);
    assert.match(stdout, new RegExp(`list of "${id}" is not.*\n.*write-back: 1 differences`), stderr);
    return { repaired };
  } finally {
    await granch?.kill();
    rmSync(dir, { recursive: true, force: true });
    await neo4j.run("MATCH (n:Member|FormerMember|Club|Renamed) DETACH DELETE n").catch(() => {});
  }
}

export const ALL_FAULTS = [
  "killing granch",
  "restoring Neo4j",
  "an open transaction of the app",
  "killing Neo4j",
];
