/** The Compose file's commands and mounted configuration, on real servers instead of its containers. */
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Network } from "../../src/network/network.js";
import { hasKafka, startKafka } from "../servers/kafka.js";
import { hasNeo4j, startNeo4j } from "../servers/neo4j.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { brokenPromises } from "../support/oracle.js";
import { startGranch } from "../support/processes.js";
import { compose, flagOf, mountedConfig } from "./compose-file.js";

const { services } = compose;
const topic = flagOf(services.topics, "--topic");
const ring = (prefix, size) =>
  Array.from({ length: size }, (_, i) => [`${prefix}${i}`, `${prefix}${(i + 1) % size}`]);

describe.runIf(hasRedis() && hasKafka() && hasNeo4j())("the Compose stack", { timeout: 120_000 }, () => {
  const stack = {};
  const stops = [];
  let sent = 0;
  /** The graph as it should be. */
  const expected = new Network();
  const expectEvents = (events) => expected.apply({ version: expected.version + 1, origin: "test", events });
  const edgeEvents = (op, pairs) => pairs.map(([source, target]) => ({ op, source, target }));

  function sendToKafka(events) {
    expectEvents(events);
    sent += events.length;
    const keyOf = ({ source, target, node }) => node ?? [source, target].sort().join("|");
    return stack.kafka.send(
      topic,
      events.map((event) => ({ key: keyOf(event), value: event })),
    );
  }

  function addToNeo4j(pairs) {
    expectEvents(edgeEvents("upsert", pairs));
    return stack.neo4j.run(
      `UNWIND $pairs AS pair MERGE (a:Person {id: pair[0]}) MERGE (b:Person {id: pair[1]})
       MERGE (a)-[r:KNOWS]->(b) SET r.updatedAt = timestamp()`,
      { pairs },
    );
  }

  const suggestedInNeo4j = (id) =>
    stack.neo4j.run(
      `MATCH (:Person {id: $id})-[s:SUGGESTED]->(other)
       RETURN other.id AS id, s.lower AS lower, s.upper AS upper, s.score AS score ORDER BY s.rank`,
      { id },
    );

  /** The service has the expected graph, its lists hold against the oracle, and Neo4j has them all. */
  async function expectAgreement() {
    const { granch } = stack;
    const { nodeCount: nodes, edgeCount: edges, ids } = expected.graph;
    const sources = expect.arrayContaining([expect.objectContaining({ name: "kafka", events: sent })]);
    await expect
      .poll(granch.status, { timeout: 90_000 })
      .toMatchObject({ nodes, edges, sources, settled: true });
    const people = ids.filter((id) => id !== "");
    const lists = await Promise.all(people.map((id) => granch.neighbors(id)));
    expect(brokenPromises(expected, lists, { horizon: 4 })).toEqual([]);
    for (const person of people) {
      const { suggestions } = await granch.suggestions(person);
      expect(suggestions).not.toHaveLength(0);
      await expect
        .poll(() => suggestedInNeo4j(person))
        .toEqual(suggestions.map(({ id, lower, upper, score }) => ({ id, lower, upper, score })));
    }
  }

  beforeAll(async () => {
    const settings = Object.fromEntries(
      ["appendonly", "appendfsync", "maxmemory-policy"].map((name) => [
        name,
        flagOf(services.redis, `--${name}`),
      ]),
    );
    const starts = { redis: startRedis(settings), kafka: startKafka(), neo4j: startNeo4j() };
    const starting = Object.entries(starts).map(async ([name, start]) => {
      stack[name] = await start;
      stops.push(stack[name].stop);
    });
    await Promise.allSettled(starting);
    await Promise.all(starting);
    const { redis, kafka, neo4j } = stack;
    expect(await neo4j.run("MATCH (n:Person) RETURN n.id LIMIT 1"), "Neo4j must hold no Person").toEqual([]);
    stops.push(() => neo4j.run("MATCH (n:Person) DETACH DELETE n"));
    await kafka.topic({ name: topic, partitions: Number(flagOf(services.topics, "--partitions")) });
    await addToNeo4j(ring("n", 8));

    stack.env = {
      GRANCH_ADMIN_TOKEN: "only-for-tests",
      KAFKA_BROKERS: kafka.brokers.join(),
      NEO4J_URL: neo4j.connection.url,
      NEO4J_PASSWORD: neo4j.connection.password,
    };
    const here = { "--config": mountedConfig(), "--redis": redis.url, "--host": "127.0.0.1", "--port": 0 };
    const local = ({ command }) => command.map((word, at) => here[command[at - 1]] ?? word);
    stack.granch = await startGranch(local(services.granch), { env: stack.env });
    stops.push(stack.granch.stop);
    stack.worker = await startGranch(local(services.worker));
    stops.push(stack.worker.stop);
  });

  afterAll(async () => {
    for (const stop of stops.reverse()) await stop();
  });

  test("the server and the worker pass the image's health check", async () => {
    for (const { url } of [stack.granch, stack.worker]) {
      await expect.poll(async () => (await fetch(`${url}/readyz`)).status).toBe(200);
    }
  });

  test("friendships from Kafka and Neo4j form one graph, whose suggestions reach Neo4j", async () => {
    await sendToKafka(edgeEvents("upsert", [...ring("k", 8), ["k0", "n0"], ["k4", "n4"]]));
    await expectAgreement();
  });

  test("changes on both sides replace the written lists, and a scan spares Kafka's edges", async () => {
    await sendToKafka([...edgeEvents("delete", [["k1", "k2"]]), { op: "block", source: "n1", target: "n3" }]);
    await addToNeo4j([
      ["n2", "k6"],
      ["n0", "n2"],
    ]);
    await expectAgreement();

    await stack.neo4j.run("MATCH (:Person {id: 'n5'})-[r:KNOWS]-(:Person {id: 'n6'}) DELETE r");
    expectEvents(edgeEvents("delete", [["n5", "n6"]]));
    // A source scans when it starts, which saves waiting for the periodic scan.
    for (const [verb, state] of [
      ["pause", "paused"],
      ["resume", "running"],
    ]) {
      await stack.granch.request("POST", `/v1/sources/neo4j/${verb}`);
      await expect
        .poll(async () => (await stack.granch.status()).sources)
        .toContainEqual(expect.objectContaining({ name: "neo4j", state }));
    }
    await expectAgreement();
  });

  test("erased people leave the write-back, though Neo4j still holds the friendships of one", async () => {
    await sendToKafka([{ op: "erase", node: "k3" }]);
    await stack.granch.request("DELETE", "/v1/nodes/n7");
    expectEvents([{ op: "erase", node: "n7" }]);
    await sendToKafka(
      edgeEvents("upsert", [
        ["k2", "k5"],
        ["n6", "k7"],
      ]),
    );
    await expectAgreement();
    const traces = `MATCH (n:Person) WHERE n.id IN ['k3', 'n7']
      RETURN n.id AS id, COUNT { (n)-[:SUGGESTED]-() } AS written, COUNT { (n)-[:KNOWS]-() } AS friends`;
    await expect.poll(() => stack.neo4j.run(traces)).toEqual([{ id: "n7", written: 0, friends: 2 }]);
  });

  test("the server stops cleanly", async () => {
    await stack.granch.stop();
    expect(stack.granch.child.exitCode).toBe(0);
  });
});
