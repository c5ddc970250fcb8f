import { SMALLEST_MILLISECONDS } from "../../src/common/time.js";
import { attributeColumns, endColumns, MARK, measuresOf, nodePattern, patternOf, quote } from "./cypher.js";
import type { Database, Row } from "./database.js";
import { factsOf, mirror, type Reading } from "./facts.js";
import type { Follower, Following } from "./follower.js";
import type { Neo4jSource } from "./settings.js";

/** Nodes of one label or relationships of one type, whose timestamp tells of a change. */
export interface Stamped {
  readonly entity: "NODE" | "RELATIONSHIP";
  /** The label or the type. */
  readonly on: string;
  /** It matches the reading's `a` and `b`, and the stamped one as `variable`. */
  readonly pattern: string;
  readonly variable: string;
}

/** None for a query of the user's own, which only scans run. */
function stampedIn({ mapping }: Neo4jSource, { link, properties }: Reading): Stamped[] {
  if (properties)
    return [{ entity: "NODE", on: mapping.label, pattern: nodePattern("a", mapping), variable: "a" }];
  if (!link) return [];
  const stamped = link.types.map(
    (on): Stamped => ({
      entity: "RELATIONSHIP",
      on,
      pattern: patternOf({ ...link, types: [on] }, "r", "->"),
      variable: "r",
    }),
  );
  if (link.endProperties?.length)
    stamped.push({ entity: "NODE", on: link.to.label, pattern: patternOf(link, "", "->"), variable: "b" });
  return stamped;
}

/** Each label and type once. */
export function allStamped(config: Neo4jSource, readings: readonly Reading[]): Stamped[] {
  const all = readings.flatMap((reading) => stampedIn(config, reading));
  return [...new Map(all.map((stamped) => [stamped.entity + stamped.on, stamped])).values()];
}

/** A warning if some timestamps are of a type that polls cannot compare, such as `localdatetime()` or text. */
export async function unseenStamps(
  database: Database,
  property: string,
  { entity, on, pattern, variable }: Stamped,
): Promise<{ message: string; fix: string } | undefined> {
  const at = `${variable}.${quote(property)}`;
  const [found] = await database.read(
    `MATCH ${pattern} WHERE ${at} IS NOT NULL AND coalesce(${at} >= 0, ${at} >= datetime({epochMillis: 0})) IS NULL
     RETURN 1 LIMIT 1`,
  );
  return (
    found && {
      message: `follow.timestampProperty is not a Unix time or a zoned datetime on some ${on} ${entity.toLowerCase()}s, so only scans find their changes.`,
      fix: `With each change, SET ${at} = timestamp().`,
    }
  );
}

/** A row for each changed person, or for each changed relationship with all that join its pair. */
function changedQuery(config: Neo4jSource, reading: Reading, stamp: string): string | undefined {
  const { link, properties = [] } = reading;
  // Each part matches only its own kind of timestamp. With OR instead, Neo4j reads the whole index.
  const parts = stampedIn(config, reading).flatMap(({ pattern, variable }) => {
    const at = `${variable}.${quote(stamp)}`;
    return [
      "$since",
      `$since / 1000 AND ${at} < ${SMALLEST_MILLISECONDS}`,
      "datetime({epochMillis: $since})",
    ].map((since) => `MATCH ${pattern} WHERE ${at} >= ${since} RETURN ${link ? "a, b" : "a"}`);
  });
  if (parts.length === 0) return undefined;
  const changed = `CALL { ${parts.join(" UNION ALL ")} }`;
  if (!link) return `${changed} RETURN ${attributeColumns(config.mapping, properties)}`;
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
          const query = changedQuery(config, reading, timestampProperty);
          if (query === undefined) continue;
          await database.stream(query, { since }, (rows) =>
            mirror(sink, relation, factsOf(relation, reading, rows.flatMap(spread), skip).values()),
          );
        }
      }
      polledAt = now;
      return "idle";
    },
  };
}
