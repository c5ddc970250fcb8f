/**
 * A replication connection's messages. The library decodes them. Its own client is not used, because that
 * confirms one byte more than it is told to, and cannot be paused.
 */
import type { Duplex } from "node:stream";
import { type Pgoutput, PgoutputPlugin } from "pg-logical-replication";
import { ChangeSignal } from "../../src/common/waiting.js";
import { Outage } from "../outage.js";
import { type Database, literal, lsnText, quote } from "./database.js";
import { formats } from "./read-tables.js";
import type { Names } from "./slot.js";

/** A keepalive says that every transaction that committed before `lsn` has been sent. */
export type Message = Pgoutput.Message | { readonly tag: "keepalive"; readonly lsn: bigint };

/** The part of `pg`'s connection that carries a copy in both directions. */
interface CopyConnection {
  readonly stream: Duplex;
  on(event: "copyData", listener: (message: { chunk: Buffer }) => void): void;
  sendCopyFromChunk(chunk: Buffer): void;
}

const MOST_WAITING = 10_000;
const STATUS_MS = 1000;
const MOST_SILENT_STATUSES = 120;
const [DATA, KEEPALIVE, STATUS] = Buffer.from("wkr");
const DATA_HEADER_BYTES = 25;
const POSTGRES_EPOCH_MS = Date.UTC(2000, 0);

export class Replication {
  readonly #connection: CopyConnection;
  readonly #arrived = new ChangeSignal();
  #waiting: Message[] = [];
  #confirmed: bigint;
  #silentStatuses = 0;
  #failure?: unknown;
  #timer?: NodeJS.Timeout;

  /** `parserOf` gives the parser of a table's column, and nothing for a column that is not to be kept. */
  constructor(
    private readonly database: Database,
    from: bigint,
    private readonly parserOf: (table: number, column: string) => ((text: string) => unknown) | undefined,
  ) {
    this.#connection = database.connection as unknown as CopyConnection;
    this.#confirmed = from;
  }

  async start({ slot, publication }: Names): Promise<void> {
    await this.database.query(`${formats("SESSION")} SET statement_timeout = 0;`);
    const plugin = new PgoutputPlugin({ protoVersion: 1, publicationNames: [] });
    const fail = (error: unknown): void => {
      this.#failure ??= error;
      this.#arrived.notify();
    };
    this.#connection.on("copyData", ({ chunk }) => {
      try {
        if (chunk[0] === KEEPALIVE) this.#receive({ tag: "keepalive", lsn: chunk.readBigUInt64BE(1) });
        if (chunk[0] === DATA) this.#receive(plugin.parse(chunk.subarray(DATA_HEADER_BYTES)));
      } catch (error) {
        fail(error);
      }
    });
    this.database.connection.once("replicationStart", () => {
      this.#timer = setInterval(() => {
        if (this.#waiting.length === 0 && ++this.#silentStatuses > MOST_SILENT_STATUSES)
          fail(new Outage("PostgreSQL has stopped answering on the replication connection."));
        else this.#sendStatus();
      }, STATUS_MS).unref();
    });
    const options = `proto_version '1', publication_names ${literal(quote(publication)).trim()}`;
    this.database
      .query(`START_REPLICATION SLOT ${quote(slot)} LOGICAL ${lsnText(this.#confirmed)} (${options})`)
      .then(() => fail(new Outage("PostgreSQL ended the replication, as it does when it shuts down.")), fail);
  }

  /** The messages since the last call. It waits up to `ms` for the first. */
  async take(ms: number, signal: AbortSignal): Promise<Message[]> {
    if (this.#waiting.length === 0) await this.#arrived.wait(ms, signal);
    if (this.#failure) throw this.#failure;
    const messages = this.#waiting;
    this.#waiting = [];
    this.#connection.stream.resume();
    return messages;
  }

  /** Lets PostgreSQL forget what came before `lsn`. Call it only once that is stored. */
  confirm(lsn: bigint): void {
    this.#confirmed = lsn;
  }

  stop(): void {
    this.#failure ??= new Error("stopped");
    this.database.connection.removeAllListeners("replicationStart");
    clearInterval(this.#timer);
  }

  #receive(message: Message): void {
    if (this.#failure) return;
    if (message.tag === "relation") {
      for (const column of message.columns)
        column.parser = this.parserOf(message.relationOid, column.name) ?? (() => null);
    }
    this.#silentStatuses = 0;
    if (this.#waiting.push(message) >= MOST_WAITING) this.#connection.stream.pause();
    this.#arrived.notify();
  }

  /** The positions written, flushed and applied, the time, and the wish for a keepalive in return. */
  #sendStatus(): void {
    const status = Buffer.alloc(34, STATUS);
    for (const at of [1, 9, 17]) status.writeBigUInt64BE(this.#confirmed, at);
    status.writeBigInt64BE(BigInt(Date.now() - POSTGRES_EPOCH_MS) * 1000n, 25);
    status[33] = 1;
    this.#connection.sendCopyFromChunk(status);
  }
}
