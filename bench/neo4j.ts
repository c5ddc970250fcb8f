/**
 * Loads a graph from a real Neo4j, changes it there, and reads its lists back with Cypher.
 *
 *     npx tsx bench/neo4j.ts --data DIR [--graph deezer-HU] [--changes 1000] [--sample 200]
 */
import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual, parseArgs } from "node:util";
import { readGraphFile } from "../dist/connectors/file/read.js";
import { seededRandom } from "../dist/src/common/random.js";
import { launchNeo4j } from "../test/servers/neo4j.js";
import { startRedis } from "../test/servers/redis.js";
import { startGranch } from "../test/support/processes.js";
import { loadGraph, TIMED_SERVER } from "./peers/neo4j-load.js";
import { checkLists, graphPath } from "./support.js";

const RECONCILE_SECONDS = 30;
const PATIENCE_MS = 1_800_000;

const { values: flags } = parseArgs({
  options: {
    data: { type: "string" },
    graph: { type: "string", default: "deezer-HU" },
    changes: { type: "string", default: "1000" },
    sample: { type: "string", default: "200" },
  },
});
if (!flags.data) throw new Error("Pass --data DIR, the folder that holds NAME.txt.gz.");

const { network } = await readGraphFile(graphPath(flags.data, flags.graph));
const { graph } = network;
const random = seededRandom(1);
const pick = <T>(items: ArrayLike<T>): T => items[Math.floor(random() * items.length)];

/** Deletes random edges from the expected graph, or joins friends of friends there. */
function change(kind: "add" | "delete"): string[][] {
  const pairs: string[][] = [];
  while (pairs.length < Number(flags.changes)) {
    const u = graph.indexOf(pick(graph.ids));
    if (graph.friends(u).length === 0) continue;
    const friend = pick(graph.friends(u));
    const v = kind === "delete" ? friend : pick(graph.friends(friend));
    if (kind === "delete") graph.removeEdge(u, v);
    else if (u !== v && graph.weight(u, v) === 0) graph.setEdge(u, v);
    else continue;
    pairs.push([graph.ids[u], graph.ids[v]]);
  }
  return pairs;
}

const stops: (() => unknown)[] = [];
try {
  const neo4j = await launchNeo4j(TIMED_SERVER);
  stops.push(neo4j.stop);
  const redis = await startRedis({ appendonly: "yes" });
  stops.push(redis.stop);
  await loadGraph(neo4j, graph);
  await neo4j.run("CREATE INDEX FOR ()-[r:KNOWS]-() ON (r.updatedAt)");
  await neo4j.run("CALL db.awaitIndexes()");

  const folder = mkdtempSync(join(tmpdir(), "granch-bench-"));
  stops.push(() => rmSync(folder, { recursive: true }));
  const source = {
    type: "neo4j",
    ...neo4j.connection,
    mapping: { relationship: "KNOWS" },
    follow: { timestampProperty: "updatedAt", reconcileSeconds: RECONCILE_SECONDS },
    writeBack: { list: "neighbors", relationship: "NEAR" },
  };
  const config = join(folder, "granch.json");
  writeFileSync(config, JSON.stringify({ sources: [source] }));
  let start = performance.now();
  const granch = await startGranch(["serve", "--config", config, "--redis", redis.url, "--port", 0]);
  stops.push(granch.stop);

  /** Prints the seconds from `start` until the condition holds. */
  async function reach(what: string, condition: () => Promise<boolean>): Promise<void> {
    while (!(await condition())) {
      assert(performance.now() - start < PATIENCE_MS, `Gave up waiting for: ${what}\n${granch.logs()}`);
      await sleep(100);
    }
    console.log(`${((performance.now() - start) / 1000).toFixed(1).padStart(7)} s  ${what}`);
  }
  const hasEdges = async (): Promise<boolean> => (await granch.status()).edges === graph.edgeCount;
  const readBack = (ids: string[]) =>
    neo4j.run(
      `UNWIND $ids AS node MATCH (n:Person {id: node})
       RETURN node, COLLECT {
         MATCH (n)-[r:NEAR]->(other) RETURN {id: other.id, lower: r.lower, upper: r.upper} ORDER BY r.rank
       } AS neighbors`,
      { ids },
    );
  async function follow(ids: string[]): Promise<void> {
    await reach("the graph has them", hasEdges);
    await reach("every list is certified", async () => (await granch.status()).settled);
    await reach("the lists are in Neo4j", async () => {
      const { sources } = await granch.status();
      if (sources.find(({ kind }: { kind: string }) => kind === "write-back").lag !== 0) return false;
      for (const { node, neighbors } of await readBack(ids)) {
        if (!isDeepStrictEqual(neighbors, (await granch.neighbors(node)).neighbors)) return false;
      }
      return true;
    });
  }
  const sampleOf = (ids: readonly string[], share: number): string[] =>
    Array.from({ length: Math.ceil(share * Number(flags.sample)) }, () => pick(ids));

  const sample = sampleOf(graph.ids, 1 / 2);
  console.log(`${flags.graph}: ${graph.edgeCount} relationships between ${graph.nodeCount} people`);
  await follow(sample);

  const PAIRS = "UNWIND $pairs AS pair MATCH (a:Person {id: pair[0]}), (b:Person {id: pair[1]})";
  for (const [kind, heading, write] of [
    ["add", "new relationships, found by polling", "CREATE (a)-[:KNOWS {updatedAt: timestamp()}]->(b)"],
    [
      "delete",
      `hard deletes, found by a scan every ${RECONCILE_SECONDS} s`,
      "MATCH (a)-[r:KNOWS]-(b) DELETE r",
    ],
  ] as const) {
    const pairs = change(kind);
    console.log(`${pairs.length} ${heading}`);
    await neo4j.run(`${PAIRS} ${write}`, { pairs });
    start = performance.now();
    sample.push(...sampleOf(pairs.flat(), 1 / 4));
    await follow(sample);
  }

  const lists = (await readBack([...new Set(sample)])).map((list: object) => ({ ...list, certified: true }));
  assert.equal(lists.length, new Set(sample).size);
  checkLists(network, lists);
  const [{ written }] = await neo4j.run("MATCH ()-[r:NEAR]->() RETURN count(r) AS written");
  console.log(
    `${lists.length} lists read with Cypher hold against exact values; ${written} relationships written`,
  );
} finally {
  for (const stop of stops.reverse()) await stop();
}
