import { randomUUID } from "node:crypto";
import { expect, onTestFinished } from "vitest";
import { neo4jConnector } from "../../../connectors/neo4j/connector.js";
import { neo4jSourceSchema } from "../../../connectors/neo4j/settings.js";
import { personOf } from "../../../src/network/person.js";
import { memorySink } from "../memory-sink.js";

/**
 * A test's own corner of the database. In `cypher` and in configured queries, `:P` stands for its label
 * and `:K` for its type of friendships. `:G` is another label, and `:R`, `:B` and `:M` are other types.
 */
export function scene(server, overrides = {}) {
  const suffix = randomUUID().replaceAll("-", "");
  const [label, relationship] = [`P${suffix}`, `K${suffix}`];
  const own = (query) => query.replace(/:([PKRBMG])\b/g, `:$1${suffix}`);
  const cypher = (query, parameters = {}) => server.run(own(query), parameters);
  onTestFinished(async () => {
    await cypher(`MATCH (n:P|G${suffix}) DETACH DELETE n`);
    await cypher("MATCH (page:GranchKnown {label: $label}) DELETE page", { label });
  });
  const { mapping = {}, follow = {}, directed = false, ...rest } = overrides;
  const config = neo4jSourceSchema.parse({
    type: "neo4j",
    ...server.connection,
    mapping: {
      label,
      ...(!mapping.query && { relationship }),
      ...JSON.parse(JSON.stringify(mapping), (_, value) =>
        typeof value === "string" ? own(value).replace(/^:/, "") : value,
      ),
    },
    follow: {
      pollSeconds: 0.02,
      reconcileSeconds: 0,
      ...follow,
      ...(follow.eventsQuery && { eventsQuery: own(follow.eventsQuery) }),
    },
    ...rest,
  });
  const sink = memorySink("neo4j");
  sink.network.configure({ directed });

  /** Runs the source until the returned function is called or the test ends. */
  function start(run = neo4jConnector(config).run) {
    const controller = new AbortController();
    sink.health = { state: "starting" };
    const running = run(sink, controller.signal);
    const stop = () => {
      controller.abort();
      return running;
    };
    onTestFinished(stop);
    return stop;
  }

  const until = (state) => expect.poll(() => sink.health).toMatchObject({ state });

  return {
    config,
    sink,
    cypher,
    own,
    start,
    until,
    /** Starts the source, lets it scan, and stops it. */
    async scan() {
      const stop = start();
      await until("running");
      await stop();
    },
    /** Creates relationships from `[source, target, properties]`, and the people that they need. */
    link: (...rows) =>
      cypher(
        `UNWIND $rows AS row MERGE (a:P {id: row[0]}) MERGE (b:P {id: row[1]})
         CREATE (a)-[r:K]->(b) SET r = coalesce(row[2], {}), r.at = coalesce(row[2].at, timestamp())`,
        { rows },
      ),
    /** The graph as `{ "a b": weight }`. */
    edges() {
      const { graph } = sink.network;
      const edges = {};
      graph.forEachLink((u, v, weight) => {
        const pair = [graph.ids[u], graph.ids[v]];
        edges[(directed ? pair : pair.sort()).join(" ")] = weight;
      });
      return edges;
    },
    person: (id) => personOf(sink.network, id),
    /** Answers the source's question, as the service does. */
    async confirm() {
      const from = (await sink.cursors()).confirmed;
      await sink.append({ events: [], cursors: [{ key: "confirmed", from, to: String(Date.now()) }] });
    },
    /** Applies events as another source would. */
    fromElsewhere: (...events) =>
      sink.network.apply({ version: sink.network.version + 1, origin: "api", events }),
  };
}

/** Runs `action` before the sink's next append, which fails if the action throws. */
export function beforeNextAppend(sink, action) {
  const { append } = sink;
  sink.append = async (batch) => {
    sink.append = append;
    await action();
    return append(batch);
  };
}
