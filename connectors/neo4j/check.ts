/** What can be known of a configuration without reading the graph. */
import type { Plan, ResultSummary } from "neo4j-driver";
import { InputError } from "../../src/common/errors.js";
import type { Finding } from "../connector.js";
import { checkCdc } from "./cdc.js";
import { nodePattern, patternOf, quote, subquery } from "./cypher.js";
import type { Database } from "./database.js";
import { inTimeOrder } from "./event-rows.js";
import type { End, Reading } from "./facts.js";
import { READ_ONLY, unknownNames } from "./failures.js";
import { readingsOf } from "./readings.js";
import type { Neo4jSource } from "./settings.js";

async function planOf(database: Database, query: string): Promise<ResultSummary> {
  const summary = await database.stream(`EXPLAIN ${query}`, { since: 0n }, () => {});
  if (summary.queryType !== "r") throw new InputError(READ_ONLY);
  return summary;
}

/** The types that each relationship pattern in a plan allows; none stands for all. */
function patternsOf(plan: Plan): string[][] {
  const details = /Expand|Relationship|Shortest/.test(plan.operatorType)
    ? (plan.arguments.Details ?? "")
    : "";
  const patterns = [...details.matchAll(/\)<?-(?:\[((?:`[^`]*`|[^\]`])*)\])?->?\(/g)].map(([, inside = ""]) =>
    [...inside.matchAll(/[:|](?:`((?:[^`]|``)*)`|([^|*`( ]+))/g)].map(
      ([, quoted, plain]) => plain ?? quoted.replaceAll("``", "`"),
    ),
  );
  return [...patterns, ...plan.children.flatMap(patternsOf)];
}

/** Refuses a user's query that can match the written lists, which would turn suggestions into friends. */
export async function refuseFeedback(database: Database, { mapping, writeBack }: Neo4jSource): Promise<void> {
  if (!mapping.query || !writeBack) return;
  const { plan } = await planOf(database, mapping.query);
  if (
    plan &&
    patternsOf(plan).some((types) => types.length === 0 || types.includes(writeBack.relationship))
  ) {
    throw new InputError(
      `mapping.query can match the ${writeBack.relationship} relationships of the write-back. ` +
        "Give each of its relationship patterns other types, as in -[:KNOWS]-.",
    );
  }
}

async function missingIndex(
  database: Database,
  entity: "NODE" | "RELATIONSHIP",
  on: string,
  property: string,
): Promise<boolean> {
  const indexes = await database.read(
    `SHOW RANGE INDEXES WHERE entityType = $entity AND labelsOrTypes = [$on] AND properties = [$property]`,
    { entity, on, property },
  );
  return indexes.length === 0;
}

async function* timestampFindings(
  database: Database,
  { mapping, follow: { timestampProperty } }: Neo4jSource,
  { link }: Reading,
): AsyncGenerator<Finding> {
  if (timestampProperty === undefined) return;
  const at = `${link ? "r" : "n"}.${quote(timestampProperty)}`;
  const on = link ? `${link.type} relationship` : `${mapping.label} node`;
  const [sample] = await database.read(
    `MATCH ${link ? patternOf(link, "r", "->") : nodePattern("n", mapping)} WHERE ${at} IS NOT NULL WITH ${at} AS at LIMIT 1000
     RETURN count(at) AS stamped, count(CASE WHEN at >= 0 OR at >= datetime({epochMillis: 0}) THEN 1 END) AS usable`,
  );
  if (sample.usable === 0n) {
    const fault =
      sample.stamped === 0n ? `is on no ${on}` : `is not a Unix time or a zoned datetime on any ${on}`;
    yield {
      level: "warning",
      message: `follow.timestampProperty ${fault}, so only scans find changes.`,
      fix: `With each change, SET ${at} = timestamp().`,
    };
  }
  if (
    await missingIndex(
      database,
      link ? "RELATIONSHIP" : "NODE",
      link?.type ?? mapping.label,
      timestampProperty,
    )
  ) {
    yield {
      level: "warning",
      message: `follow.timestampProperty has no index, so each poll reads every ${on}.`,
      fix: `CREATE INDEX FOR ${link ? `()-[r:${quote(link.type)}]-()` : nodePattern("n", mapping)} ON (${at})`,
    };
  }
}

/** Yields what it finds, and rejects at the first fault that would stop the source. */
export async function* findings(database: Database, config: Neo4jSource): AsyncGenerator<Finding> {
  const { mapping, follow, writeBack } = config;
  await database.now();
  yield { level: "ok", message: `Neo4j at ${config.url} answers for the database ${config.database}.` };
  if (follow.cdc) await checkCdc(database, mapping);
  if (follow.eventsQuery) {
    // A column that no event has needed yet is no fault, so unknown properties are passed over.
    const names = unknownNames(await planOf(database, inTimeOrder(follow.eventsQuery)));
    for (const name of names.filter((any) => !any.startsWith("Neo4j has no property"))) {
      const fix = "Check follow.eventsQuery, unless no event has been written yet.";
      yield { level: "warning", message: `${name}.`, fix };
    }
  }
  await refuseFeedback(database, config);
  if (mapping.query) {
    await planOf(database, `${subquery(mapping.query)} RETURN source, target`);
  }
  // Whether edges have a direction changes no scan.
  const readings = Object.values(readingsOf(config, false)).flat();
  const needed = readings.map(({ query }) => query);
  if (writeBack?.createNodes === false) {
    needed.push(`MATCH ${nodePattern("n", mapping)} RETURN n.${quote(mapping.idProperty)}`);
  }
  const unknown = new Set<string>();
  for (const query of needed)
    for (const name of unknownNames(await planOf(database, query))) unknown.add(name);
  for (const name of unknown) {
    yield { level: "warning", message: `${name}.`, fix: "Check the mapping, or load the data." };
  }
  for (const reading of readings) yield* timestampFindings(database, config, reading);
  const lookedUp: End[] = follow.cdc ? [mapping, ...(mapping.groups ?? [])] : writeBack ? [mapping] : [];
  for (const end of lookedUp) {
    if (!(await missingIndex(database, "NODE", end.label, end.idProperty))) continue;
    yield {
      level: "warning",
      message: `idProperty has no index, so finding ${end.label} nodes by id reads them all.`,
      fix: `CREATE CONSTRAINT FOR ${nodePattern("n", end)} REQUIRE n.${quote(end.idProperty)} IS UNIQUE`,
    };
  }
}
