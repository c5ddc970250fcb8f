/**
 * `mode: stream`: a copy, and then the changes after that copy's snapshot. A transaction's events are stored
 * in one step with its position, and PostgreSQL hears of a position only once it is stored.
 */
import { randomBytes } from "node:crypto";
import { rowKey } from "../../src/network/source-rows/events.js";
import { CONFIRMED_CURSOR } from "../connector.js";
import { Cursor } from "../stored-cursor.js";
import { isUnclear } from "../tables/row-memory.js";
import { describe, type Table } from "./catalog.js";
import { copyTables } from "./copy.js";
import { type Database, lsnOf, lsnText, quote, select, withDatabase } from "./database.js";
import { publishing, readingObstacles, refuse, streamingObstacles, tableObstacles } from "./obstacles.js";
import { BEGIN } from "./read-tables.js";
import { Replication } from "./replication.js";
import { letterId, type Session } from "./session.js";
import { pauseMs } from "./settings.js";
import {
  dropAll,
  dropPublication,
  dropSlot,
  idleSlots,
  type Names,
  namesOf,
  OWN_NAME,
  publicationOf,
  removing,
  slotOf,
} from "./slot.js";
import { CopyNeeded, Transactions } from "./transactions.js";

const WATCH_MS = 1000;
const OR_SCAN = "Or set mode: scan, which needs only SELECT.";
/** An idle slot that holds less may belong to a granch that is restarting. */
const IDLE_SLOT_BYTES = 256 << 20;

/** The database at one moment. */
interface Look {
  readonly tables: readonly Table[];
  readonly time: number;
  readonly lsn: bigint;
  /** What is read. A position holds only for one reading. */
  readonly reading: string;
  /** Changes with whatever can change rows without sending them, and with each confirmation. */
  readonly mark: string;
}

interface Position {
  readonly lsn: bigint;
  /** The mark and the time of the last copy. */
  readonly mark: string;
  readonly copiedAt: number;
}

const positionText = ({ lsn, mark, copiedAt }: Position): string => `${lsnText(lsn)} ${mark} ${copiedAt}`;

function positionOf(text: string): Position {
  const [lsn, mark, copiedAt] = text.split(" ");
  return { lsn: lsnOf(lsn), mark, copiedAt: Number(copiedAt) };
}

const uniqueName = (start: string): string => `${start}_${randomBytes(8).toString("hex")}`;

async function storedNames({ sink, config }: Session): Promise<Names> {
  if (!(OWN_NAME in (await sink.cursors())))
    await sink.append({
      events: [],
      cursors: [{ key: OWN_NAME, from: undefined, to: uniqueName("granch") }],
    });
  return namesOf(config, await sink.cursors());
}

class Stream {
  constructor(
    private readonly database: Database,
    private readonly session: Session,
    private readonly names: Names,
    private readonly signal: AbortSignal,
  ) {}

  /** Follows the tables until a failure or the signal. */
  async run(progressed: () => void): Promise<void> {
    const { database, session, names } = this;
    for (let reason: string | undefined; !this.signal.aborted; ) {
      await this.#publish();
      const look = await this.#look();
      const cursor = new Cursor(session.sink, "position", look.reading);
      const stored = await cursor.load();
      let position = stored === undefined ? undefined : positionOf(stored);
      const slot = await slotOf(database, names.slot);
      if (position === undefined) reason ??= "there is no position for these tables and settings";
      else if (slot === undefined || slot.isLost) reason = "the slot was lost";
      else if (slot.confirmed > position.lsn || position.lsn > look.lsn)
        reason = "the store or the database has gone back";
      if (position === undefined || reason !== undefined) {
        session.sink.log.info({ source: session.config.name }, `copying the tables, since ${reason}`);
        await cursor.clear();
        if (slot?.isLost) await dropSlot(database, names.slot);
        position = await this.#copy(look, slot === undefined || slot.isLost);
        await cursor.advance(positionText(position));
      }
      reason = await this.#follow(look, cursor, position, progressed);
    }
  }

