/** What keeps granch from reading or streaming the tables, each with the SQL that removes it. */
import { InputError } from "../../src/common/errors.js";
import type { Relation, Table } from "./catalog.js";
import { type Database, quote, select } from "./database.js";
import { type Names, publicationOf, slotOf } from "./slot.js";

export interface Obstacle {
  readonly message: string;
  readonly sql?: string;
  /** Whether a publication of the table makes the app's updates and deletes fail. */
  readonly breaksWrites?: boolean;
}

const distinct = (obstacles: Obstacle[]): Obstacle[] => [
  ...new Map(obstacles.map((one) => [one.message, one])).values(),
];

export function refuse(obstacles: readonly Obstacle[], otherwise = ""): void {
  if (obstacles.length === 0) return;
  const texts = obstacles.map(({ message, sql }) => (sql ? `${message} Run: ${sql}` : message));
  throw new InputError([...texts, otherwise].join(" ").trim());
}

export const roleOf = async (database: Database): Promise<string> =>
  (await select<{ role: string }>(database, "SELECT format('%I', current_user) AS role"))[0].role;

export async function readingObstacles(database: Database, tables: readonly Table[]): Promise<Obstacle[]> {
  const role = await roleOf(database);
  const found: Obstacle[] = [];
  for (const { name, read, hidesRows } of tables) {
    if (read.some(({ isReadable }) => !isReadable)) {
      const columns = read.map((column) => quote(column.name)).join(", ");
      found.push({
        message: `${role} may not read ${name}.`,
        sql: `GRANT SELECT (${columns}) ON ${name} TO ${role};`,
      });
    }
    if (hidesRows)
      found.push({
        message: `Row-level security may hide rows of ${name}.`,
        sql: `ALTER ROLE ${role} BYPASSRLS;`,
      });
  }
  return distinct(found);
}

function identityObstacle(
  { name, isFull, identity, uniqueIndex }: Relation,
  key: readonly string[],
): Obstacle[] {
  if (isFull || (identity && key.every((column) => identity.includes(column)))) return [];
  const fix = uniqueIndex && key.length === 0 ? `USING INDEX ${uniqueIndex}` : "FULL";
  return [
    {
      message: identity
        ? `The replica identity of ${name} lacks its table's key.`
        : `${name} has no replica identity, so publishing it would make the app's updates and deletes fail.`,
      sql: `ALTER TABLE ${name} REPLICA IDENTITY ${fix};`,
      breaksWrites: !identity,
    },
  ];
}

/** What is wrong with the tables themselves. */
export function tableObstacles(tables: readonly Table[]): Obstacle[] {
  const found = tables.flatMap((table): Obstacle[] => {
    const { name, kind, children, key, read } = table;
    const leaves = [table, ...children].filter((relation) => relation.kind !== "p");
    if (leaves.some((leaf) => leaf.kind !== "r"))
      return [{ message: `${name} is a view or has foreign rows, so it sends no changes.` }];
    return [
      ...leaves.flatMap((leaf) => identityObstacle(leaf, key)),
      // A partition's old rows are sent as its table's replica identity says.
      ...(kind === "p" ? identityObstacle(table, key).map((one) => ({ ...one, breaksWrites: false })) : []),
      ...(kind === "r" && children.length > 0 ? [{ message: `Other tables inherit from ${name}.` }] : []),
      ...leaves
        .filter(({ isLogged }) => !isLogged)
        .map((leaf) => ({
          message: `${leaf.name} is unlogged.`,
          sql: `ALTER TABLE ${leaf.name} SET LOGGED;`,
        })),
      ...read
        .filter(({ isGenerated }) => isGenerated)
        .map((column) => ({
          message: `The column ${quote(column.name)} of ${name} is generated, so it is not sent.`,
        })),
    ];
  });
  return distinct(found);
}

export const publishing = (publication: string, tables: readonly Table[]): string =>
  `CREATE PUBLICATION ${quote(publication)} FOR TABLE ${[...new Set(tables.map(({ name }) => name))].join(", ")} WITH (publish_via_partition_root = true);`;

