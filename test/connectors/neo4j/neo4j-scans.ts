import fc from "fast-check";
import neo4j from "neo4j-driver";
import { expect, test } from "vitest";
import { neo4jConnector } from "../../../connectors/neo4j/connector.js";
import { beforeNextAppend, scene } from "./neo4j-scene.js";

const weighted = { mapping: { weightProperty: "w" } };
const PAIRS = "UNWIND range(1, 12000) AS i CREATE (:P {id: i})-[:K]->(:P {id: -i})";

export function scanTests(server) {
  test("a snapshot takes only the mapped label and type, and keeps every digit of an id", async () => {
    const { link, cypher, scan, edges } = scene(server(), weighted);
    await link(["ana", "bo", { w: 2.5 }], [neo4j.int("9007199254740993"), 7, { w: neo4j.int(3) }]);
    await link(["ana", "ana"], ["bo", "cy"]);
    await cypher("MATCH (a:P {id: 'ana'}), (c:P {id: 'cy'}) CREATE (a)-[:LIKES]->(c), (a)-[:K]->({id: 'x'})");
    await scan();
    expect(edges()).toEqual({ "ana bo": 2.5, "7 9007199254740993": 3, "bo cy": 1 });
  });

  test.each([
    ["a mapping", weighted],
    [
      "a query",
      { mapping: { query: "MATCH (a:P)-[r:K]-(b) RETURN a.id AS source, b.id AS target, r.w AS weight;" } },
    ],
  ])(
    "through %s, a pair weighs what its heaviest relationship does, whatever came before",
    async (_, config) => {
      const { link, cypher, scan, edges, sink } = scene(server(), config);
      const person = fc.constantFrom("a", "b", "c", "d");
      const graphs = fc.array(fc.tuple(person, person, fc.integer({ min: 1, max: 3 })), { maxLength: 8 });
      await link(["a", "b", { w: 9 }]);
      for (const rows of fc.sample(graphs, { seed: 3, numRuns: 12 })) {
        await cypher("MATCH (:P)-[r:K]->() DELETE r");
        await link(...rows.map(([a, b, w]) => [a, b, { w }]));
        const expected = {};
        for (const [a, b, w] of rows.filter(([a, b]) => a !== b)) {
          const pair = [a, b].sort().join(" ");
          expected[pair] = Math.max(expected[pair] ?? 0, w);
        }
        const before = edges();
        sink.events.length = 0;
        await scan();
        expect(edges()).toEqual(expected);
        const changed = Object.keys({ ...before, ...expected }).filter(
          (pair) => before[pair] !== expected[pair],
        );
        expect(sink.events).toHaveLength(changed.length);
      }
    },
  );

  test("a large snapshot comes in batches, and a write made meanwhile is not lost", async () => {
    const { cypher, link, start, sink } = scene(server(), {
      follow: { timestampProperty: "at", overlapSeconds: 0 },
    });
    await cypher(PAIRS);
    const { append } = sink;
    const sizes = [];
    sink.append = (batch) => {
      sizes.push(batch.events.length);
      return append(batch);
    };
    beforeNextAppend(sink, () => link([1, "late"]));
    start();
    await expect.poll(() => sink.network.graph.edgeCount).toBe(12001);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(5000);
  });

  test("stopping in the middle of a scan ends the run and deletes nothing", async () => {
    const { cypher, link, scan, start, sink } = scene(server());
    await link(["gone", "too"]);
    await scan();
    await cypher("MATCH (n:P) DETACH DELETE n");
    await cypher(PAIRS);
    await new Promise((resolve) => {
      const stop = start();
      beforeNextAppend(sink, () => resolve(stop()));
    });
    expect(sink.network.graph.link("gone", "too")).toBe(1);
    expect(sink.events.length).toBeLessThan(12000);
  });

  test("a scan that fails part of the way deletes nothing", async () => {
    const query =
      "UNWIND range(1, 6000) AS i MATCH (n:P) RETURN i AS source, 0 AS target, 1 + 0 / (n.failAt - i) AS weight";
    const { cypher, scan, sink, config } = scene(server(), { mapping: { query } });
    await cypher("CREATE (:P {failAt: 0})");
    await scan();
    await cypher("MATCH (n:P) SET n.failAt = 5500");
    await expect(neo4jConnector(config).run(sink, new AbortController().signal)).rejects.toThrow(/by zero/);
    expect(sink.network.graph.edgeCount).toBe(6000);
  });

  test("an edge that one scan misses is kept when the second finds it", async () => {
    const query = "MATCH (a:P)-[r:K]->(b) WHERE r.hidden IS NULL RETURN a.id AS source, b.id AS target";
    const { link, cypher, scan, sink, edges } = scene(server(), { mapping: { query } });
    await link(["a", "b"], ["b", "c"]);
    await scan();
    await cypher("MATCH (:P {id: 'a'})-[r]-() SET r.hidden = true");
    await link(["c", "d"]);
    beforeNextAppend(sink, () => cypher("MATCH (:P)-[r]-() REMOVE r.hidden"));
    await scan();
    expect(edges()).toEqual({ "a b": 1, "b c": 1, "c d": 1 });
  });

  test("a mistyped label deletes nothing, and says so", async () => {
    const { link, scan, sink, config, edges } = scene(server());
    await link(["a", "b"]);
    await scan();
    config.mapping.label = "Persno";
    await scan();
    await scan();
    expect(edges()).toEqual({ "a b": 1 });
    expect(sink.health.detail).toMatch(/deleted none.*Persno/);
  });

  test("an id property that people lack deletes nothing, and says so", async () => {
    const { link, scan, sink, config, edges } = scene(server());
    await link(["a", "b"]);
    await scan();
    config.mapping.idProperty = "at";
    await scan();
    expect(edges()).toEqual({ "a b": 1 });
    expect(sink.health.detail).toMatch(/deleted none.*usable ids/);
  });

  test("another source's edges are neither deleted nor reweighed", async () => {
    const { link, scan, edges, fromElsewhere } = scene(server());
    await link(["a", "b"], ["b", "c"]);
    await scan();
    fromElsewhere(
      { op: "upsert", source: "x", target: "y" },
      { op: "upsert", source: "a", target: "b", weight: 4 },
    );
    await scan();
    expect(edges()).toEqual({ "a b": 4, "b c": 1, "x y": 1 });
  });

  test("unusable rows are counted, and an edge whose weight went bad keeps its last", async () => {
    const { link, cypher, scan, edges, sink } = scene(server(), weighted);
    await link(["a", "b", { w: 2 }]);
    await scan();
    await cypher("MATCH (:P)-[r:K]->() SET r.w = 'n/a'");
    await link(["b", "c", { w: -1 }], ["", "c"], [1.5, "c"], ["c", "d"]);
    await cypher("MATCH (c:P {id: 'c'}) CREATE (c)-[:K]->(:P)");
    await scan();
    expect(edges()).toEqual({ "a b": 2, "c d": 1 });
    expect(sink.health.detail).toMatch(/Left out 5 of/);
  });

  test.each([
    [{ password: "not-the-password" }, /Check username and password/],
    [{ database: "nowhere" }, /SHOW DATABASES/],
    [{ mapping: { query: "RETURN 1 AS src, 2 AS target" } }, /source/],
    [{ mapping: { query: "MACH (a)" } }, /Invalid input.*Fix mapping.query/],
    [{ mapping: { query: "CREATE (a:P) RETURN 1 AS source, 2 AS target" } }, /may only read/],
    [{ follow: { cdc: true } }, /Enterprise/],
    [{ follow: { eventsQuery: "RETURN 'erase' AS op, $since AS time" } }, /`at`/],
  ])("%j is refused with its fix, by a run and by a check", async (overrides, message) => {
    const { config, sink } = scene(server(), overrides);
    const connector = neo4jConnector(config);
    await expect(connector.run(sink, new AbortController().signal)).rejects.toThrow(message);
    const findings = await connector.check();
    expect(findings.at(-1)).toMatchObject({ level: "error", message: expect.stringMatching(message) });
    expect(JSON.stringify(findings)).not.toContain(config.password);
  });

  test("a check warns of timestamps in text and of missing indexes, and its fixes work", async () => {
    const { link, cypher, config } = scene(server(), { follow: { timestampProperty: "at" }, writeBack: {} });
    await link(["a", "b", { at: "2027-01-15" }]);
    const warnings = async () => (await neo4jConnector(config).check()).filter(({ level }) => level !== "ok");
    const [text, ...indexes] = await warnings();
    expect(text.message).toMatch(/not a Unix time/);
    expect(indexes).toHaveLength(2);
    for (const { fix } of indexes) await cypher(fix);
    await cypher("MATCH (:P)-[r:K]->() SET r.at = datetime()");
    expect(await warnings()).toEqual([]);
  });
}