  /** A table that has lost its key is taken out of the publication at once, since the app's writes fail until then. */
  async #tables(): Promise<Table[]> {
    const { database, session, names } = this;
    const tables = await describe(database, session.config.tables, session.sink.directed);
    const obstacles = tableObstacles(tables);
    if (names.ownsPublication && obstacles.some(({ breaksWrites }) => breaksWrites))
      await dropPublication(database, names.publication);
    return tables;
  }

  async #publish(): Promise<void> {
    const { database, names } = this;
    const tables = await this.#tables();
    refuse(await readingObstacles(database, tables));
    refuse(await streamingObstacles(database, tables, names), OR_SCAN);
    const publication = await publicationOf(database, names.publication);
    const oids = new Set(tables.map(({ oid }) => oid));
    const fits =
      publication?.sendsAll &&
      publication.tables.length === oids.size &&
      publication.tables.every((oid) => oids.has(oid));
    if (fits || (publication && !names.ownsPublication)) return;
    const drop = `DROP PUBLICATION IF EXISTS ${quote(names.publication)};`;
    await database.query(`SET LOCAL lock_timeout = '2s'; ${drop} ${publishing(names.publication, tables)}`);
  }

  async #look(): Promise<Look> {
    const { database, session, names } = this;
    const time = Date.now();
    const tables = await this.#tables();
    const [{ lsn, started, timeline }] = await select<Record<string, string>>(
      database,
      `SELECT pg_current_wal_flush_lsn() AS lsn, extract(epoch FROM pg_postmaster_start_time()) AS started,
         left(pg_walfile_name(pg_current_wal_lsn()), 8) AS timeline`,
    );
    const publication = await publicationOf(database, names.publication);
    const read = tables.map(({ oid, remembered, mapping, key, read }) => [
      oid,
      remembered,
      mapping,
      key,
      read,
    ]);
    const files = tables.map((table) => [table, ...table.children].map(({ file }) => file));
    const confirmed = (await session.sink.cursors())[CONFIRMED_CURSOR];
    return {
      tables,
      time,
      lsn: lsnOf(lsn),
      reading: JSON.stringify([names.slot, timeline, publication?.version, read, tableObstacles(tables)]),
      // A server that was started anew may run on restored files, which hold an older copy of the slot.
      mark: rowKey(JSON.stringify([files, started, confirmed])),
    };
  }

  /** A second, temporary slot gives a snapshot with its exact position, from which the lasting one then sends. */
  async #copy({ tables, mark }: Look, needsSlot: boolean): Promise<Position> {
    const { session, names, signal } = this;
    session.report(
      "starting",
      "Waiting for PostgreSQL's open transactions to end, in order to copy the tables.",
    );
    if (needsSlot)
      await this.database.query("SELECT pg_create_logical_replication_slot($1, 'pgoutput')", [names.slot]);
    const copy = async (connection: Database): Promise<Position> => {
      await connection.query(BEGIN);
      const { rows } = await connection.query(
        `CREATE_REPLICATION_SLOT ${uniqueName("granch_copy")} TEMPORARY LOGICAL pgoutput USE_SNAPSHOT`,
      );
      session.report("starting", "Copying the tables.");
      await copyTables(connection, tables, session);
      return { lsn: lsnOf(rows[0].consistent_point), mark, copiedAt: Date.now() };
    };
    return withDatabase(session.config.url, copy, { replication: true, signal });
  }

  /** Returns why the tables have to be copied again. */
  #follow(first: Look, cursor: Cursor, start: Position, progressed: () => void): Promise<string | undefined> {
    const { session, signal } = this;
    const { sink, config } = session;
    const transactions = new Transactions(first.tables, start.lsn, sink.network, config.name);
    let stored = start.lsn;

    const store = async (): Promise<void> => {
      const { end } = transactions;
      const { events, deadLetters, tables } = transactions.takeCommitted();
      const unclear = new Map(
        events.filter(isUnclear).map((change) => [change, () => unknownRow(change.table)] as const),
      );
      const batch = await session.settle({ events, deadLetters, unclear }, tables);
      await cursor.advance(positionText({ ...start, lsn: end }), batch);
      for (const letter of deadLetters) session.reported.add(letterId(letter));
      if (transactions.readsNetwork) await sink.caughtUp();
      stored = end;
    };

    const read = async (replication: Replication): Promise<string | undefined> => {
      /** The oldest look whose changes are not all stored yet. */
      let awaited = first;
      let readThrough = 0;
      for (let watchAt = 0; !signal.aborted; ) {
        for (const message of await replication.take(watchAt - Date.now(), signal)) transactions.add(message);
        const isWatching = Date.now() >= watchAt;
        // A position without events is stored too, so that quiet tables hold no WAL.
        if (transactions.hasCommitted || (isWatching && transactions.end > stored)) await store();
        replication.confirm(stored);
        if (!isWatching) continue;
        const look = await this.#look();
        if (look.reading !== first.reading) return "the tables or their publication were altered";
        if (stored >= awaited.lsn) {
          // The stream goes first, since it may explain the change, as it does a truncation.
          if (awaited.mark !== start.mark) return "rows may have changed without a message";
          if (awaited.time > start.copiedAt + pauseMs(config)) return "the regular comparison is due";
          [readThrough, awaited] = [awaited.time, look];
        }
        await this.#review(readThrough);
        if (watchAt > 0) progressed();
        watchAt = Date.now() + WATCH_MS;
      }
    };

    const follow = async (connection: Database): Promise<string | undefined> => {
      const replication = new Replication(connection, start.lsn, transactions.parserOf);
      try {
        await sink.caughtUp();
        await replication.start(this.names);
        return await read(replication);
      } catch (error) {
        if (error instanceof CopyNeeded) return error.message;
        throw error;
      } finally {
        replication.stop();
      }
    };
    return withDatabase(config.url, follow, { replication: true, signal });
  }

  async #review(readThrough: number): Promise<void> {
    const { database, session, names } = this;
    session.heldBytes = (await slotOf(database, names.slot))?.heldBytes;
    session.warnings = (await idleSlots(database, names.slot))
      .filter(({ heldBytes }) => heldBytes > IDLE_SLOT_BYTES)
      .map(
        ({ name }) =>
          `Nobody reads the slot ${name}, which holds ever more WAL. If its store is gone, run: ${removing(name)}`,
      );
    await session.review(readThrough);
  }
}

const unknownRow = (table: string) =>
  ({
    place: { table },
    cause:
      "An update left out a large value of a row that is not remembered. The next comparison mends this.",
    payload: "",
    encoding: "utf8",
  }) as const;

export async function stream(session: Session, signal: AbortSignal, progressed: () => void): Promise<void> {
  const names = await storedNames(session);
  const { [OWN_NAME]: own } = await session.sink.cursors();
  const run = async (database: Database): Promise<void> => {
    // What the source made before the settings named another would hold WAL for ever.
    await dropAll(database, names.slot === own ? [] : [own], names.publication === own ? [] : [own]);
    await new Stream(database, session, names, signal).run(progressed);
  };
  await withDatabase(session.config.url, run, { signal });
}
