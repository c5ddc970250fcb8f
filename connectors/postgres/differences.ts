/** For `granch verify`: builds a second network from the tables alone, and compares the two fact by fact. */
import { idsOf } from "../../src/network/events.js";
import { Network } from "../../src/network/network.js";
import type { Statement } from "../../src/network/source-rows/events.js";
import type { Reading } from "../connector.js";
import { describe } from "./catalog.js";
import type { Database } from "./database.js";
import { holds } from "./facts.js";
import { readingObstacles, refuse } from "./obstacles.js";
import { BEGIN, openTables } from "./read-tables.js";
import type { PostgresSource } from "./settings.js";
import { TableRows } from "./table-rows.js";

function textOf(says: Statement, directed: boolean): string {
  const ids = idsOf(says).map((id) => JSON.stringify(id));
  switch (says.op) {
    case "upsert":
      return directed
        ? `the follow from ${ids.join(" to ")}`
        : `the friendship of ${ids.sort().join(" and ")}`;
    case "join":
      return `the membership of ${ids[0]} in ${JSON.stringify(says.group)}`;
    case "add-node":
      return `the person ${ids[0]}`;
    case "set":
      return `an attribute of ${ids[0]}`;
    case "opt-out":
      return `the opt-out of ${ids[0]}`;
    default:
      return `the ${says.op === "dismiss" ? "dismissal" : says.op} from ${ids.join(" to ")}`;
  }
}

/** Attributes are compared at once, since remembered rows lack their values. */
async function networkOf(
  database: Database,
  config: PostgresSource,
  actual: Network,
  differs: (says: Statement) => void,
) {
  const { directed } = actual.graph;
  const expected = new Network();
  expected.configure({ directed });
  const tables = await describe(database, config.tables, directed);
  refuse(await readingObstacles(database, tables));
  await database.query(BEGIN);
  for (const { rows, pages } of await openTables(
    database,
    tables.map((table) => new TableRows(table)),
  )) {
    for await (const page of pages) {
      const events = page.flatMap((row) => rows.written(row).events);
      for (const event of events) {
        const says = event.op === "row" ? event.says : event;
        if (says?.op === "set" && !holds(actual, says)) differs(says);
      }
      const stating = events.filter((event) => event.op === "row" && event.says !== undefined);
      expected.apply({ version: expected.version + 1, origin: config.name, events: stating });
    }
  }
  return expected;
}

export async function differences(
  database: Database,
  config: PostgresSource,
  reading: Reading,
): Promise<string[]> {
  const { network: actual } = reading;
  const found = new Set<string>();
  const note = (says: Statement, how: string): void => {
    if (!actual.namesErased(says)) found.add(`${textOf(says, actual.graph.directed)} ${how}`);
  };
  await reading.caughtUp();
  const expected = await networkOf(database, config, actual, (says) =>
    note(says, "has another value in the tables"),
  );
  await reading.caughtUp();
  const compare = (says: Statement): void => {
    const isInTables = holds(expected, says);
    if (says.op !== "set" && isInTables !== holds(actual, says))
      note(says, isInTables ? "is in the tables, but not in granch" : "is in granch, but not in the tables");
  };
  for (const { rows } of [expected, actual]) {
    for (const table of rows.tablesOf(config.name))
      for (const says of rows.statements(config.name, table)) compare(says);
  }
  for (const { source, target, weight, origin } of actual.links.all()) {
    if (origin !== config.name) continue;
    const says = { op: "upsert", source, target } as const;
    const wanted = expected.links.get(source, target)?.weight;
    if (wanted === undefined) compare(says);
    else if (wanted !== weight) note(says, `weighs ${weight} in granch, and ${wanted} in the tables`);
  }
  return [...found];
}
