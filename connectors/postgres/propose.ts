/** For `granch init --postgres`. It only reads. */
import { InputError } from "../../src/common/errors.js";
import { comment, guessOperation, opsLines, scalar } from "../guessing.js";
import type { Proposal } from "../source-kind.js";
import { describe } from "./catalog.js";
import { allStreamingObstacles } from "./check.js";
import { type Database, explained, quote, select, withDatabase } from "./database.js";
import { type Guess, guessTables, type SchemaTable } from "./guess.js";
import { type Obstacle, readingObstacles } from "./obstacles.js";
import { postgresSourceSchema } from "./settings.js";
import { namesOf } from "./slot.js";
import { isTime } from "./table-rows.js";

const SAMPLED_ROWS = 1_000_000;
const MOST_VALUES = 30;

const SCHEMA = `
  SELECT c.oid::regclass::text AS name, c.relname AS "plainName",
    (SELECT coalesce(json_agg(json_build_object('name', a.attname, 'type', t.typname, 'references',
        (SELECT min(confrelid::regclass::text) FROM pg_constraint
         WHERE conrelid = c.oid AND contype = 'f' AND conkey = ARRAY[a.attnum] AND conparentid = 0)) ORDER BY a.attnum), '[]')
      FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
      WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped) AS columns
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p') AND NOT c.relispartition AND n.nspname !~ '^(pg_|information_schema$)'
    AND has_schema_privilege(n.oid, 'USAGE') AND n.nspname = coalesce($1, n.nspname)
  ORDER BY pg_table_is_visible(c.oid) DESC, c.relname`;

/** The labels of a column's enum, and the texts in its checks. */
const DECLARED_VALUES = `
  SELECT value FROM pg_attribute a, LATERAL (
    SELECT enumlabel::text FROM pg_enum WHERE enumtypid = a.atttypid
    UNION SELECT (regexp_matches(pg_get_constraintdef(oid), '''(\\w+)''', 'g'))[1] FROM pg_constraint
    WHERE conrelid = a.attrelid AND contype = 'c' AND conkey = ARRAY[a.attnum]) AS declared (value)
  WHERE a.attrelid = $1::regclass AND a.attname = $2`;

/** What a status column of text usually holds, for a table that has no rows to tell. */
const USUAL_VALUES = ["accepted", "pending", "declined"];

async function valuesOf(database: Database, { table, status }: Guess): Promise<string[]> {
  if (status === undefined) return [];
  if (isTime(status)) return ["true", "null"];
  const sample = `SELECT ${quote(status.name)}::text AS value FROM ${table.name} LIMIT ${SAMPLED_ROWS}`;
  const [declared, seen] = [
    await select<{ value: string }>(database, DECLARED_VALUES, table.name, status.name),
    // A missing grant is reported with the other obstacles.
    await select<{ value: string | null }>(
      database,
      `SELECT DISTINCT value FROM (${sample}) rows LIMIT ${MOST_VALUES}`,
    ).catch((error) => (error.code === "42501" ? [] : Promise.reject(error))),
  ];
  const values = [...declared, ...seen].map(({ value }) => value ?? "null").sort();
  if (status.type === "bool") values.unshift("true", "false");
  return values.length === 0 && !status.type.startsWith("int") ? USUAL_VALUES : [...new Set(values)];
}

/** One entry of `tables`. It adds to the guess's doubts. */
async function linesOf(database: Database, guess: Guess): Promise<string[]> {
  const { table, meaning, fields, status, doubts } = guess;
  const values = await valuesOf(database, guess);
  const unknown = values.filter((value) => guessOperation(meaning, status?.name ?? "", value) === undefined);
  if (status && (unknown.length > 0 || values.length === 0)) {
    doubts.push(
      `what ${status.name} means when it is ${unknown.join(" or ") || "set"}. Such rows count for nothing until you map them under ops, to upsert, request, dismiss or block`,
    );
  }
  const ops = opsLines(meaning, status?.name ?? "", values).map((line) => `    ${line}`);
  const named = Object.entries(fields).map(([setting, column]) => `${setting}: ${scalar(column)}`);
  return [
    `- table: ${scalar(table.name)}`,
    `  meaning: ${meaning} # guess, from the names`,
    `  fields: { ${named.join(", ")} } # guess`,
    ...(ops.length > 0 ? ["  ops:", ...ops] : []),
    ...(meaning === "membership"
      ? [
          `  groupPrefix: ${scalar(`${table.plainName.slice(0, 60)}:`)}`,
          "  private: true # guess: no reason names one of these groups",
        ]
      : []),
    ...doubts.map((doubt) => `  ${comment(`Could not tell ${doubt}.`)}`),
  ];
}

