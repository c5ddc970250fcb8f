/** Reads whole tables in one snapshot, a page at a time. */
import type { Row } from "../tables/row.js";
import { type Database, quote } from "./database.js";
import type { TableRows } from "./table-rows.js";

const PAGE = 10_000;

/** The forms of values that `TableRows` expects. */
export const formats = (scope: "SESSION" | "LOCAL"): string =>
  ["datestyle = 'ISO'", "timezone = 'UTC'", "bytea_output = 'hex'", "extra_float_digits = 3"]
    .map((setting) => `SET ${scope} ${setting};`)
    .join(" ");

/** Local settings do not leak through a pooler. With `row_security` off, hidden rows are an error. */
export const BEGIN = `BEGIN READ ONLY ISOLATION LEVEL REPEATABLE READ; ${formats("LOCAL")}
  SET LOCAL row_security = off; SET LOCAL statement_timeout = 0; SET LOCAL cursor_tuple_fraction = 1;`;

const AS_TEXT = { getTypeParser: () => (text: string) => text };

function queryOf({ table, isKeyless, telling }: TableRows): string {
  const columns = table.read.map(({ name }) => quote(name));
  const number = `row_number() OVER (PARTITION BY ${telling.map(({ name }) => `${quote(name)}::text COLLATE "C"`)})`;
  return `SELECT ${isKeyless ? [...columns, number] : columns} FROM ${table.name}`;
}

async function* pagesOf(database: Database, cursor: string, rows: TableRows): AsyncGenerator<Row[]> {
  const parsers = [...rows.parsers];
  const fetch = (): Promise<{ rows: (string | null)[][] }> => {
    const page = database.query({ text: `FETCH ${PAGE} FROM ${cursor}`, rowMode: "array", types: AS_TEXT });
    // It may fail before it is awaited.
    page.catch(() => {});
    return page;
  };
  for (let next: ReturnType<typeof fetch> | undefined = fetch(); next; ) {
    const page: (string | null)[][] = (await next).rows;
    next = page.length === PAGE ? fetch() : undefined;
    yield page.flatMap<Row>((values) => {
      const row: Record<string, unknown> = {};
      parsers.forEach(([name, parse], i) => {
        const text = values[i];
        row[name] = text === null ? null : parse(text);
      });
      return rows.isKeyless ? (rows.numbered(row, Number(values.at(-1))) ?? []) : row;
    });
  }
}

/** Call it after `BEGIN`. It opens every table at once, so that none can be truncated or rewritten meanwhile. */
export async function openTables(
  database: Database,
  tables: readonly TableRows[],
): Promise<{ rows: TableRows; pages: AsyncIterable<Row[]> }[]> {
  await database.query(
    tables.map((rows, i) => `DECLARE granch_${i} NO SCROLL CURSOR FOR ${queryOf(rows)};`).join(""),
  );
  return tables.map((rows, i) => ({ rows, pages: pagesOf(database, `granch_${i}`, rows) }));
}
