/** Keeps a table of suggestions, one row for each entry of each list. */
import type { ListWriter, WrittenList } from "../connector.js";
import { describe, relationsOf } from "./catalog.js";
import { close, connect, type Database, explain, select, withDatabase } from "./database.js";
import { type Obstacle, refuse, roleOf } from "./obstacles.js";
import type { PostgresSource } from "./settings.js";

const COLUMNS = ["user_id", "rank", "suggested_id", "score", "mutual_count"];
const OWNERS_PER_PAGE = 5000;
const LOCK_NOT_AVAILABLE = "55P03";

const isWhole = (bits: number) => (id: string) =>
  /^(0|-?[1-9]\d{0,18})$/.test(id) && BigInt.asIntN(bits, BigInt(id)) === BigInt(id);

/** Whether a column of each type gives this id back as it is. Other ids, such as some from the API, are not written. */
const FITS: Record<string, (id: string) => boolean> = {
  int2: isWhole(16),
  int4: isWhole(32),
  int8: isWhole(64),
  numeric: (id) => /^(0|-?[1-9]\d*)$/.test(id),
  uuid: (id) => /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(id),
  text: (id) => !id.includes("\0"),
};

/** A write waited for a row that it could not skip, such as a user whom a foreign key of the table points to. */
class RowLocked extends Error {}

interface Target {
  readonly database: Database;
  /** Undefined while the table does not exist. */
  readonly name?: string;
  /** The ids' type, a key of `FITS`. */
  readonly type: string;
}

type Entry = [user: string, rank: number, suggested: string, score: number | null, mutualCount: number];

const idType = (type: string | undefined): string =>
  type !== undefined && Object.hasOwn(FITS, type) ? type : "text";

async function creating(config: PostgresSource, table: string): Promise<string> {
  const [{ mapped, mapping }] = await withDatabase(config.url, (source) =>
    describe(source, config.tables.slice(0, 1), true),
  );
  const type = idType(mapped.find(({ name }) => name === mapping.fields.source)?.type);
  return `CREATE TABLE ${table} (user_id ${type} NOT NULL, rank int NOT NULL, suggested_id ${type} NOT NULL, score float8, mutual_count int NOT NULL, PRIMARY KEY (user_id, rank)); CREATE INDEX ON ${table} (suggested_id);`;
}

export async function writingObstacles(
  database: Database,
  config: PostgresSource,
  table: string,
): Promise<Obstacle[]> {
  const [relation] = await relationsOf(database, table);
  const role = await roleOf(database);
  const [{ isReplica, mayWrite }] = await select<Record<string, boolean>>(
    database,
    `SELECT pg_is_in_recovery() AS "isReplica", CASE WHEN to_regclass($1) IS NULL
       THEN has_schema_privilege(coalesce((parse_ident($1))[cardinality(parse_ident($1)) - 1], current_schema()), 'CREATE')
       ELSE (SELECT bool_and(has_table_privilege(to_regclass($1), p)) FROM unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) p) END AS "mayWrite"`,
    table,
  );
  if (isReplica) return [{ message: "The server is a read replica. Set writeBack.url to the primary." }];
  const missing = COLUMNS.filter((column) => relation?.columns.every(({ name }) => name !== column));
  if (missing.length > 0)
    return [
      {
        message: `${relation.name} lacks ${missing.join(", ")}. Set writeBack.table to a table that does not exist yet.`,
      },
    ];
  if (mayWrite) return [];
  const grant = `GRANT SELECT, INSERT, UPDATE, DELETE ON ${table} TO ${role};`;
  const sql = relation ? grant : `${await creating(config, table)} ${grant}`;
  return [{ message: `${role} may not ${relation ? "write" : "create"} ${table}.`, sql }];
}

/** What has to change so that the table holds these lists. */
async function changesFor(
  { database, name, type }: Target,
  lists: readonly WrittenList[],
  skipBoundsOnly: boolean,
) {
  const fits = FITS[type];
  const owners = lists.filter(({ node }) => fits(node));
  const text = `SELECT user_id::text, rank::int, suggested_id::text, score::float8, mutual_count::int FROM ${name} WHERE user_id = ANY ($1::${type}[])`;
  const values = [owners.map(({ node }) => node)];
  const held: Entry[] = name ? (await database.query<Entry>({ text, values, rowMode: "array" })).rows : [];
  const placeOf = ([user, rank]: Entry): string => `${rank} ${user}`;
  const surplus = new Map(held.map((entry) => [placeOf(entry), entry]));
  const written = owners
    .flatMap(({ node, entries }) =>
      entries
        .filter(({ id }) => fits(id))
        .map(({ id, score, mutualCount }, i): Entry => [node, i + 1, id, score ?? null, mutualCount ?? 0]),
    )
    .filter((entry) => {
      const old = surplus.get(placeOf(entry));
      surplus.delete(placeOf(entry));
      return !old?.every((value, i) => value === entry[i] || (skipBoundsOnly && COLUMNS[i] === "score"));
    });
  return { held, written, removed: [...surplus.values()] };
}

const ownersOf = (entries: readonly Entry[]): string[] => [...new Set(entries.map(([user]) => user))];
const columnsOf = (entries: readonly Entry[], count: number): unknown[][] =>
  Array.from({ length: count }, (_, i) => entries.map((entry) => entry[i]));

