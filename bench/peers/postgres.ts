/** The query that one would write instead of running granch: count mutual friends in PostgreSQL. */
import pg from "pg";
import { startPostgres } from "../../test/servers/postgres.js";
import type { Edge } from "../support.js";

/** An index-only scan for each friend, and one hashed look-up to leave the friends out. */
const SUGGESTIONS = `
  SELECT theirs.friend AS id, count(*) AS mutuals
  FROM friendships mine JOIN friendships theirs ON theirs.person = mine.friend
  WHERE mine.person = $1
  GROUP BY theirs.friend
  HAVING theirs.friend <> $1 AND theirs.friend NOT IN (SELECT friend FROM friendships WHERE person = $1)
  ORDER BY mutuals DESC, id LIMIT 10`;
const BOTH_WAYS = "SELECT * FROM unnest($1::int[] || $2::int[], $2::int[] || $1::int[])";
const ADD = `INSERT INTO friendships ${BOTH_WAYS} ON CONFLICT DO NOTHING`;
const CHANGE = `WITH added AS (${ADD})
  DELETE FROM friendships USING (${BOTH_WAYS.replaceAll("$1", "$3").replaceAll("$2", "$4")}) AS gone(person, friend)
  WHERE friendships.person = gone.person AND friendships.friend = gone.friend`;
/** The table fits the default cache. Commits do not wait for the disk, as those of the benchmark's Redis do not. */
const SETTINGS =
  "-c jit=off -c work_mem=64MB -c random_page_cost=1.1 -c synchronous_commit=off -c max_parallel_workers_per_gather=0";

const columnsOf = (edges: readonly Edge[]): string[][] => [edges.map(([a]) => a), edges.map(([, b]) => b)];

/** Ids must be whole numbers. */
export async function startSqlPeer(edges: readonly Edge[], readers: number) {
  const server = await startPostgres();
  const address = {
    host: "127.0.0.1",
    port: server.port,
    user: "app",
    database: "postgres",
    options: SETTINGS,
  };
  const [writer, ...clients] = Array.from({ length: 1 + readers }, () => new pg.Client(address));
  await Promise.all([writer, ...clients].map((client) => client.connect()));
  await writer.query("CREATE TABLE friendships (person int, friend int, PRIMARY KEY (person, friend))");
  await writer.query(ADD, columnsOf(edges));
  await writer.query("CLUSTER friendships USING friendships_pkey");
  return {
    vacuum: () => writer.query("VACUUM ANALYZE friendships"),
    write: (added: readonly Edge[], removed: readonly Edge[]) =>
      writer.query({ name: "change", text: CHANGE, values: [...columnsOf(added), ...columnsOf(removed)] }),
    read: async (reader: number, id: string): Promise<{ id: number; mutuals: string }[]> =>
      (await clients[reader].query({ name: "suggestions", text: SUGGESTIONS, values: [id] })).rows,
    async stop(): Promise<void> {
      await Promise.all([writer, ...clients].map((client) => client.end()));
      await server.stop();
    },
  };
}