/** A publication that the settings name is the user's, and granch does not alter it. */
async function givenPublicationObstacles(
  database: Database,
  publication: string,
  tables: readonly Table[],
): Promise<Obstacle[]> {
  const alter = `ALTER PUBLICATION ${quote(publication)}`;
  const { sendsAll, viaRoot } = (await publicationOf(database, publication)) ?? {};
  if (!sendsAll) {
    const sql = `${alter} SET (publish = 'insert, update, delete, truncate');`;
    return [{ message: `The publication ${publication} leaves out some kinds of change.`, sql }];
  }
  if (!viaRoot && tables.some(({ kind }) => kind === "p")) {
    const sql = `${alter} SET (publish_via_partition_root = true);`;
    return [{ message: `The publication ${publication} sends partitions under their own names.`, sql }];
  }
  // Before version 15 the view has neither `attnames` nor `rowfilter`.
  const published = await select<{ name: string; details: { attnames?: string[]; rowfilter?: string } }>(
    database,
    "SELECT format('%I.%I', schemaname, tablename) AS name, to_json(t) AS details FROM pg_publication_tables t WHERE pubname = $1",
    publication,
  );
  return tables.flatMap(({ name, read }) => {
    const { attnames, rowfilter } = published.find((one) => one.name === name)?.details ?? { attnames: null };
    const add = `${alter} ADD TABLE ${name};`;
    if (attnames === null) return { message: `The publication ${publication} lacks ${name}.`, sql: add };
    if (!rowfilter && read.every((column) => attnames?.includes(column.name) ?? true)) return [];
    const message = `The publication ${publication} leaves out rows or mapped columns of ${name}.`;
    return { message, sql: `${alter} DROP TABLE ${name}; ${add}` };
  });
}

const SERVER = `
  SELECT current_setting('wal_level') = 'logical' AS "isLogical", pg_is_in_recovery() AS "isReplica",
    current_setting('max_replication_slots')::int AS "mostSlots",
    (SELECT count(*)::int FROM pg_replication_slots WHERE NOT temporary) AS slots,
    has_database_privilege(current_database(), 'CREATE') AS "mayCreate",
    (SELECT rolsuper OR rolreplication FROM pg_roles WHERE rolname = current_user)
      OR coalesce(pg_has_role(to_regrole('rds_replication'), 'USAGE'), false) AS "mayReplicate"`;

export async function streamingObstacles(
  database: Database,
  tables: readonly Table[],
  names: Names,
): Promise<Obstacle[]> {
  type Server = Record<"isLogical" | "isReplica" | "mayCreate" | "mayReplicate", boolean> &
    Record<"mostSlots" | "slots", number>;
  const [server] = await select<Server>(database, SERVER);
  if (server.isReplica)
    return [{ message: "The server is a read replica, and granch streams only from a primary." }];
  const role = await roleOf(database);
  const found = tableObstacles(tables);
  if (!server.isLogical) {
    const message = "wal_level is not logical. Changing it takes a restart of PostgreSQL.";
    found.push({ message, sql: "ALTER SYSTEM SET wal_level = logical;" });
  }
  if (!server.mayReplicate)
    found.push({ message: `${role} may not replicate.`, sql: `ALTER ROLE ${role} REPLICATION;` });
  const needed = server.slots + ((await slotOf(database, names.slot)) ? 1 : 2);
  if (needed > server.mostSlots) {
    const message =
      "granch needs one replication slot, and a second during a copy. Adding slots takes a restart of PostgreSQL.";
    found.push({ message, sql: `ALTER SYSTEM SET max_replication_slots = ${needed};` });
  }
  const exists = (await publicationOf(database, names.publication)) !== undefined;
  if (exists && !names.ownsPublication)
    found.push(...(await givenPublicationObstacles(database, names.publication, tables)));
  if (!exists && !(server.mayCreate && tables.every(({ isOwned }) => isOwned))) {
    const name = names.ownsPublication ? "granch" : names.publication;
    const message = `${role} may not publish the tables. Have their owner do it once each has a replica identity, and set publication: ${name}.`;
    found.push({ message, sql: publishing(name, tables) });
  }
  return distinct(found);
}
