import { expect, onTestFinished, test } from "vitest";
import { Database } from "../../../connectors/neo4j/database.js";
import { EventRows } from "../../../connectors/neo4j/event-rows.js";
import { scene } from "./neo4j-scene.js";

const queryOf = (where = "e.at >= $since", at = "e.at") =>
  `MATCH (e:P) WHERE ${where} RETURN e.op AS op, e.node AS node, ${at} AS at`;

const SECONDS = "timestamp() / 1000";

export function eventTimeTests(server) {
  test.each([
    ["datetime()"],
    ["datetime({timezone: 'America/Los_Angeles'})"],
    ["localdatetime({timezone: 'America/Los_Angeles'})"],
    ["date({timezone: 'America/Los_Angeles'})"],
    ["toString(datetime({timezone: 'America/Los_Angeles'}))"],
    ["toString(timestamp())"],
    [SECONDS],
    ["timestamp() / 1000.0"],
    ["timestamp() * 1000"],
    ["datetime()", "e.at >= datetime({epochMillis: $since})"],
    ["datetime()", undefined, "e.at.epochMillis"],
    [SECONDS, undefined, "e.at * 1000"],
    [SECONDS, "e.at * 1000 >= $since"],
  ])("no event is lost whose time is %s, with the filter %s and the column %s", async (now, where, at) => {
    const { cypher, start, until, sink } = scene(server(), {
      follow: { eventsQuery: queryOf(where, at), overlapSeconds: 5 },
    });
    const emit = (node) => cypher(`CREATE (:P {op: 'erase', node: $node, at: ${now}})`, { node });
    const erased = () => [..."abc"].filter((id) => sink.network.isErased(id)).join("");
    await emit("a");
    const stop = start();
    await until("running");
    await emit("b");
    await expect.poll(erased).toBe("ab");
    await stop();
    await emit("c");
    start();
    await expect.poll(erased).toBe("abc");
    expect(sink.deadLetters).toEqual([]);
  });

  test("rows whose times differ in form are applied in one order, equal rows included", async () => {
    const { cypher, scan, sink } = scene(server(), { follow: { eventsQuery: queryOf() } });
    // Rows of one time come in the order of their nodes, which is not that of creation once Neo4j reuses ids.
    await cypher("UNWIND range(1, 6) AS i CREATE (:P)");
    await cypher(`WITH [['opt-out', 'a', 1700000003], ['opt-in', 'a', 1700000003], ['opt-out', 'a', 1700000003],
      ['erase', 'b', 1700000002000], ['erase', 'c', datetime({epochSeconds: 1700000004})], ['erase', 'd', '2023-01-01']] AS rows
      MATCH (n:P) WITH rows, collect(n) AS nodes UNWIND range(0, 5) AS i WITH nodes[i] AS n, rows[i] AS row
      SET n.op = row[0], n.node = row[1], n.at = row[2]`);
    await scan();
    expect(sink.events.map(({ op, node }) => `${op} ${node}`)).toEqual([
      "erase d",
      "erase b",
      "opt-out a",
      "opt-in a",
      "opt-out a",
      "erase c",
    ]);
  });

  test("a long history is read in parts, without a gap", async () => {
    const { cypher, config, own } = scene(server());
    await cypher(`UNWIND range(1, 100) AS i WITH i, 1700000000 + (i * 37) % 50 AS at
      CREATE (:P {op: 'erase', node: i, at: CASE i % 3 WHEN 0 THEN at WHEN 1 THEN at * 1000 ELSE datetime({epochSeconds: at}) END})`);
    const database = new Database(config);
    onTestFinished(() => database.close());
    const reader = new EventRows(database, own(queryOf()), 30);
    const keys = new Set();
    for (let read = { through: 0, more: true }; read.more; ) {
      read = await reader.read(read.through, Date.now());
      expect(read.rows.length).toBeLessThan(60);
      for (const [key] of read.rows) keys.add(key);
    }
    expect(keys.size).toBe(100);
  });
}
