/** What can be known of a configuration without reading the graph. */
import type { Plan, ResultSummary } from "neo4j-driver";
import { InputError } from "../../src/common/errors.js";
import type { Finding } from "../connector.js";
import { checkCdc } from "./cdc.js";
import { nodePattern, quote, subquery } from "./cypher.js";
import type { Database } from "./database.js";
import { inTimeOrder } from "./event-rows.js";
import type { End } from "./facts.js";
import { READ_ONLY, unknownNames } from "./failures.js";
import { readingsOf } from "./readings.js";
import type { Neo4jSource } from "./settings.js";
import { allStamped, type Stamped, unseenStamps } from "./timestamps.js";

async function planOf(database: Database, query: string): Promise<ResultSummary> {
  const summary = await database.stream(`EXPLAIN ${query}`, { since: 0n, statuses: [] }, () => {});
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
  property: string,
  stamped: Stamped,
): AsyncGenerator<Finding> {
  const { entity, on, pattern, variable } = stamped;
  const at = `${variable}.${quote(property)}`;
  const kind = `${on} ${entity.toLowerCase()}`;
  const unseen = await unseenStamps(database, property, stamped);
  if (unseen) yield { level: "warning", ...unseen };
  else if ((await database.read(`MATCH ${pattern} WHERE ${at} IS NOT NULL RETURN 1 LIMIT 1`)).length === 0) {
    yield {
      level: "warning",
      message: `follow.timestampProperty is on no ${kind}, so only scans find changes.`,
      fix: `With each change, SET ${at} = timestamp().`,
    };
  }
  if (await missingIndex(database, entity, on, property)) {
    const one = `${variable}:${quote(on)}`;
    yield {
      level: "warning",
      message: `follow.timestampProperty has no index, so each poll reads every ${kind}.`,
      fix: `CREATE INDEX FOR ${entity === "NODE" ? `(${one})` : `()-[${one}]-()`} ON (${at})`,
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
  if (follow.timestampProperty !== undefined) {
    for (const stamped of allStamped(config, readings))
      yield* timestampFindings(database, follow.timestampProperty, stamped);
  }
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
