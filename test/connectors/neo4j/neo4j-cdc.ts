/** Community has no CDC. These fixtures follow the documented shape; all other queries reach the server. */
import { Neo4jError } from "neo4j-driver";
import { expect, test } from "vitest";
import { Database } from "../../../connectors/neo4j/database.js";
import { runSource } from "../../../connectors/neo4j/run.js";
import { beforeNextAppend, scene } from "./neo4j-scene.js";

function cdcScene(server) {
  const parts = scene(server, { mapping: { weightProperty: "w" }, follow: { cdc: true } });
  const { label, relationship } = parts.config.mapping;
  const feed = { changes: [], earliest: 0, scans: 0 };
  class WithFixtures extends Database {
    async read(query, parameters) {
      if (query.includes("db.cdc.current")) return [{ id: `c${feed.changes.length}` }];
      if (!query.includes("db.cdc.query")) return super.read(query, parameters);
      const from = Number(parameters.from.slice(1));
      if (from < feed.earliest) {
        throw new Neo4jError("too old", "Neo.ClientError.ChangeDataCapture.InvalidIdentifier");
      }
      return feed.changes.map((event, index) => ({ id: `c${index + 1}`, event })).slice(from);
    }
    stream(query, ...rest) {
      if (query.startsWith("MATCH (a:")) feed.scans++;
      return super.stream(query, ...rest);
    }
  }
  return {
    ...parts,
    feed,
    start: () =>
      parts.start((sink, signal) => runSource(new WithFixtures(parts.config), parts.config, sink, signal)),
    async end(id, keyed = false) {
      const [{ elementId }] = await parts.cypher("MATCH (n:P {id: $id}) RETURN elementId(n) AS elementId", {
        id,
      });
      return { elementId, labels: [label], keys: keyed ? { [label]: [{ id }] } : {} };
    },
    linkChange: (operation, start, end) => ({ eventType: "r", operation, type: relationship, start, end }),
    nodeChange: (operation, { elementId }, before, after) => ({
      eventType: "n",
      operation,
      elementId,
      state: {
        before: { labels: [label], properties: before },
        after: after ? { labels: [label], properties: after } : null,
      },
    }),
  };
}

export function cdcTests(server) {
  test("changes are followed without a scan, and an edge lasts until its last relationship", async () => {
    const { link, cypher, start, until, edges, feed, end, linkChange } = cdcScene(server());
    await link(["a", "b"]);
    start();
    await until("running");
    await link(["b", "a", { w: 3 }]);
    const [a, b] = [await end("a"), await end("b")];
    feed.changes.push(linkChange("c", b, a));
    await expect.poll(edges).toEqual({ "a b": 3 });
    await cypher("MATCH (:P {id: 'b'})-[r]->() DELETE r");
    feed.changes.push(linkChange("d", b, a));
    await expect.poll(edges).toEqual({ "a b": 1 });
    await cypher("MATCH (:P)-[r]->() DELETE r");
    feed.changes.push(linkChange("d", a, b));
    await expect.poll(edges).toEqual({});
    expect(feed.scans).toBe(1);
  });

  test.each([
    ["its key", true, false, false],
    ["the node's own change", false, true, false],
    ["nothing, so that a scan is needed", false, false, true],
  ])("a deleted endpoint is named by %s", async (_, keyed, withNode, scanned) => {
    const { link, cypher, start, until, edges, feed, end, linkChange, nodeChange } = cdcScene(server());
    await link(["a", "b"], ["b", "c"]);
    start();
    await until("running");
    const [a, b] = [await end("a", keyed), await end("b", keyed)];
    await cypher("MATCH (n:P {id: 'a'}) DETACH DELETE n");
    feed.changes.push(linkChange("d", a, b), ...(withNode ? [nodeChange("d", a, { id: "a" })] : []));
    await expect.poll(edges).toEqual({ "b c": 1 });
    expect(feed.scans > 1).toBe(scanned);
  });

  test("a person's new id moves the edges, and a new name costs no scan", async () => {
    const { link, cypher, start, until, edges, feed, end, nodeChange, sink } = cdcScene(server());
    await link(["a", "b"]);
    start();
    await until("running");
    const a = await end("a");
    feed.changes.push(nodeChange("u", a, { id: "a", name: "Ana" }, { id: "a", name: "Anna" }));
    await expect.poll(async () => (await sink.cursors()).cdc).toMatch(/:c1$/);
    expect(feed.scans).toBe(1);
    await cypher("MATCH (n:P {id: 'a'}) SET n.id = 'z'");
    feed.changes.push(nodeChange("u", a, { id: "a" }, { id: "z" }));
    await expect.poll(edges).toEqual({ "b z": 1 });
  });

  test("a change made during the snapshot is read after it", async () => {
    const { link, cypher, start, edges, feed, end, linkChange, sink } = cdcScene(server());
    await link(["a", "b"], ["b", "c"]);
    beforeNextAppend(sink, async () => {
      await cypher("MATCH (:P {id: 'a'})-[r]->() DELETE r");
      feed.changes.push(linkChange("d", await end("a"), await end("b")));
    });
    start();
    await expect.poll(edges).toEqual({ "b c": 1 });
  });

  test("a restart goes on from the stored cursor, and scans if the server has pruned it", async () => {
    const { link, start, until, edges, feed, end, linkChange } = cdcScene(server());
    const runOnce = async () => {
      const stop = start();
      await until("running");
      await stop();
    };
    await link(["a", "b"]);
    await runOnce();
    await link(["b", "c"]);
    feed.changes.push(linkChange("c", await end("b"), await end("c")));
    await runOnce();
    expect([edges(), feed.scans]).toEqual([{ "a b": 1, "b c": 1 }, 1]);
    await link(["c", "d"]);
    feed.earliest = feed.changes.push(linkChange("c", await end("c"), await end("d")));
    await runOnce();
    expect([edges(), feed.scans]).toEqual([{ "a b": 1, "b c": 1, "c d": 1 }, 2]);
  });
}
