import type { Neo4jSource } from "../../config/neo4j.js";
import type { Sink } from "../connector.js";
import { friendship, MARK, quote } from "./cypher.js";
import type { Database, Row } from "./database.js";
import { edgesOf, mirror, type Skip } from "./edges.js";
import type { Follower } from "./follower.js";

/** A row for each changed relationship, with the weights of all that join its pair. */
function changedQuery({ mapping }: Neo4jSource, timestampProperty: string): string {
  const at = `changed.${quote(timestampProperty)}`;
  const id = quote(mapping.idProperty);
  const weight = mapping.weightProperty ? `coalesce(r.${quote(mapping.weightProperty)}, 1)` : "1";
  const from = (since: string): string =>
    `MATCH ${friendship(mapping, "changed", "->")} WHERE ${at} >= ${since} RETURN a, b`;
  // Each half matches only its own kind of timestamp. With OR instead, Neo4j reads the whole index.
  return `CALL { ${from("$since")} UNION ALL ${from("datetime({epochMillis: $since})")} }
    RETURN a.${id} AS source, b.${id} AS target,
      [${friendship(mapping, "r", "-")} WHERE r.${MARK} IS NULL | ${weight}] AS weights`;
}

/**
 * Polls a timestamp. Every poll reads the overlap again and appends only what differs. It stores no
 * position: each start scans anyway, for the deletes that happened while nobody looked.
 */
export function followTimestamps(database: Database, config: Neo4jSource, sink: Sink, skip: Skip): Follower {
  const { timestampProperty, overlapSeconds } = config.follow;
  let polledAt = 0;
  const spread = ({ weights, ...pair }: Row): Row[] =>
    (weights as unknown[]).map((weight) => ({ ...pair, weight }));
  return {
    resume: async () => false,
    async restart(scan) {
      polledAt = await database.now();
      await scan();
    },
    async step() {
      if (timestampProperty === undefined) return "idle";
      const now = await database.now();
      const since = BigInt(Math.floor(polledAt - overlapSeconds * 1000));
      await database.stream(changedQuery(config, timestampProperty), { since }, (rows) =>
        mirror(sink, edgesOf(rows.flatMap(spread), skip).values()),
      );
      polledAt = now;
      return "idle";
    },
  };
}
