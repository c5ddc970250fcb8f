import { SMALLEST_MILLISECONDS } from "../../src/common/time.js";
import { attributeColumns, endColumns, MARK, measuresOf, nodePattern, patternOf, quote } from "./cypher.js";
import type { Row } from "./database.js";
import { factsOf, mirror, type Reading } from "./facts.js";
import type { Follower, Following } from "./follower.js";
import type { Neo4jSource } from "./settings.js";

/** A row for each changed person, or for each changed relationship with all that join its pair. */
function changedQuery({ mapping }: Neo4jSource, { link, properties = [] }: Reading, stamp: string): string {
  const at = `${link ? "changed" : "a"}.${quote(stamp)}`;
  const pattern = link ? patternOf(link, "changed", "->") : nodePattern("a", mapping);
  // Each part matches only its own kind of timestamp. With OR instead, Neo4j reads the whole index.
  const parts = [
    "$since",
    `$since / 1000 AND ${at} < ${SMALLEST_MILLISECONDS}`,
    "datetime({epochMillis: $since})",
  ].map((since) => `MATCH ${pattern} WHERE ${at} >= ${since} RETURN ${link ? "a, b" : "a"}`);
  const changed = `CALL { ${parts.join(" UNION ALL ")} }`;
  if (!link) return `${changed} RETURN ${attributeColumns(mapping, properties)}`;
  const measures = measuresOf(link).map(([column, value]) => `${column}: ${value}`);
  return `${changed} RETURN ${endColumns(link)},
    [${patternOf(link, "r", link.symmetric ? "-" : "->")} WHERE r.${MARK} IS NULL | {${measures.join(", ")}}] AS parallel`;
}

const spread = ({ parallel = [{}], ...row }: Row): Row[] =>
  (parallel as Row[]).map((one) => ({ ...row, ...one }));

/**
 * Polls a timestamp. Every poll reads the overlap again and appends only what differs. It stores no
 * position: each start scans anyway, for the deletes that happened while nobody looked.
 */
export function followTimestamps({ database, config, sink, relations, skip }: Following): Follower {
  const { timestampProperty, overlapSeconds } = config.follow;
  let polledAt = 0;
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
      for (const relation of relations) {
        for (const reading of relation.readings) {
          await database.stream(changedQuery(config, reading, timestampProperty), { since }, (rows) =>
            mirror(sink, relation, factsOf(relation, reading, rows.flatMap(spread), skip).values()),
          );
        }
      }
      polledAt = now;
      return "idle";
    },
  };
}
