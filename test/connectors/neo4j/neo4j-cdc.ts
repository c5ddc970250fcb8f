/** Community has no CDC. These fixtures follow the documented shape; all other queries reach the server. */
import { Neo4jError } from "neo4j-driver";
import { expect, onTestFinished, test } from "vitest";
import { findings } from "../../../connectors/neo4j/check.js";
import { Database } from "../../../connectors/neo4j/database.js";
import { runSource } from "../../../connectors/neo4j/run.js";
import { EVERYTHING } from "./neo4j-facts.js";
import { MODEL, modelSteps } from "./neo4j-model.js";
import { beforeNextAppend, scene } from "./neo4j-scene.js";

const failure = (code) => new Neo4jError("refused", `Neo.${code}`);

const labelsOf = ({ labels = [], state }) => [...labels, ...(state?.after?.labels ?? [])];
const hasAll = (node, selector) => (selector?.labels ?? []).every((label) => labelsOf(node).includes(label));

/** As documented: labels match if the node has them before the change or after it. */
const selects = (selector, change) =>
  selector.select === change.eventType &&
  ["operation", "type"].every((field) => (selector[field] ?? change[field]) === change[field]) &&
  hasAll(change, selector) &&
  hasAll(change.start, selector.start) &&
  hasAll(change.end, selector.end);

