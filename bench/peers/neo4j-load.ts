import type { Graph } from "../../dist/src/graph/graph.js";

export interface Cypher {
  run(query: string, parameters?: object): Promise<Record<string, unknown>[]>;
}

/** A server for timing: the optimizing compiler, and room for the whole graph. */
export const TIMED_SERVER = { jvm: ["-Xmx4g"], settings: { "server.memory.pagecache.size": "1g" } };

const ROWS = 10_000;

/** Fills an empty database with `(:Person {id})-[:KNOWS]->(:Person)`, one relationship an edge. */
export async function loadGraph(server: Cypher, graph: Graph): Promise<void> {
  await server.run("CREATE CONSTRAINT FOR (n:Person) REQUIRE n.id IS UNIQUE");
  const pairs: string[][] = [];
  graph.forEachEdge((u, v) => pairs.push([graph.ids[u], graph.ids[v]]));
  for (const [rows, write] of [
    [graph.ids, "CREATE (:Person {id: row})"],
    [pairs, "MATCH (a:Person {id: row[0]}), (b:Person {id: row[1]}) CREATE (a)-[:KNOWS]->(b)"],
  ] as const) {
    for (let at = 0; at < rows.length; at += ROWS) {
      await server.run(`UNWIND $rows AS row ${write}`, { rows: rows.slice(at, at + ROWS) });
    }
  }
}
