import fc from "fast-check";
import { expect, test } from "vitest";
import { neo4jConnector } from "../../../connectors/neo4j/connector.js";
import { scene } from "./neo4j-scene.js";

export const EVERYTHING = {
  weightProperty: "w",
  timeProperty: "since",
  requests: ":R",
  blocks: ":B",
  groups: [{ relationship: ":M", label: ":G", prefix: "club/", weightProperty: "w" }],
  attributes: ["country"],
};

export function factTests(server) {
  test.each([false, true])(
    "after each scan, granch holds just what Neo4j does (directed: %s)",
    async (directed) => {
      const { cypher, scan, edges, person, sink } = scene(server(), { mapping: EVERYTHING, directed });
      const ids = ["a", "b", "c", "d"];
      const pairs = fc.uniqueArray(fc.shuffledSubarray(ids, { minLength: 2, maxLength: 2 }), {
        maxLength: 4,
        selector: String,
      });
      const states = fc.record({
        K: pairs,
        R: pairs,
        B: pairs,
        M: fc.uniqueArray(fc.tuple(fc.constantFrom(...ids), fc.constantFrom("a", 7)), {
          maxLength: 4,
          selector: String,
        }),
        countries: fc.array(fc.constantFrom(null, "HU", 5, true), { minLength: 4, maxLength: 4 }),
      });
      await cypher("UNWIND $ids AS id CREATE (:P {id: id})", { ids });
      await cypher(
        "MATCH (n:P {id: 'a'}) CREATE (:G {id: 'a'}), (:G {id: 7}), (n)-[:K]->(n), (n)-[:R]->(n), (n)-[:B]->(n)",
      );
      for (const state of fc.sample(states, { seed: 5, numRuns: 8 })) {
        const create = (type, label) =>
          `CALL { UNWIND $${type} AS p MATCH (a:P {id: p[0]}), (b:${label} {id: p[1]}) CREATE (a)-[:${type}]->(b) }`;
        await cypher(
          `CALL { MATCH (:P)-[r]->() DELETE r } ${create("K", "P")} ${create("R", "P")} ${create("B", "P")} ${create("M", "G")}
         UNWIND range(0, 3) AS i MATCH (n:P {id: $ids[i]}) SET n.country = $countries[i]`,
          { ...state, ids },
        );
        await scan();
        const name = (pair) => (directed ? pair : pair.toSorted()).join(" ");
        expect(edges()).toEqual(Object.fromEntries(state.K.map((pair) => [name(pair), 1])));
        ids.forEach((id, index) => {
          const from = (rows) => rows.flatMap(([source, target]) => (source === id ? target : [])).sort();
          const { blocks = [], requests = [], groups = [], attributes = {} } = person(id) ?? {};
          const isPending = (other) => !(name([id, other]) in edges());
          expect({ blocks, requests: requests.filter(isPending), groups, attributes }).toEqual({
            blocks: from(state.B),
            requests: from(state.R).filter(isPending),
            groups: from(state.M).map((group) => `club/${group}`),
            attributes: state.countries[index] === null ? {} : { country: String(state.countries[index]) },
          });
        });
        const { version } = sink.network;
        await scan();
        expect(sink.network.version, "a second scan finds nothing to do").toBe(version);
      }
    },
  );

  test("an edge is as old as its oldest relationship, whatever form the time has", async () => {
    const { cypher, link, scan, sink } = scene(server(), { mapping: { timeProperty: "since" } });
    const { graph } = sink.network;
    const times = () => [..."bcdef"].map((id) => graph.time(graph.indexOf("a"), graph.indexOf(id)));
    const day = Date.UTC(2024, 4, 1) / 1000;
    await link(
      ["a", "b", { since: day }],
      ["b", "a", { since: 1000 * (day + 9) }],
      ["a", "c", { since: "2024-05-01T02:00:01+02:00" }],
      ["a", "d"],
      ["a", "e"],
      ["a", "f"],
    );
    await cypher(
      "MATCH (:P)-[r:K]->(:P {id: 'd'}) SET r.since = datetime('2024-05-01T02:00:02[Europe/Paris]')",
    );
    await cypher("MATCH (:P)-[r:K]->(:P {id: 'e'}) SET r.since = date('2024-05-01')");
    await cypher("MATCH (:P)-[r:K]->(:P {id: 'f'}) SET r.since = localdatetime('2024-05-01T00:00:03')");
    await scan();
    expect(times()).toEqual([day, day + 1, day + 2, day, day + 3]);
    await cypher("MATCH (:P)-[r:K]->(:P {id: 'b'}) DELETE r");
    await cypher("MATCH (:P)-[r:K]->(:P {id: 'c'}) SET r.since = 'last spring'");
    await scan();
    expect(times().slice(0, 2)).toEqual([day + 9, day + 1]);
    expect(sink.health.detail).toMatch(/a time is not/);
  });

  test("polling brings every kind, and a follow in its own direction only", async () => {
    const { cypher, start, until, person } = scene(server(), {
      mapping: { ...EVERYTHING, groups: [{ ...EVERYTHING.groups[0], private: true }] },
      follow: { timestampProperty: "at" },
      directed: true,
    });
    await cypher("CREATE (:P {id: 'b'})-[:K {w: 3}]->(:P {id: 'a', country: 'HU', plan: 'free'})");
    start();
    await until("running");
    await cypher(`MATCH (a:P {id: 'a'}), (b:P {id: 'b'}) SET a.country = 'RO', a.at = datetime()
      CREATE (a)-[:K {at: timestamp()}]->(b), (a)-[:R {at: timestamp()}]->(:P {id: 'c'}),
        (a)-[:B {at: timestamp()}]->(:P {id: 'd'}), (a)-[:M {at: timestamp()}]->(:G {id: 'chess'})`);
    await expect
      .poll(() => person("a"))
      .toMatchObject({
        friends: ["b"],
        followers: ["b"],
        requests: ["c"],
        blocks: ["d"],
        privateGroups: ["club/chess"],
        attributes: { country: "RO" },
      });
    await cypher("MATCH (a:P {id: 'a'}) REMOVE a.country SET a.at = timestamp()");
    await expect.poll(() => person("a").attributes).toEqual({});
  });

  test("a scan leaves others' facts alone, restores its own, and brings back no erased person", async () => {
    const { cypher, scan, person, fromElsewhere, sink } = scene(server(), { mapping: EVERYTHING });
    await cypher(`CREATE (a:P {id: 'a'})-[:B]->(b:P {id: 'b', country: 'HU'})-[:M]->(g:G {id: 1}), (a)-[:M]->(g),
      (b)-[:K]->(:P {id: 'c'}), (b)-[:R]->(a)`);
    await scan();
    fromElsewhere(
      { op: "block", source: "a", target: "x" },
      { op: "join", node: "a", group: "choir" },
      { op: "set", node: "a", attributes: { country: "RO" } },
      { op: "leave", node: "a", group: "club/1" },
      { op: "erase", node: "b" },
    );
    await scan();
    expect(person("a")).toMatchObject({
      blocks: ["x"],
      groups: ["choir", "club/1"],
      attributes: { country: "RO" },
    });
    expect(person("b")).toBeUndefined();
    const { version } = sink.network;
    await scan();
    expect(sink.network.version).toBe(version);
    fromElsewhere({ op: "add-node", node: "b" });
    expect(person("a").blocks).toEqual(["b", "x"]);
  });

  test("an attribute that turns unusable is removed, and a mistyped one is named", async () => {
    const { cypher, link, scan, person, sink, config } = scene(server(), {
      mapping: { attributes: ["country", "tennant"] },
    });
    await link(["a", "b"]);
    await cypher("MATCH (n:P) SET n.country = 'HU'");
    await scan();
    await cypher("MATCH (n:P {id: 'a'}) SET n.country = ['HU', 'RO']");
    await scan();
    expect([person("a").attributes, person("b").attributes]).toEqual([{}, { country: "HU" }]);
    expect(sink.health.warnings).toEqual([
      expect.stringMatching(/"tennant"/),
      expect.stringMatching(/country is a list/),
    ]);
    expect((await neo4jConnector(config).check()).at(-1).message).toMatch(/"tennant"/);
  });

  test("event rows bring joins, attributes, snoozes and the times of edges", async () => {
    const eventsQuery = `MATCH (e:P) WHERE e.at >= $since RETURN e.op AS op, e.source AS source, e.target AS target,
      e.node AS node, e.group AS group, e.until AS until, e.time AS time, e.at AS at,
      CASE e.op WHEN 'set' THEN {country: e.country, plan: null} END AS attributes`;
    const { cypher, scan, sink } = scene(server(), { follow: { eventsQuery } });
    await cypher(`CREATE (:P {at: 1, op: 'join', node: 1, group: 2}), (:P {at: 2, op: 'set', node: 1, country: 5}),
      (:P {at: 3, op: 'dismiss', source: 1, target: 3, until: datetime('2099-01-01T01:00[Europe/Paris]')}),
      (:P {at: 4, op: 'upsert', source: 1, target: 4, time: date('2024-05-01')})`);
    await scan();
    expect(sink.events.slice(0, 4)).toEqual([
      { op: "join", node: "1", group: "2" },
      { op: "set", node: "1", attributes: { country: "5", plan: null } },
      { op: "dismiss", source: "1", target: "3", until: "2099-01-01T00:00:00.000Z" },
      { op: "upsert", source: "1", target: "4", time: "2024-05-01T00:00:00.000Z" },
    ]);
  });
}
