/** Connections, and their failures in plain words. */
import pg from "pg";
import { parse, toClientConfig } from "pg-connection-string";
import { InputError } from "../../src/common/errors.js";
import { Outage } from "../outage.js";

export type Database = pg.Client;
export const { escapeIdentifier: quote, escapeLiteral: literal } = pg;

const CONNECT_MS = 10_000;
const QUERY_MS = 60_000;

/** The `sslmode`s that libpq tries in turn for each one. */
const ATTEMPTS: Record<string, string[]> = {
  disable: ["disable"],
  allow: ["disable", "prefer"],
  prefer: ["prefer", "disable"],
  require: ["require"],
  "verify-ca": ["verify-ca"],
  "verify-full": ["verify-full"],
};

function configsOf(url: string): pg.ClientConfig[] {
  const [address, query] = url.split(/\?(.*)/s);
  const parameters = new URLSearchParams(query);
  const usual = parameters.get("ssl") === "true" ? "verify-full" : "prefer";
  const mode = parameters.get("sslmode") ?? process.env.PGSSLMODE ?? usual;
  if (!Object.hasOwn(ATTEMPTS, mode))
    throw new InputError(`The URL's sslmode is unknown. Use one of ${Object.keys(ATTEMPTS).join(", ")}.`);
  for (const name of ["ssl", "uselibpqcompat"]) parameters.delete(name);
  if (parameters.get("sslrootcert") === "system") parameters.delete("sslrootcert");
  return ATTEMPTS[mode].map((attempt) => {
    parameters.set("sslmode", attempt);
    try {
      return toClientConfig(parse(`${address}?${parameters}`, { useLibpqCompat: true }));
    } catch (error) {
      throw new InputError(
        `The URL cannot be used (${(error as Error).message}). In a password, write / as %2F, ? as %3F and # as %23.`,
      );
    }
  });
}

const codeOf = (error: unknown): string => String((error as { code?: unknown }).code ?? "");

/** Whether a connection may succeed with TLS if it had none, or the other way round. */
const mayBeAboutTls = (error: unknown): boolean =>
  codeOf(error) === "28000" || /does not support SSL/.test((error as Error).message);

/** A `replication` connection takes replication commands, and SQL without parameters. */
export async function connect(url: string, { replication = false } = {}): Promise<Database> {
  let refusal: unknown;
  for (const config of configsOf(url)) {
    const database = new pg.Client({
      application_name: "granch",
      connectionTimeoutMillis: CONNECT_MS,
      keepAlive: true,
      keepAliveInitialDelayMillis: CONNECT_MS,
      ...config,
      ...(replication && { replication: "database" }),
    });
    // A broken connection also fails the present or the next query.
    database.on("error", () => {});
    try {
      await database.connect();
      return database;
    } catch (error) {
      close(database);
      if (!mayBeAboutTls(error)) throw error;
      if (codeOf(refusal ?? {}) === "") refusal = error;
    }
  }
  throw refusal;
}

/** Does not wait, since a server that is gone never answers. */
export const close = (database: Database): void => void database.end().catch(() => {});

/** The signal closes the connection, which fails whatever `use` waits for. */
export async function withDatabase<T>(
  url: string,
  use: (database: Database) => Promise<T>,
  { replication = false, signal }: { replication?: boolean; signal?: AbortSignal } = {},
): Promise<T> {
  const database = await connect(url, { replication });
  const end = (): void => close(database);
  signal?.addEventListener("abort", end);
  try {
    signal?.throwIfAborted();
    return await use(database);
  } finally {
    signal?.removeEventListener("abort", end);
    end();
  }
}

/** For queries that are quick on a server that works. */
export async function select<Row>(database: Database, text: string, ...values: unknown[]): Promise<Row[]> {
  const query = { text, values, query_timeout: QUERY_MS };
  return (await database.query(query)).rows;
}

/** A position in the WAL, from its text. */
export function lsnOf(text: string): bigint {
  const [high, low] = text.split("/");
  return (BigInt(`0x${high}`) << 32n) | BigInt(`0x${low}`);
}

export const lsnText = (lsn: bigint): string =>
  `${(lsn >> 32n).toString(16)}/${(lsn & 0xffffffffn).toString(16)}`;

/** An `InputError` where trying again soon cannot help, and otherwise an `Outage`. */
export function explain(error: unknown): Error {
  if (error instanceof InputError || error instanceof Outage) return error;
  const code = codeOf(error);
  const message = (error as Error).message || code;
  if (code.startsWith("28") || /password/i.test(message))
    return new InputError(`PostgreSQL refused the login: ${message}. Check the URL, or set PGPASSWORD.`);
  if (code === "3D000") return new InputError(`PostgreSQL says: ${message}. Check the URL.`);
  if (code === "42501")
    return new InputError(`PostgreSQL says: ${message}. granch doctor prints the grants.`);
  if (/CERT|SIGNATURE/.test(code) || /does not support SSL/.test(message))
    return new InputError(`TLS to PostgreSQL failed: ${message}. Check the URL's sslmode and sslrootcert.`);
  if (code === "55006")
    return new Outage(
      `PostgreSQL says: ${message}. If that lasts, another granch uses this slot: stop that one.`,
    );
  if (error instanceof pg.DatabaseError) return new Outage(`PostgreSQL says: ${message}.`);
  return new Outage(
    `The connection to PostgreSQL failed: ${message}. Check the URL, and that the server runs.`,
  );
}

export function explained(error: unknown): never {
  throw explain(error);
}
