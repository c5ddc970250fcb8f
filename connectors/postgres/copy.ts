/**
 * Stores the difference between the tables, read in one snapshot, and the remembered rows. That serves the
 * first copy, every scan, and the healing after changes were lost. Additions are stored as they are read.
 * Removals wait for the end, when their share is known.
 */
import type { Network } from "../../src/network/network.js";
import {
  idsOfRow,
  isSameFact,
  type RowChange,
  rowKey,
  type Statement,
} from "../../src/network/source-rows/events.js";
import type { DeadLetter } from "../connector.js";
import { RemovalGuard } from "../removal-guard.js";
import { Cursor } from "../stored-cursor.js";
import { WAITING_LISTS } from "../tables/erasures.js";
import type { Row, SourceEvent } from "../tables/row.js";
import type { Table } from "./catalog.js";
import type { Database } from "./database.js";
import { holds } from "./facts.js";
import { openTables } from "./read-tables.js";
import { letterId, type Session } from "./session.js";
import { TableRows } from "./table-rows.js";

const EVENTS_PER_APPEND = 10_000;
const MOST_LETTERS = 1000;

const detailsOf = (says: Statement): unknown[] =>
  says.op === "upsert"
    ? [says.weight, says.time]
    : says.op === "join"
      ? [says.weight, says.private === true]
      : [];

function isStored({ says, both }: RowChange, before: Statement | undefined, network: Network): boolean {
  if (says === undefined || before === undefined) return says === before;
  const details = detailsOf(before);
  const isSame = isSameFact(says, before) && detailsOf(says).every((detail, i) => detail === details[i]);
  return isSame && (both === true || holds(network, says));
}

const kindOf = (remembered: string): string => `rows of ${remembered}`;
const makesEdges = ({ mapping }: Table): number =>
  Number(["friendship", "follow", "membership"].includes(mapping.meaning));

class Copy {
  readonly #letters: DeadLetter[] = [];
  #rowsRead = 0;

  constructor(
    private readonly session: Session,
    private readonly guard: RemovalGuard,
  ) {}

  /** Stores what a table adds, and returns the changes that would end something. */
  async add(rows: TableRows, pages: AsyncIterable<Row[]>): Promise<RowChange[]> {
    const { session } = this;
    const { network } = session.sink;
    const census = network.rows.census(session.config.name, rows.table.remembered);
    await this.guard.begin(kindOf(rows.table.remembered), census.size);
    const removals: RowChange[] = [];
    for await (const page of pages) {
      const additions: SourceEvent[] = [];
      for (const row of page) {
        const { events, letter } = rows.written(row);
        if (letter && this.#letters.length < MOST_LETTERS) this.#letters.push(letter);
        if (events.length === 0) census.see(rows.keyOf(row));
        for (const event of events) {
          if (event.op !== "row") {
            if (!this.#isDone(event)) additions.push(event);
            continue;
          }
          const known = census.see(event.key);
          if (known?.says && !isSameFact(known.says, event.says)) removals.push(event);
          else if (this.#isNeeded(event, known)) additions.push(event);
        }
      }
      await this.#store(additions, rows.table);
      this.#rowsRead += page.length;
      if (!session.hasCopied)
        session.report("starting", `Copying the tables: ${this.#rowsRead} rows so far.`);
    }
    return removals.concat(census.unseen().map((key) => rows.gone(key)));
  }

  async remove(table: Table, removals: RowChange[]): Promise<void> {
    const { config, sink } = this.session;
    const said = removals.map(({ key }) => sink.network.rows.get(config.name, table.remembered, key));
    if (!(await this.#mayEnd(table.remembered, said))) return;
    await this.#store(removals, table);
    await this.guard.end(kindOf(table.remembered));
  }

  /** Ends what a table said that the settings no longer list. That erases nobody. */
  async removeUnlisted(table: string): Promise<void> {
    const { config, sink } = this.session;
    const { rows } = sink.network;
    await this.guard.begin(kindOf(table), rows.census(config.name, table).size);
    if (!(await this.#mayEnd(table, rows.statements(config.name, table)))) return;
    await sink.append({ events: [{ op: "truncate", table }] });
    await this.guard.end(kindOf(table));
  }

  /** Every copy meets the same bad rows, and each gets one dead letter. */
  async reportBadRows(): Promise<void> {
    const { sink, reported } = this.session;
    const ids = this.#letters.map(letterId);
    const cursor = new Cursor(sink, "bad-rows", null);
    const digest = rowKey(ids.toSorted().join());
    const deadLetters = this.#letters.filter((_, i) => !reported.has(ids[i]));
    if ((await cursor.load()) !== digest) await cursor.advance(digest, { events: [], deadLetters });
    reported.clear();
    for (const id of ids) reported.add(id);
  }

  #isNeeded(change: RowChange, known: { says?: Statement } | undefined): boolean {
    const { sink, hasCopied } = this.session;
    const { network } = sink;
    if (change.gone) return known !== undefined;
    // A row that names an erased person is never remembered, but its block has to hold if they return.
    if (network.erased.size > 0 && idsOfRow(change).some((id) => network.isErased(id))) return !hasCopied;
    return known === undefined || !isStored(change, known.says, network);
  }

  #isDone(event: SourceEvent): boolean {
    const { network } = this.session.sink;
    if (network.namesErased(event)) return true;
    if (event.op !== "erase") return holds(network, event as Statement);
    return WAITING_LISTS.some((list) => network.rows.has(this.session.config.name, list, rowKey(event.node)));
  }

  /** Requests come and go, people have a guard of their own, and what another row says as well does not end. */
  async #mayEnd(table: string, statements: Iterable<Statement | undefined>): Promise<boolean> {
    const { config, sink } = this.session;
    let ending = 0;
    for (const said of statements) {
      if (said === undefined || said.op === "request" || said.op === "add-node") continue;
      if (sink.network.rows.rowsSaying(config.name, said) === 1) ending++;
    }
    return (await this.guard.ask(kindOf(table), ending, config.maxRemovedShare)) === undefined;
  }

  async #store(all: SourceEvent[], table: Table): Promise<void> {
    for (let at = 0; at < all.length; at += EVENTS_PER_APPEND) {
      const events = all.slice(at, at + EVENTS_PER_APPEND);
      await this.session.sink.append(
        await this.session.settle({ events, deadLetters: [], unclear: new Map() }, [table]),
      );
    }
  }
}

/** `database` is in a transaction that `BEGIN` has started, and this ends it. */
export async function copyTables(
  database: Database,
  tables: readonly Table[],
  session: Session,
): Promise<void> {
  const { sink, config } = session;
  // Rules go first, so that no list of a half-copied graph shows someone who is blocked.
  const ordered = tables.toSorted((a, b) => makesEdges(a) - makesEdges(b));
  const opened = await openTables(
    database,
    ordered.map((table) => new TableRows(table)),
  );
  await sink.caughtUp();
  const copy = new Copy(session, await RemovalGuard.open(sink, config.name));
  const removals = new Map<Table, RowChange[]>();
  for (const { rows, pages } of opened) removals.set(rows.table, await copy.add(rows, pages));
  await database.query("COMMIT");
  await sink.caughtUp();
  for (const table of ordered.toReversed()) await copy.remove(table, removals.get(table) as RowChange[]);
  const listed = [...tables.map(({ remembered }) => remembered), ...WAITING_LISTS];
  for (const table of sink.network.rows.tablesOf(config.name)) {
    if (!listed.includes(table)) await copy.removeUnlisted(table);
  }
  await copy.reportBadRows();
  session.hasCopied = true;
}
