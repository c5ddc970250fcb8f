import { setTimeout as sleep } from "node:timers/promises";
import neo4j, { type Driver, type ResultSummary, type Session } from "neo4j-driver";
import type { Neo4jSource } from "./settings.js";

export type Row = Record<string, unknown>;

/** Rows per fetch, and so per batch of events. At most two such batches wait in memory. */
const BATCH_ROWS = 5000;
const CLOSE_MS = 500;

/** One configured database. Integers arrive as bigint, so that 64-bit ids keep every digit. */
export class Database {
  readonly #driver: Driver;
  readonly #name: string;
  /** The driver leaves a running query unanswered when it is closed; these end such waits. */
  readonly #waits = new Set<(error: Error) => void>();
  /** In a cluster, these keep a read from seeing an older state than the read before it. */
  #bookmarks = neo4j.bookmarkManager();
  #closed = false;

  constructor({ url, username, password, database }: Neo4jSource) {
    this.#name = database;
    this.#driver = neo4j.driver(url, password ? neo4j.auth.basic(username, password) : undefined, {
      useBigInt: true,
      fetchSize: BATCH_ROWS,
      connectionTimeout: 10_000,
      maxTransactionRetryTime: 2000,
      telemetryDisabled: true,
    });
  }

  /**
   * Streams a query in a read-only transaction, fetching no faster than `take` returns.
   * Resolves only if every row arrived.
   */
  async stream(
    query: string,
    parameters: Row,
    take: (rows: Row[]) => Promise<void> | void,
  ): Promise<ResultSummary> {
    const session = this.#driver.session({
      database: this.#name,
      defaultAccessMode: "READ",
      bookmarkManager: this.#bookmarks,
    });
    const pull = async (): Promise<ResultSummary> => {
      const result = session.run(query, parameters)[Symbol.asyncIterator]();
      for (let rows: Row[] = []; ; ) {
        const step = await result.next();
        if (!step.done) rows.push(step.value.toObject());
        if (rows.length === BATCH_ROWS || (step.done && rows.length > 0)) {
          if (this.#closed) throw closedError();
          await take(rows);
          rows = [];
        }
        if (step.done) return step.value;
      }
    };
    try {
      return await this.#whileOpen(pull);
    } catch (error) {
      // A restored database would never reach the old bookmarks.
      this.#bookmarks = neo4j.bookmarkManager();
      throw error;
    } finally {
      await this.#whileOpen(() => session.close()).catch(() => {});
    }
  }

  /** All rows of a query with few of them. */
  async read(query: string, parameters: Row = {}): Promise<Row[]> {
    const all: Row[] = [];
    await this.stream(query, parameters, (rows) => void all.push(...rows));
    return all;
  }

  /** The server's clock in Unix milliseconds. Polls go by it, so that ours may be wrong. */
  async now(): Promise<number> {
    const [{ now }] = await this.read("RETURN timestamp() AS now");
    return Number(now);
  }

  /** Runs `work` on the server that takes writes. A transaction that is still under way afterwards is rolled back. */
  async inSession<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const session = this.#driver.session({ database: this.#name });
    try {
      return await this.#whileOpen(() => work(session));
    } finally {
      // A session cannot close while its commit waits for a lock.
      await Promise.race([session.close().catch(() => {}), sleep(CLOSE_MS, undefined, { ref: false })]);
    }
  }

  /** Like `read`, but from the server that takes writes, which never lags behind them. */
  readLatest(query: string, parameters: Row = {}): Promise<Row[]> {
    return this.inSession(async (session) => {
      const rows: Row[] = [];
      for await (const record of session.run(query, parameters)) rows.push(record.toObject());
      return rows;
    });
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    for (const reject of this.#waits) reject(closedError());
    await this.#driver.close();
  }

  #whileOpen<T>(work: () => Promise<T>): Promise<T> {
    if (this.#closed) return Promise.reject(closedError());
    return new Promise((resolve, reject) => {
      this.#waits.add(reject);
      work()
        .then(resolve, reject)
        .finally(() => this.#waits.delete(reject));
    });
  }
}

const closedError = (): Error => new Error("the connection to Neo4j was closed");