function cdcScene(server, overrides = {}) {
  const parts = scene(server, { mapping: { weightProperty: "w" }, follow: { cdc: true }, ...overrides });
  const { label, relationship } = parts.config.mapping;
  const feed = { changes: [], earliest: 0, scans: 0, failures: [] };
  class WithFixtures extends Database {
    async read(query, parameters) {
      if (query.includes("db.cdc.current")) return [{ id: `c${feed.changes.length}` }];
      if (!query.includes("db.cdc.query")) return super.read(query, parameters);
      const from = Number(parameters.from.slice(1));
      if (feed.failures.length > 0) throw failure(feed.failures.shift());
      if (from < feed.earliest) throw failure(feed.tooOld);
      return feed.changes
        .map((event, index) => ({ id: `c${index + 1}`, event }))
        .slice(from)
        .filter(({ event }) => parameters.selectors.some((selector) => selects(selector, event)));
    }
    stream(query, parameters, take) {
      if (query.startsWith("MATCH (a:") && !parameters.values) feed.scans++;
      return super.stream(query, parameters, take);
    }
  }
  return {
    ...parts,
    feed,
    database: () => new WithFixtures(parts.config),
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
      labels: [label],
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

  test("a new id takes the person's rules along, two ids may be swapped, and a crash repeats neither", async () => {
    const { link, cypher, start, until, edges, feed, end, nodeChange, fromElsewhere, sink } = cdcScene(
      server(),
    );
    await link(["a", "x"], ["b", "y"]);
    const stop = start();
    await until("running");
    fromElsewhere({ op: "opt-out", node: "a" }, { op: "block", source: "b", target: "x" });
    const [a, b] = [await end("a"), await end("b")];
    await stop();
    await cypher("MATCH (a:P {id: 'a'}), (b:P {id: 'b'}) SET a.id = 'b', b.id = 'a' CREATE (a)-[:K]->(b)");
    feed.changes.push(
      nodeChange("u", a, { id: "a" }, { id: "b" }),
      nodeChange("u", b, { id: "b" }, { id: "a" }),
    );
    beforeNextAppend(sink, () => beforeNextAppend(sink, () => Promise.reject(new Error("Redis is down"))));
    start();
    await expect.poll(edges).toEqual({ "b x": 1, "a y": 1, "a b": 1 });
    expect([...sink.network.rules.events()]).toMatchObject([
      { op: "block", source: "a" },
      { node: "b" },
      { node: "b" },
    ]);
  });

  test("statuses, flags and private groups are followed", async () => {
    const parts = cdcScene(server(), { mapping: MODEL });
    const { cypher, own, start, until, feed, end, linkChange, nodeChange } = parts;
    async function captured({ type, person, group }) {
      const [a, b] = [await end("a"), await end("b")];
      if (type) feed.changes.push({ ...linkChange("u", a, b), type: own(type).slice(1) });
      if (person) feed.changes.push(nodeChange("u", a, {}, { [person]: "changed" }));
      if (!group) return;
      const [{ elementId }] = await cypher("MATCH (g:G) RETURN elementId(g) AS elementId");
      const state = {
        before: { labels: [], properties: {} },
        after: { labels: [], properties: { [group]: "changed" } },
      };
      feed.changes.push({ eventType: "n", operation: "u", elementId, labels: [own(":G").slice(1)], state });
    }
    await modelSteps(parts, () => start() && until("running"), captured);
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

  test("in DIFF mode, a new id and a lost label are noticed, and other nodes' changes cost no scan", async () => {
    const { link, cypher, start, until, edges, feed, end, config } = cdcScene(server());
    const { label } = config.mapping;
    const update = (node, before, after) =>
      feed.changes.push({ ...node, eventType: "n", operation: "u", state: { before, after } });
    await link(["a", "b"], ["b", "c"]);
    start();
    await until("running");
    update(
      { elementId: "other", labels: ["Post"] },
      { labels: [], properties: { id: 1 } },
      { labels: [], properties: { id: 2 } },
    );
    const [a, c] = [await end("a"), await end("c")];
    await cypher("MATCH (n:P {id: 'a'}) SET n.id = 'z'");
    update(a, { labels: [], properties: { id: "a" } }, { labels: ["Verified"], properties: { id: "z" } });
    await expect.poll(edges).toEqual({ "b z": 1, "b c": 1 });
    await cypher("MATCH (n:P {id: 'c'}) REMOVE n:P SET n:G");
    update(c, { labels: [label], properties: {} }, { labels: [], properties: {} });
    await expect.poll(edges).toEqual({ "b z": 1 });
  });

  test("follows, requests, memberships and attributes come and go without a scan", async () => {
    const { link, cypher, own, start, until, feed, end, linkChange, nodeChange, person } = cdcScene(
      server(),
      { mapping: EVERYTHING, directed: true },
    );
    await link(["a", "b"], ["b", "a"], ["b", "c"]);
    start();
    await until("running");
    const { scans } = feed;
    const [a, b, c] = [await end("a"), await end("b"), await end("c")];
    const [{ elementId }] =
      await cypher(`MATCH (a:P {id: 'a'})-[r:K]->(), (c:P {id: 'c'}) DELETE r SET a.country = 'HU'
      CREATE (a)-[:R]->(c), (a)-[:M]->(g:G {id: 'c'}) RETURN elementId(g) AS elementId`);
    const club = { elementId, labels: [own(":G").slice(1)], keys: {} };
    const changes = (operation) => [
      { ...linkChange(operation, a, c), type: own(":R").slice(1) },
      { ...linkChange(operation, a, club), type: own(":M").slice(1) },
    ];
    feed.changes.push(linkChange("d", a, b), ...changes("c"), nodeChange("u", a, {}, { country: "HU" }));
    await expect
      .poll(() => person("a"))
      .toMatchObject({
        friends: [],
        followers: ["b"],
        requests: ["c"],
        groups: ["club/c"],
        attributes: { country: "HU" },
      });
    await cypher("MATCH (a:P {id: 'a'})-[r]->() DELETE r REMOVE a.country");
    feed.changes.push(...changes("d"), nodeChange("u", a, { country: "HU" }, {}));
    await expect.poll(() => person("a")).toMatchObject({ requests: [], groups: [] });
    expect([person("a").attributes, feed.scans]).toEqual([{}, scans]);
  });

  test("a relationship of the right type to a node that is no person is passed over", async () => {
    const { link, cypher, start, until, edges, feed, end, linkChange } = cdcScene(server());
    await link(["a", "b"]);
    start();
    await until("running");
    await link(["b", "c"]);
    await cypher("MATCH (a:P {id: 'a'}) CREATE (a)-[:K]->(:G {id: 'c'})");
    const company = { elementId: "gone", labels: ["Company"], keys: { Company: [{ id: "c" }] } };
    feed.changes.push(
      linkChange("c", await end("a"), company),
      linkChange("c", await end("b"), await end("c")),
    );
    await expect.poll(edges).toEqual({ "a b": 1, "b c": 1 });
    expect(feed.scans).toBe(1);
  });

  test("a user without the boosted right is told the grant, by a check too", async () => {
    const { database, feed, config } = cdcScene(server());
    feed.failures.push("ClientError.Security.Forbidden");
    const open = database();
    onTestFinished(() => open.close());
    const check = async () => {
      for await (const { level } of findings(open, config)) expect(level).toBe("ok");
    };
    await expect(check()).rejects.toThrow(/GRANT EXECUTE BOOSTED PROCEDURE db.cdc.query/);
  });

  test("an expired authorization is tried again, and does not end the run", async () => {
    const { start, until, feed, sink } = cdcScene(server());
    feed.failures.push("ClientError.Security.AuthorizationExpired");
    const { report } = sink;
    const states = [];
    sink.report = (health) => states.push(health.state) && report(health);
    start();
    await until("running");
    expect(states).toEqual(["starting", "retrying", "running"]);
  });

  test("a question that a scan put is put again after a restart", async () => {
    const { cypher, start, until, feed, sink } = cdcScene(server());
    await cypher("UNWIND range(1, 20) AS i CREATE (:P {id: i})-[:K]->(:P {id: -i})");
    const stop = start();
    await until("running");
    await cypher("MATCH (n:P) DETACH DELETE n");
    feed.failures.push("DatabaseError.ChangeDataCapture.ScanFailure");
    await expect.poll(() => sink.health.detail).toMatch(/confirm/);
    await stop();
    start();
    await until("running");
    expect([sink.network.graph.edgeCount, sink.health.detail]).toEqual([
      20,
      expect.stringMatching(/confirm/),
    ]);
  });

  test.each([
    "ClientError.ChangeDataCapture.InvalidIdentifier",
    "DatabaseError.ChangeDataCapture.ScanFailure",
  ])("a restart goes on from the stored cursor, and scans after %s", async (tooOld) => {
    const { link, start, until, edges, feed, end, linkChange } = cdcScene(server());
    feed.tooOld = tooOld;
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
