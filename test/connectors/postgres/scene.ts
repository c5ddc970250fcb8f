/** A running source on a database of its own, with a sink in memory. */
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { postgresConnector } from "../../../connectors/postgres/connector.js";
import { postgresSourceSchema } from "../../../connectors/postgres/settings.js";
import { startPostgres } from "../../servers/postgres.js";
import { memorySink } from "../memory-sink.js";

export const FRIENDSHIPS = `
  CREATE TABLE friendships (id serial PRIMARY KEY, user_id bigint, friend_id bigint, status text DEFAULT 'accepted', note text);
  INSERT INTO friendships (user_id, friend_id) VALUES (1, 2), (2, 3);`;

export const friendships = {
  table: "friendships",
  fields: { source: "user_id", target: "friend_id", op: "status" },
  ops: { accepted: "upsert", pending: "request" },
};

export const befriend = (a, b) => `INSERT INTO friendships (user_id, friend_id) VALUES (${a}, ${b});`;

/** One server for the tests of a `describe`. */
export function sharedServer(settings = {}) {
  const server = {};
  beforeAll(async () => void Object.assign(server, await startPostgres(settings)));
  afterAll(() => server.stop());
  return server;
}

export function sourceOn(database, settings = {}, sink = memorySink("postgres")) {
  const config = postgresSourceSchema.parse({
    type: "postgres",
    url: database.url,
    tables: [friendships],
    ...(settings.mode === "scan" && { everySeconds: 0.05 }),
    ...settings,
  });
  const connector = postgresConnector(config);
  let stopping = new AbortController();
  let running = Promise.resolve();
  const edges = () =>
    Array.from(sink.network.links.all(), (link) => [link.source, link.target].sort().join("-")).sort();
  const source = {
    sink,
    connector,
    edges,
    /** The message with which the last run failed. */
    failure: undefined,
    start() {
      stopping = new AbortController();
      source.failure = undefined;
      running = connector.run(sink, stopping.signal).catch(({ message }) => {
        source.failure = message;
      });
      return source;
    },
    stop() {
      stopping.abort();
      return running;
    },
    expectEdges: (...wanted) => expect.poll(() => source.failure ?? edges()).toEqual(wanted.sort()),
    copies: () => sink.logs.map(({ message }) => message).filter((message) => message.startsWith("copying")),
    check: async () => connector.check(await sink.cursors()),
    differences: () => connector.differences(sink),
    async confirm() {
      const { confirmed } = await sink.cursors();
      await sink.append({
        events: [],
        cursors: [{ key: "confirmed", from: confirmed, to: String(Date.now()) }],
      });
    },
  };
  onTestFinished(source.stop);
  return source;
}