/** A URL that holds a password stays in the environment. */
function urlEntry(url: string): Pick<Proposal, "variables"> & { line: string } {
  const isSet = process.env.DATABASE_URL === url;
  if (!isSet && !/^[^/]*\/\/[^/]*:.*@|password=/i.test(url))
    return { line: `url: ${scalar(url)}`, variables: {} };
  // biome-ignore lint/suspicious/noTemplateCurlyInString: the configuration expands it.
  return { line: "url: ${DATABASE_URL}", variables: isSet ? {} : { DATABASE_URL: "<the same URL>" } };
}

const obstacleLines = (obstacles: readonly Obstacle[]): string[] =>
  obstacles.flatMap(({ message, sql }) => [`  ${message}`, ...(sql ? [`    ${sql}`] : [])]);

async function proposalFor(database: Database, url: string): Promise<Proposal> {
  // Prisma's URLs name their schema.
  const schema = new URLSearchParams(url.split("?")[1]).get("schema");
  const { guesses, skipped } = guessTables(await select<SchemaTable>(database, SCHEMA, schema));
  const others = skipped.map(({ name }) => name).join(", ");
  if (guesses.length === 0) {
    throw new InputError(
      `could not tell which table holds friendships or follows. ${others ? `These join two people: ${others}.` : "None joins two people."} docs/postgres.md shows how to write the configuration yourself.`,
    );
  }
  const tableLines: string[] = [];
  for (const guess of guesses) tableLines.push(...(await linesOf(database, guess)));
  const listed = guesses.map(({ table, meaning, fields }) => ({ table: table.name, meaning, fields }));
  const tables = await describe(
    database,
    postgresSourceSchema.parse({ type: "postgres", url, tables: listed }).tables,
    true,
  );
  const unreadable = await readingObstacles(database, tables);
  const obstacles = await allStreamingObstacles(database, url, tables, namesOf({}, {}));
  const scanning =
    obstacles.length === 0
      ? []
      : [
          "To follow changes as they commit, fix the following, and remove mode: scan.",
          ...obstacleLines(obstacles),
        ];
  const leftOut = others ? [`Left out, though they may join two people: ${others}.`] : [];
  const { line, variables } = urlEntry(url);
  return {
    directed: guesses[0].meaning === "follow",
    variables,
    source: [
      "type: postgres",
      line,
      ...(scanning.length > 0
        ? [...scanning.map(comment), "mode: scan", "everySeconds: 10"]
        : ["# granch makes a replication slot and a publication. granch detach removes them."]),
      "tables:",
      ...[...tableLines, ...leftOut.map(comment)].map((text) => `  ${text}`),
      "# To erase people when their row goes, list their table with meaning: person. See docs/postgres.md.",
      "# To JOIN suggestions in SQL:",
      "# writeBack: { table: granch_suggestions }",
    ],
    notes: [
      ...guesses.flatMap(({ table, meaning, fields, doubts }) => [
        `${table.name}: ${meaning} (${fields.source}, ${fields.target ?? fields.group})`,
        ...doubts.map((doubt) => `  Could not tell ${doubt}.`),
      ]),
      ...leftOut,
      ...(unreadable.length > 0
        ? ["", "granch cannot read the tables yet:", ...obstacleLines(unreadable)]
        : []),
      ...(scanning.length > 0 ? ["", "granch will scan the tables every 10 seconds.", ...scanning] : []),
    ],
  };
}

export async function propose(url: string): Promise<Proposal> {
  if (!postgresSourceSchema.shape.url.safeParse(url).success)
    throw new InputError("--postgres must look like postgres://user@host:5432/database.");
  return withDatabase(url, (database) => proposalFor(database, url)).catch(explained);
}
