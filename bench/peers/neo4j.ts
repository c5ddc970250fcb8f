/** Two ways to suggest friends inside Neo4j Community, timed on one server with OpenGDS on its class path. */
import { copyFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Graph } from "../../dist/src/graph/graph.js";
import { launchNeo4j, NEO4J_ARTIFACT } from "../../test/servers/neo4j.js";
import { cached, mavenClassPath } from "../../test/servers/support.js";
import { type Cypher, loadGraph, TIMED_SERVER } from "./neo4j-load.js";
import { checkTopTen, type PeerResult, readGraph } from "./peer.js";

const GDS_VERSION = "2.13.9";
const GDS_PARTS = ["proc", "opengds-extension", "open-write-services", "open-model-catalog"];
const DAMPING = 0.85;
/** GDS's defaults: the iterations, and the least change that a node passes on. */
const ITERATIONS = 20;
const LEAST_CHANGE = 1e-7;
/** PageRank reads the whole graph for each node, so its time hardly varies and a few nodes tell it. */
const PAGERANK_NODES = 16;
const WARM_UP_MS = 5000;

interface Method {
  readonly peer: string;
  readonly measure: string;
  /** Returns `top`, ten `[id, score]`, for each of `$ids` in turn. */
  readonly query: string;
  readonly tolerance: number;
  /** The scores of a node's eligible candidates, worked out here. */
  scores(graph: Graph, u: number): Map<number, number>;
}

const forEachId = (body: string): string =>
  `UNWIND $ids AS id MATCH (me:Person {id: id})
   CALL (me) { ${body} ORDER BY score DESC LIMIT 10 RETURN collect([other.id, score]) AS top }
   RETURN id, top`;

function withoutFriends(scores: Map<number, number>, graph: Graph, u: number): Map<number, number> {
  for (const v of [u, ...graph.friends(u)]) scores.delete(v);
  return scores;
}

const adamicAdar: Method = {
  peer: `Cypher on Neo4j ${NEO4J_ARTIFACT.split(":")[2]}`,
  measure: "Adamic-Adar, top 10",
  query: forEachId(
    `MATCH (me)-[:KNOWS]-(friend)
     WITH friend, COUNT { (friend)-[:KNOWS]-() } AS degree WHERE degree > 1
     WITH friend, 1 / log(degree) AS share
     MATCH (friend)-[:KNOWS]-(other)
     WITH other, sum(share) AS score
     WITH collect([other, score]) AS scored
     WITH scored, [me] + [(me)-[:KNOWS]-(friend) | friend] AS known
     UNWIND scored AS pair WITH pair[0] AS other, pair[1] AS score WHERE NOT other IN known
     WITH other, score`,
  ),
  tolerance: 1e-9,
  scores(graph, u) {
    const scores = new Map<number, number>();
    for (const friend of graph.friends(u)) {
      const others = graph.friends(friend);
      for (const v of others) scores.set(v, (scores.get(v) ?? 0) + 1 / Math.log(others.length));
    }
    return withoutFriends(scores, graph, u);
  },
};

const pageRank: Method = {
  peer: `Neo4j GDS ${GDS_VERSION}`,
  measure: `personalized PageRank, damping ${DAMPING}, ${ITERATIONS} iterations, top 10`,
  query: forEachId(
    `WITH [id(me)] + [(me)-[:KNOWS]-(friend) | id(friend)] AS known
     CALL gds.pageRank.stream('friends', {
       sourceNodes: [me], dampingFactor: ${DAMPING}, maxIterations: ${ITERATIONS}, concurrency: 1, logProgress: false
     }) YIELD nodeId, score
     WITH nodeId, score WHERE score > 0 AND NOT nodeId IN known
     WITH nodeId, score ORDER BY score DESC LIMIT 10
     WITH gds.util.asNode(nodeId) AS other, score`,
  ),
  tolerance: 1e-6,
  scores(graph, u) {
    const total = new Float64Array(graph.ids.length);
    let mass = new Float64Array(total.length);
    mass[u] = 1 - DAMPING;
    for (let step = 0; step < ITERATIONS; step++) {
      const next = new Float64Array(total.length);
      mass.forEach((here, v) => {
        total[v] += here;
        if (here <= LEAST_CHANGE) return;
        const friends = graph.friends(v);
        for (const friend of friends) next[friend] += (DAMPING * here) / friends.length;
      });
      mass = next;
    }
    return withoutFriends(new Map(total.entries()), graph, u);
  },
};

/** All nodes go in one query, so that no round trip is charged to the peer. */
async function time(
  server: Cypher,
  graph: Graph,
  method: Method,
  ids: readonly string[],
): Promise<PeerResult> {
  const { peer, measure, query } = method;
  for (const start = performance.now(); performance.now() - start < WARM_UP_MS; ) {
    await server.run(query, { ids });
  }
  const start = performance.now();
  const rows = (await server.run(query, { ids })) as { id: string; top: [string, number][] }[];
  const msPerNode = (performance.now() - start) / ids.length;
  if (rows.length !== ids.length)
    throw new Error(`${peer} answered for ${rows.length} of ${ids.length} nodes.`);
  for (const { id, top } of rows) {
    const listed = top.map(([other, score]) => [graph.indexOf(other), score] as const);
    checkTopTen(`For ${id}, ${peer}`, listed, method.scores(graph, graph.indexOf(id)), method.tolerance);
  }
  return { peer, measure, msPerNode };
}

/** Neo4j takes procedures only from its plugins folder, and fails if its own jars are there too. */
function installGds(): { classPath: string; plugins: string } {
  const gds = GDS_PARTS.map((part) => `org.neo4j.gds:${part}:${GDS_VERSION}`);
  const classPath = mavenClassPath("neo4j-gds", [NEO4J_ARTIFACT, ...gds]);
  const jars = dirname(classPath);
  const plugins = cached(`neo4j-gds-plugins-${GDS_VERSION}`, (draft: string) => {
    for (const jar of readdirSync(jars)) {
      if (jar.endsWith(`-${GDS_VERSION}.jar`)) copyFileSync(join(jars, jar), join(draft, jar));
    }
  });
  return { classPath, plugins };
}

/** Adamic-Adar in Cypher, then GDS's personalized PageRank: one thread, warm, the mean. Loading is not timed. */
export async function neo4jPeers(file: string, sample: readonly string[]): Promise<PeerResult[]> {
  const graph = readGraph(file);
  const { classPath, plugins } = installGds();
  const server = await launchNeo4j({
    classPath,
    jvm: TIMED_SERVER.jvm,
    settings: {
      ...TIMED_SERVER.settings,
      "dbms.security.procedures.unrestricted": "gds.*",
      "server.directories.plugins": plugins,
    },
  });
  try {
    await loadGraph(server, graph);
    const cypher = await time(server, graph, adamicAdar, sample);
    await server.run("CALL gds.graph.project('friends', 'Person', {KNOWS: {orientation: 'UNDIRECTED'}})");
    return [cypher, await time(server, graph, pageRank, sample.slice(0, PAGERANK_NODES))];
  } finally {
    await server.stop();
  }
}