/** Returns the people whose rows another transaction has locked. Their lists stay as they are. */
async function replace(
  target: Target,
  lists: readonly WrittenList[],
  skipBoundsOnly: boolean,
): Promise<string[]> {
  const { database, name, type } = target;
  const { held, written, removed } = await changesFor(target, lists, skipBoundsOnly);
  const changing = ownersOf([...written, ...removed]);
  if (changing.length === 0) return [];
  const locked = await select<{ place: string }>(
    database,
    `SELECT rank || ' ' || user_id AS place FROM ${name} WHERE user_id = ANY ($1::${type}[]) FOR UPDATE SKIP LOCKED`,
    changing,
  );
  const [ours, isChanging] = [new Set(locked.map(({ place }) => place)), new Set(changing)];
  const busy = new Set(
    ownersOf(held.filter(([user, rank]) => isChanging.has(user) && !ours.has(`${rank} ${user}`))),
  );
  const isFree = ([user]: Entry): boolean => !busy.has(user);
  await select(
    database,
    `DELETE FROM ${name} WHERE (user_id, rank) IN (SELECT * FROM unnest($1::${type}[], $2::int[]))`,
    ...columnsOf(removed.filter(isFree), 2),
  );
  await select(
    database,
    `INSERT INTO ${name} (${COLUMNS}) SELECT * FROM unnest($1::${type}[], $2::int[], $3::${type}[], $4::float8[], $5::int[])
     ON CONFLICT (user_id, rank) DO UPDATE
     SET suggested_id = excluded.suggested_id, score = excluded.score, mutual_count = excluded.mutual_count`,
    ...columnsOf(written.filter(isFree), 5),
  );
  return [...busy];
}

/** Takes erased people out of the others' lists, and returns those who remain in a locked row. */
async function unlist({ database, name, type }: Target, erased: readonly string[]): Promise<string[]> {
  if (erased.length === 0) return [];
  const naming = `FROM ${name} WHERE suggested_id = ANY ($1::${type}[])`;
  await select(
    database,
    `DELETE FROM ${name} WHERE (user_id, rank) IN (SELECT user_id, rank ${naming} FOR UPDATE SKIP LOCKED)`,
    erased,
  );
  return (
    await select<{ id: string }>(database, `SELECT DISTINCT suggested_id::text AS id ${naming}`, erased)
  ).map(({ id }) => id);
}

/** Undefined if the source has no `writeBack`. */
export function postgresWriter(config: PostgresSource): ListWriter | undefined {
  if (!config.writeBack) return undefined;
  const { table, url = config.url, reconcileSeconds, skipBoundsOnly } = config.writeBack;
  let open: Target | undefined;

  async function targetOf(database: Database): Promise<Target> {
    const [relation] = await relationsOf(database, table);
    return {
      database,
      name: relation?.name,
      type: idType(relation?.columns.find(({ name }) => name === "user_id")?.type),
    };
  }

  function disconnect(): void {
    if (open) close(open.database);
    open = undefined;
  }

  /** One short transaction. It gives up on a lock before the app could notice the wait. */
  async function transact<T>(task: (target: Target) => Promise<T>, patienceMs = 200): Promise<T> {
    try {
      open ??= { database: await connect(url), type: "text" };
      const { database } = open;
      await select(
        database,
        `BEGIN; SET LOCAL lock_timeout = ${patienceMs}; SET LOCAL extra_float_digits = 3`,
      );
      if (open.name === undefined) open = await targetOf(database);
      const result = await task(open);
      await select(database, "COMMIT");
      return result;
    } catch (error) {
      const { code, where = "" } = error as { code?: string; where?: string };
      const isLocked = code === LOCK_NOT_AVAILABLE;
      // The context of a wait for a row names the tuple by its place, in any language.
      if (isLocked && open?.name && /\(\d+,\d+\)/.test(where)) {
        await select(open.database, "ROLLBACK").catch(disconnect);
        throw new RowLocked();
      }
      disconnect();
      throw isLocked
        ? new Error(`Another transaction has locked ${table}. granch writes once it ends.`)
        : explain(error);
    }
  }

  let checked: Database | undefined;
  async function writable(target: Target): Promise<Target> {
    const { database } = target;
    if (checked !== database) refuse(await writingObstacles(database, config, table));
    checked = database;
    if (target.name !== undefined) return target;
    await database.query(await creating(config, table));
    return targetOf(database);
  }

  /** Returns the people who are left out, or undefined if one row's lock has held up all. */
  const writeTogether = (lists: readonly WrittenList[], patienceMs?: number): Promise<string[] | undefined> =>
    transact(async (found) => {
      const target = await writable(found);
      const erased = lists
        .filter(({ node, erased }) => erased && FITS[target.type](node))
        .map(({ node }) => node);
      return [...(await replace(target, lists, skipBoundsOnly)), ...(await unlist(target, erased))];
    }, patienceMs).catch((error) => (error instanceof RowLocked ? undefined : Promise.reject(error)));

  return {
    name: config.name,
    list: "suggestions",
    destination: table,
    countsMutuals: true,
    async write(lists) {
      const busy = await writeTogether(lists);
      if (busy) return { busy };
      const left: string[] = [];
      for (const list of lists) left.push(...((await writeTogether([list], 5)) ?? [list.node]));
      return { busy: left };
    },
    reader: {
      reconcileSeconds,
      async differing(lists) {
        const { written, removed } = await transact((target) => changesFor(target, lists, skipBoundsOnly));
        return ownersOf([...written, ...removed]);
      },
      async *owners() {
        for (let last: string | undefined; ; ) {
          const page = await transact(async ({ database, name, type }) => {
            const text = `SELECT DISTINCT user_id AS id FROM ${name} WHERE $1::${type} IS NULL OR user_id > $1 ORDER BY 1 LIMIT ${OWNERS_PER_PAGE}`;
            return name
              ? (await select<{ id: unknown }>(database, text, last)).map(({ id }) => String(id))
              : [];
          });
          yield page;
          if (page.length < OWNERS_PER_PAGE) return;
          last = page.at(-1);
        }
      },
    },
    close: async () => disconnect(),
  };
}
