import { expect, test } from "vitest";
import { neo4jConnector } from "../../../connectors/neo4j/connector.js";
import { beforeNextAppend, scene } from "./neo4j-scene.js";

const polled = { mapping: { weightProperty: "w" }, follow: { timestampProperty: "at" } };
const eventsQuery = `MATCH (e:P) WHERE e.at >= $since
  RETURN e.op AS op, e.source AS source, e.target AS target, e.node AS node, e.at AS at // any comment`;

function eventScene(server, follow = {}) {
  const parts = scene(server, { follow: { eventsQuery, ...follow } });
  const emit = (event, age = 0) =>
    parts.cypher("CREATE (e:P) SET e = $event, e.at = timestamp() - toInteger($age)", { event, age });
  return { ...parts, emit, ops: () => parts.sink.events.map(({ op }) => op) };
}

export function followingTests(server) {
  test("polling finds new and reweighed relationships, stamped in milliseconds, in seconds or as datetimes", async () => {
    const { link, cypher, start, until, edges, sink } = scene(server(), polled);
    await link(["a", "b", { w: 5 }], ["b", "a", { w: 3, at: 0 }]);
    start();
    await until("running");
    await link(["b", "c"]);
    await expect.poll(edges).toEqual({ "a b": 5, "b c": 1 });
    await cypher("MATCH (:P {id: 'a'})-[r:K]->() SET r.w = 2, r.at = datetime()");
    await expect.poll(edges).toEqual({ "a b": 3, "b c": 1 });
    await cypher("MATCH (:P {id: 'c'})<-[r:K]-() SET r.w = 4, r.at = timestamp() / 1000");
    await expect.poll(edges).toEqual({ "a b": 3, "b c": 4 });
    expect(sink.events).toHaveLength(4);
  });

  test("a transaction that commits after a later one is still found", async () => {
    const { link, own, start, until, edges } = scene(server(), polled);
    start();
    await until("running");
    const session = server().driver.session();
    const slow = await session.beginTransaction();
    await slow.run(own("CREATE (:P {id: 'x'})-[:K {at: timestamp()}]->(:P {id: 'y'})"));
    await link(["a", "b"]);
    await expect.poll(edges).toEqual({ "a b": 1 });
    await slow.commit();
    await session.close();
    await expect.poll(edges).toEqual({ "a b": 1, "x y": 1 });
  });

  test("the periodic scan ends an edge with the last of its relationships", async () => {
    const { link, cypher, start, edges } = scene(server(), {
      mapping: { weightProperty: "w" },
      follow: { reconcileSeconds: 0.02 },
    });
    await link(["a", "b", { w: 2 }], ["b", "a"]);
    start();
    await expect.poll(edges).toEqual({ "a b": 2 });
    await cypher("MATCH (:P {id: 'a'})-[r:K]->() DELETE r");
    await expect.poll(edges).toEqual({ "a b": 1 });
    await cypher("MATCH (n:P) DETACH DELETE n");
    await expect.poll(edges).toEqual({});
  });

  test("a change outlasts a store that is down", async () => {
    const { link, start, until, edges, sink } = scene(server(), polled);
    start();
    await until("running");
    const states = [];
    sink.report = (health) => states.push(health);
    beforeNextAppend(sink, () => Promise.reject(new Error("Redis is down")));
    await link(["a", "b"]);
    await expect.poll(edges).toEqual({ "a b": 1 });
    expect(states[0]).toEqual({ state: "retrying", detail: "Redis is down" });
  });

  test("event rows arrive once and in time order, and the cursor names nobody", async () => {
    const { emit, ops, start, sink } = eventScene(server());
    await emit({ op: "unblock", source: "ana", target: 7 }, 1e6);
    await emit({ op: "block", source: "ana", target: 7 }, 2e6);
    await emit({ op: "opt-out", node: "ana" });
    start();
    await expect.poll(ops).toEqual(["block", "unblock", "opt-out"]);
    await emit({ op: "erase", node: "ana" });
    await expect.poll(ops).toEqual(["block", "unblock", "opt-out", "erase"]);
    expect(sink.events[0]).toEqual({ op: "block", source: "ana", target: "7" });
    expect(await sink.cursors()).toEqual({ events: expect.stringMatching(/^1:[\da-f]{16}:\d+$/) });
  });

  test("an event row that commits late does not undo a later one", async () => {
    const { emit, ops, start } = eventScene(server());
    await emit({ op: "block", source: "a", target: "b" });
    start();
    await expect.poll(ops).toEqual(["block"]);
    await emit({ op: "unblock", source: "a", target: "b" }, 10_000);
    await expect.poll(ops).toEqual(["block", "unblock", "block"]);
  });

  test("a restart repeats no event older than the overlap, and misses none", async () => {
    const { emit, ops, scan } = eventScene(server());
    await emit({ op: "block", source: "a", target: "b" }, 1e6);
    await scan();
    await emit({ op: "dismiss", source: "a", target: "c" });
    await scan();
    expect(ops()).toEqual(["block", "dismiss"]);
  });

  test("a bad event row becomes one dead letter, and the rest go on", async () => {
    const { emit, ops, start, sink, config } = eventScene(server());
    await emit({ op: "block", source: "a" });
    start();
    await expect.poll(() => sink.deadLetters).toHaveLength(1);
    await emit({ op: "erase", node: "b" }, 5000);
    await expect.poll(ops).toEqual(["erase"]);
    expect(sink.deadLetters).toMatchObject([{ cause: expect.stringMatching(/^target: .*eventsQuery/) }]);
    await expect(neo4jConnector(config).decode(sink.deadLetters[0])).rejects.toThrow(/^target/);
  });

  test("a check names a label of the events query that Neo4j does not know", async () => {
    const { config } = eventScene(server(), { eventsQuery: eventsQuery.replace(":P", ":Evnet") });
    expect(await neo4jConnector(config).check()).toContainEqual(
      expect.objectContaining({ level: "warning", message: 'Neo4j has no label "Evnet".' }),
    );
  });

  test("a cursor of a newer format is refused by name", async () => {
    const { sink, config } = eventScene(server());
    await sink.append({ events: [], cursors: [{ key: "events", from: undefined, to: "2:whatever" }] });
    await expect(neo4jConnector(config).run(sink, new AbortController().signal)).rejects.toThrow(/format 2/);
  });
}
