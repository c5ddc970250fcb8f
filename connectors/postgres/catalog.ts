/** What PostgreSQL's catalog says of the listed tables. Nothing here locks them. */
import { InputError } from "../../src/common/errors.js";
import { endColumns, kindsOf, usualKind } from "../tables/mapping.js";
import { inGraph, type Mapping } from "../tables/settings.js";
import { type Database, quote, select } from "./database.js";
import type { ListedTable } from "./settings.js";

export interface Column {
  readonly name: string;
  /** The type's own name, such as `int8`. For a domain, that of the type under it. */
  readonly type: string;
  readonly isGenerated: boolean;
  readonly isReadable: boolean;
}

/** A table, a partition of one, or a view. */
export interface Relation {
  readonly oid: number;
  /** Quoted, and with its schema. */
  readonly name: string;
  /** `pg_class.relkind` */
  readonly kind: string;
  readonly isLogged: boolean;
  readonly isOwned: boolean;
  readonly hidesRows: boolean;
  /** Whether a delete sends its whole row. */
  readonly isFull: boolean;
  /** The columns that a delete sends otherwise. */
  readonly identity: string[] | null;
  readonly primaryKey: string[] | null;
  /** An index that could be the replica identity. */
  readonly uniqueIndex: string | null;
  /** Changes when the rows are rewritten, which sends no changes. */
  readonly file: number;
  readonly columns: Column[];
}

export interface Table extends Relation {
  readonly mapping: Mapping;
  /** The name under which its rows are remembered. */
  readonly remembered: string;
  /** Its partitions, or the tables that inherit from it. */
  readonly children: readonly Relation[];
  /** Empty if nothing tells its rows apart. */
  readonly key: readonly string[];
  /** That of `fields.source` comes first. */
  readonly mapped: readonly Column[];
  /** The mapped columns and the key. No other column is selected or decoded. */
  readonly read: readonly Column[];
}

const indexColumns = (condition: string): string => `(
  SELECT json_agg(a.attname ORDER BY a.attname) FROM pg_index i JOIN pg_attribute a ON a.attrelid = i.indrelid
  WHERE i.indrelid = c.oid AND a.attnum = ANY ((i.indkey::int2[])[0:i.indnkeyatts - 1]) AND i.indisvalid AND ${condition})`;

const RELATIONS = `
  WITH RECURSIVE family AS (
    SELECT to_regclass($1)::oid AS oid, 0 AS depth
    UNION SELECT inhrelid, depth + 1 FROM pg_inherits JOIN family ON inhparent = oid)
  SELECT c.oid, format('%I.%I', n.nspname, c.relname) AS name, c.relkind AS kind, c.relfilenode AS file,
    c.relpersistence = 'p' AS "isLogged", pg_has_role(c.relowner, 'USAGE') AS "isOwned",
    row_security_active(c.oid) AS "hidesRows", c.relreplident = 'f' AS "isFull",
    ${indexColumns("i.indisprimary")} AS "primaryKey",
    ${indexColumns("i.indimmediate AND CASE c.relreplident WHEN 'd' THEN i.indisprimary WHEN 'i' THEN i.indisreplident END")} AS identity,
    (SELECT min(format('%I', x.relname)) FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid
      WHERE i.indrelid = c.oid AND i.indisunique AND i.indimmediate AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL
        AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attnum = ANY (i.indkey) AND NOT attnotnull)) AS "uniqueIndex",
    (SELECT coalesce(json_agg(json_build_object('name', a.attname, 'type', coalesce(base.typname, t.typname),
        'isGenerated', a.attgenerated <> '', 'isReadable', has_column_privilege(c.oid, a.attnum, 'SELECT')) ORDER BY a.attnum), '[]')
      FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN pg_type base ON base.oid = t.typbasetype
      WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped) AS columns
  FROM family JOIN pg_class c USING (oid) JOIN pg_namespace n ON n.oid = c.relnamespace ORDER BY depth, c.oid`;

/** The relation and then its children, or nothing if there is none of that name. */
export const relationsOf = (database: Database, name: string): Promise<Relation[]> =>
  select<Relation>(database, RELATIONS, name).catch((error) => {
    if (!/^(42602|42601|0A000)$/.test(error.code)) throw error;
    throw new InputError(
      `${JSON.stringify(name)} is no table's name (${error.message}). Quote it as in SQL.`,
    );
  });

/** Each setting of `fields` that is in use, with the column or the path that it names. */
function fieldsOf(mapping: Mapping): [setting: string, path: string][] {
  const { source, target, group, key: _, attributes = {}, ...optional } = mapping.fields;
  const ends = [usualKind(mapping), ...kindsOf(mapping)].flatMap((kind) => endColumns(kind, mapping));
  return [
    ...Object.entries({ source, target, group }).filter(([, path]) => ends.includes(path)),
    ...Object.entries(optional).filter(([, path]) => path !== undefined),
    ...Object.values(attributes).map((path): [string, string] => ["attributes", path]),
  ];
}

function columnFor({ name: table, columns }: Relation, setting: string, path: string): Column {
  const column =
    columns.find(({ name }) => name === path) ??
    columns.find(({ name, type }) => type.startsWith("json") && path.startsWith(`${name}.`));
  if (column) return column;
  const names = columns.map(({ name }) => quote(name)).join(", ");
  throw new InputError(
    `The table ${table} has no column ${quote(path)}, which fields.${setting} names. Its columns are ${names}. Correct the setting, or restore the column. The graph stays as it is until then.`,
  );
}

async function describeOne(database: Database, listed: ListedTable, directed: boolean): Promise<Table> {
  const [relation, ...children] = await relationsOf(database, listed.table);
  if (relation === undefined) {
    throw new InputError(
      `The table ${listed.table} does not exist. Write its name as in SQL, with its schema, and with capitals in double quotes, as in table: 'app."Follow"'.`,
    );
  }
  const mapping = {
    ...inGraph(listed, directed),
    unclearDeleteFix: "The next comparison with the table mends this.",
  };
  const mapped = [...new Set(fieldsOf(mapping).map(([setting, path]) => columnFor(relation, setting, path)))];
  // A key is not unique among the tables that inherit it.
  const ownKey =
    relation.kind === "r" && children.length > 0 ? null : (relation.identity ?? relation.primaryKey);
  const key = ownKey ?? mapping.fields.key ?? [];
  const read = [...new Set([...mapped, ...key.map((name) => columnFor(relation, "key", name))])];
  const remembered = `${relation.name} as ${mapping.meaning}${mapping.pairNeeds === "both" ? " of both" : ""}`;
  return { ...relation, mapping, remembered, children, key, mapped, read };
}

/** Rejects, naming the table and the column, if the settings do not fit the database. */
export async function describe(
  database: Database,
  listed: readonly ListedTable[],
  directed: boolean,
): Promise<Table[]> {
  const tables: Table[] = [];
  for (const one of listed) {
    const table = await describeOne(database, one, directed);
    let { remembered } = table;
    while (tables.some((other) => other.remembered === remembered)) remembered += " again";
    tables.push({ ...table, remembered });
  }
  return tables;
}
