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
    /** A writer that lasts, as a server's does. */
    writer() {
      const writer = neo4jWriter(parts.config);
      onTestFinished(writer.close);
      return writer;
    },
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
      {
        node: "a",
        version: 4,
        entries: [{ id: "9007199254740993", lower: 9, upper: 9.5, score: 2, mutualCount: 3 }],
      },
    ];
    const read = () => cypher("MATCH (:P)-[r:SUGGESTED]->() RETURN elementId(r) AS id, properties(r) AS all");
    await write(...lists);
    const first = await read();
    expect(first).toMatchObject([
      { all: { rank: 1, lower: 9, upper: 9.5, score: 2, mutualCount: 3, version: 4, granch: true } },
    ]);
    await write(...lists, { ...lists[0], version: 5 });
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

  test.each([
    [false, ["b 4", "c 5"]],
    [true, ["b 4", "c 4"]],
  ])("with skipBoundsOnly: %s, only what changed is written", async (skipBoundsOnly, expected) => {
    const { link, cypher, write } = writeScene(server(), { writeBack: { skipBoundsOnly } });
    const versions = async () =>
      (
        await cypher("MATCH (:P)-[r:SUGGESTED]->(b) RETURN b.id + ' ' + r.version AS text ORDER BY r.rank")
      ).map(({ text }) => text);
    await link(["a", "x"], ["b", "c"]);
    await write(list("a", "b", "c"));
    const moved = { ...list("a", "b", "c"), version: 5 };
    moved.entries[1].upper = 99;
    await write(moved);
    expect(await versions()).toEqual(expected);
    moved.entries[0].mutualCount = 2;
    await write({ ...moved, version: 6 });
    expect(await versions()).toEqual(["b 6", expected[1]]);
  });

  test("an erasure finds people who have lost the label, and leaves another graph's lists alone", async () => {
    const [ours, theirs] = [writeScene(server()), writeScene(server())];
    for (const { link, write } of [ours, theirs]) {
      await link(["a", "b"], ["c", "d"]);
      await write(list("a", "b", "c"), list("b", "a"), list("c", "a", "d"));
    }
    await ours.cypher("MATCH (n:P) WHERE n.id IN ['a', 'b'] REMOVE n:P SET n:G");
    await ours.write(erased("a"));
    expect(await ours.cypher("MATCH (:G)-[r:SUGGESTED]-() RETURN r")).toEqual([]);
    expect([await ours.written(), (await theirs.written()).length]).toEqual([["c 2 d"], 5]);
  });

  test("the reader finds changed, doubled and lost relationships, and the lists of those who are no people", async () => {
    const { link, cypher, writer, written, sink } = writeScene(server());
    const { write, reader } = writer();
    await link(["a", "b"], ["c", "d"], ["e", "f"]);
    const lists = [..."abcd"].map((id) => list(id, id === "a" ? "b" : "a"));
    await write([...lists, list("e", "a"), list("f", "a")]);
    await cypher(`MATCH (:P {id: 'a'})-[x:SUGGESTED]->(), (:P {id: 'b'})-[y:SUGGESTED]->(a), (c:P {id: 'c'})-[z:SUGGESTED]->(),
        (e:P {id: 'e'}), (f:P {id: 'f'})
      SET x.rank = 7, e:G REMOVE e:P, f.id DELETE y CREATE (c)-[copy:SUGGESTED]->(a) SET copy = properties(z)`);
    for await (const page of reader.owners())
      lists.push(...page.filter((id) => id.length > 1).map((id) => list(id)));
    const stray = expect.stringContaining("element id");
    expect(await reader.differing(lists, sink.network)).toEqual(["a", "b", "c", stray, stray]);
    await write(lists);
    expect(await reader.differing(lists, sink.network)).toEqual([]);
    expect(await written()).toEqual(["a 1 b", "b 1 a", "c 1 a", "d 1 a"]);
    expect(await cypher("MATCH (:G)-[r:SUGGESTED]-() RETURN r")).toEqual([]);
  });

  test.each([
    ["a person", "MATCH (n:P {id: 'a'}) SET n.name = 'Ana'"],
    ["a friendship", "MATCH (:P {id: 'a'})-[r:K]->() SET r.status = 'ENDED'"],
    ["a written relationship", "MATCH (:P {id: 'a'})-[r:SUGGESTED]->() SET r.seen = true"],
  ])("the app's lock on %s holds up only what touches it", async (_, locking) => {
    const { link, cypher, own, writer, written } = writeScene(server());
    const { write } = writer();
    await link(["a", "x"], ["b", "c"], ["d", "e"]);
    await write([list("a", "x"), list("b", "d", "e"), list("c", "d")]);
    const session = server().driver.session();
    onTestFinished(() => session.close());
    const app = await session.beginTransaction();
    await app.run(own(locking));
    const lists = [list("c", "e"), list("b", "a", "e"), list("a", "d")];
    expect((await write(lists)).busy).toEqual(["b", "a"]);
    expect(await written()).toEqual(["a 1 x", "b 2 e", "c 1 e"]);
    expect(await cypher("SHOW TRANSACTIONS YIELD metaData WHERE metaData.granch IS NOT NULL")).toEqual([]);
    expect((await write([erased("a")])).busy).toEqual(["a"]);
    await app.commit();
    expect((await write(lists)).busy).toEqual([]);
    expect(await written()).toEqual(["a 1 d", "b 1 a", "b 2 e", "c 1 e"]);
  });

  test("createNodes fills an empty database, across transactions, without doubles", async () => {
    const { write, written, people } = writeScene(server(), { writeBack: { createNodes: true } });
    await write(
      ...Array.from({ length: 120 }, (_, i) => list(`${i}`, `${(i + 1) % 120}`, `${(i + 60) % 120}`)),
    );
    expect(await people()).toHaveLength(120);
    expect(await written()).toHaveLength(240);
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
    const { config, cypher, write, people, ...parts } = writeScene(server(), {
      writeBack: { createNodes: true },
    });
    const writer = parts.writer();
    await writer.write([list("a", "b", "c")]);
    await cypher("MATCH (n:P {id: 'c'}) DETACH DELETE n");
    await writer.write([list("a", "b", "c")]);
    await write(erased("b"));
    await writer.write([list("a", "b", "c")]);
    expect(await people()).toEqual(["a", "b"]);
    await cypher("MATCH (page:GranchKnown {label: $label}) DELETE page", config.mapping);
    await writer.write([list("a", "b", "c")]);
    expect(await people()).toEqual(["a", "b", "c"]);
    expect(await writer.reader.differing([list("a", "b", "c", "new")])).toEqual(["a"]);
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
