import neo4j from "neo4j-driver";
import { expect, onTestFinished, test } from "vitest";
import { neo4jConnector } from "../../../connectors/neo4j/connector.js";
import { neo4jWriter } from "../../../connectors/neo4j/write-back.js";
import { scene } from "./neo4j-scene.js";

const list = (node, ...ids) => ({
  node,
  version: 4,
  entries: ids.map((id, index) => ({ id, lower: 10 + index, upper: 10.5 + index })),
});
const erased = (node) => ({ ...list(node), erased: true });

function writeScene(server, overrides = {}) {
  const parts = scene(server, { writeBack: {}, ...overrides });
  const write = (...lists) => {
    const writer = neo4jWriter(parts.config);
    return writer.write(lists, parts.sink.network).finally(() => writer.close());
  };
  const column = async (query) => (await parts.cypher(query)).map(({ text }) => text).sort();
  return {
    ...parts,
    write,
    written: () =>
      column("MATCH (a:P)-[r:SUGGESTED]->(b) RETURN a.id + ' ' + coalesce(r.rank, '-') + ' ' + b.id AS text"),
    people: () => column("MATCH (n:P) RETURN n.id AS text"),
  };
}

export function writeBackTests(server) {
  test("a list becomes ranked relationships, and writing it again changes nothing", async () => {
    const { link, cypher, write } = writeScene(server());
    await link(["a", neo4j.int("9007199254740993")]);
    const lists = [
      { node: "a", version: 4, entries: [{ id: "9007199254740993", lower: 9, upper: 9.5, score: 2 }] },
    ];
    const read = () => cypher("MATCH (:P)-[r:SUGGESTED]->() RETURN elementId(r) AS id, properties(r) AS all");
    await write(...lists);
    const first = await read();
    expect(first).toMatchObject([
      { all: { rank: 1, lower: 9, upper: 9.5, score: 2, version: 4, granch: true } },
    ]);
    await write(...lists, ...lists);
    expect(await read()).toEqual(first);
  });

  test("obsolete entries go, while other lists and the user's own relationships stay", async () => {
    const { link, cypher, write, written } = writeScene(server());
    await link(["a", "b"], ["c", "d"]);
    await cypher("MATCH (a:P {id: 'a'}), (d:P {id: 'd'}) CREATE (a)-[:SUGGESTED]->(d)");
    await write(list("a", "c", "d"), list("b", "c"), list("c", "a"));
    await write(list("a", "d", "nobody", "b"), list("b"));
    expect(await written()).toEqual(["a - d", "a 1 d", "a 3 b", "c 1 a"]);
  });

  test("createNodes fills an empty database, across transactions, without doubles", async () => {
    const { write, written, people } = writeScene(server(), { writeBack: { createNodes: true } });
    await write(
      ...Array.from({ length: 600 }, (_, i) => list(`${i}`, `${(i + 1) % 600}`, `${(i + 300) % 600}`)),
    );
    expect(await people()).toHaveLength(600);
    expect(await written()).toHaveLength(1200);
  });

  test("createNodes recreates nobody whom the application deleted, even in a new process", async () => {
    const { link, cypher, scan, write, written, people } = writeScene(server(), {
      writeBack: { createNodes: true },
    });
    await cypher("CREATE (:P {id: 'theirs'}), (:P {id: 7})");
    await write(list("a", "ours", "theirs"));
    await link(["unwritten", "friend"]);
    await scan();
    await cypher("MATCH (n:P) WHERE n.id IN ['ours', 'theirs', 'unwritten', 7] DETACH DELETE n");
    await write(list("a", "ours", "theirs", "unwritten", "new"), list("ours", "7"), list("unwritten", "a"));
    expect(await people()).toEqual(["a", "friend", "new"]);
    expect(await written()).toEqual(["a 4 new"]);
  });

  test("a running writer learns of an erasure by another, and of a record that was removed", async () => {
    const { config, cypher, write, people } = writeScene(server(), { writeBack: { createNodes: true } });
    const writer = neo4jWriter(config);
    onTestFinished(writer.close);
    await writer.write([list("a", "b", "c")]);
    await cypher("MATCH (n:P {id: 'c'}) DETACH DELETE n");
    await writer.write([list("a", "b", "c")]);
    await write(erased("b"));
    await writer.write([list("a", "b", "c")]);
    expect(await people()).toEqual(["a", "b"]);
    await cypher("MATCH (page:GranchKnown {label: $label}) DELETE page", config.mapping);
    await writer.write([list("a", "b", "c")]);
    expect(await people()).toEqual(["a", "b", "c"]);
  });

  test("an erasure removes both directions, and the node only if the write-back made it", async () => {
    const { link, write, written, people } = writeScene(server(), { writeBack: { createNodes: true } });
    await link(["theirs", "friend"]);
    await write(list("ours", "theirs", "b"), list("theirs", "ours", "b"), list("b", "theirs", "c"));
    await write(erased("ours"), list("c", "ours"), erased("theirs"));
    expect(await written()).toEqual(["b 2 c"]);
    expect(await people()).toEqual(["b", "c", "friend", "theirs"]);
  });

  test("written lists are not read as friendships, even by a source that maps their type", async () => {
    const { link, write, scan, edges, config } = writeScene(server());
    await link(["a", "b"], ["b", "c"]);
    config.writeBack.relationship = config.mapping.relationship;
    await write(list("a", "c"));
    await scan();
    expect(edges()).toEqual({ "a b": 1, "b c": 1 });
  });

  test.each([
    ["(a:P)-->(b)", false],
    ["(a:P)-[r]-(b)", false],
    ["(a)-[r]->(b)", false],
    ["(a:P)-[:K|SUGGESTED]->(b)", false],
    ["(a:P)-[:K]->()-[*1..2]->(b)", false],
    ["(a:P)-[:!LIKES]->(b)", false],
    ["(a:P)-[:K]->(b)", true],
    ["(a:P)<-[:K|`SUGGESTED BY`*1..2]-(b)", true],
  ])("beside a write-back, a query of %s is allowed: %s", async (pattern, allowed) => {
    const query = `MATCH ${pattern} RETURN a.id AS source, b.id AS target`;
    const { config, sink, scan } = writeScene(server(), { mapping: { query } });
    if (allowed) await scan();
    else
      await expect(neo4jConnector(config).run(sink, new AbortController().signal)).rejects.toThrow(
        /SUGGESTED/,
      );
  });

  test.each(["a b`) DETACH DELETE a //", "\\u0060) DETACH DELETE a //", "ü\\\\u0060'$x\\"])(
    "the name %s stays a name",
    async (name) => {
      const names = { label: `L${name}`, idProperty: `i${name}`, weightProperty: `w${name}` };
      const { config, write, scan, edges, cypher } = writeScene(server(), {
        mapping: { ...names, relationship: `K${name}` },
        follow: { timestampProperty: name },
        writeBack: { relationship: name, createNodes: true },
      });
      const mine = "MATCH (a) WHERE $label IN labels(a)";
      onTestFinished(() => cypher(`${mine} DETACH DELETE a`, names));
      onTestFinished(() => cypher("MATCH (page:GranchKnown {label: $label}) DELETE page", names));
      await write(list(name, "b"));
      expect(
        await cypher(`${mine} MATCH (a)-[r]->() RETURN a[$idProperty] AS id, type(r) AS type`, names),
      ).toEqual([{ id: name, type: name }]);
      await cypher(`${mine} MATCH (a)-[r]->() SET r = $own`, {
        ...names,
        own: { [names.weightProperty]: 2 },
      });
      config.mapping.relationship = name;
      await scan();
      expect(Object.values(edges())).toEqual([2]);
    },
  );
}
