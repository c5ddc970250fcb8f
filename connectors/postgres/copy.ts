/**
 * Stores the difference between the tables, read in one snapshot, and the remembered rows. That serves the
 * first copy, every scan, and the healing after changes were lost. The first copy is stored as it is read.
 * A later one is stored in one step, as a transaction is. Removals come last, when their share is known.
 */

import { isLargeRemoval } from "../../src/common/large-removal.js";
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
import { letterId, MOST_EVENTS, type Session } from "./session.js";
import { TableRows } from "./table-rows.js";

const FIRST_COPY_EVENTS = 10_000;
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
  #events: SourceEvent[] = [];
  readonly #touched = new Set<Table>();
  /** The tables whose removals may go ahead. */
  readonly #allowed: string[] = [];
  #rowsRead = 0;

  constructor(
    private readonly session: Session,
    private readonly guard: RemovalGuard,
    private readonly mostEvents: number,
  ) {}

  /** Gathers what a table adds, and returns the changes that would end something. */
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
      await this.#gather(additions, rows.table);
      this.#rowsRead += page.length;
      if (!session.hasCopied)
        session.report("starting", `Copying the tables: ${this.#rowsRead} rows so far.`);
    }
    return removals.concat(census.unseen().map((key) => rows.gone(key)));
  }

  async remove(table: Table, removals: RowChange[]): Promise<void> {
    const { config, sink } = this.session;
    const said = removals.map(({ key }) => sink.network.rows.get(config.name, table.remembered, key));
    if (await this.#mayEnd(table.remembered, said)) await this.#gather(removals, table);
  }

  /** Ends what a table said that the settings no longer list. That erases nobody. */
  async removeUnlisted(table: string): Promise<void> {
    const { config, sink } = this.session;
    const said = [...sink.network.rows.statements(config.name, table)];
    await this.guard.begin(kindOf(table), said.length);
    if (await this.#mayEnd(table, said)) this.#events.push({ op: "truncate", table });
  }

  /** Every copy meets the same bad rows, and each gets one dead letter. */
  async finish(cursor: Cursor): Promise<void> {
    await this.#store();
    for (const table of this.#allowed) await this.guard.end(kindOf(table));
    const { reported } = this.session;
    const ids = this.#letters.map(letterId);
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
    if (event.op === "rename") return network.renames.has(this.session.config.name, event);
    if (event.op !== "erase") return holds(network, event as Statement);
    return WAITING_LISTS.some((list) => network.rows.has(this.session.config.name, list, rowKey(event.node)));
  }

  /** Requests come and go, people have a guard of their own, and what another row says as well does not end. */
  async #mayEnd(table: string, statements: readonly (Statement | undefined)[]): Promise<boolean> {
    const { config, sink } = this.session;
    const { rows } = sink.network;
    const isLast = (said: Statement | undefined): boolean =>
      said !== undefined &&
      said.op !== "request" &&
      said.op !== "add-node" &&
      rows.rowsSaying(config.name, said) === 1;
    let ending = statements.filter(isLast).length;
    if (ending > 0 && isLargeRemoval(ending, rows.census(config.name, table).size, config.maxRemovedShare)) {
      // The new rows may say the same, as they do after a table was renamed or loaded again.
      await this.#store();
      await sink.caughtUp();
      ending = statements.filter(isLast).length;
    }
    if ((await this.guard.ask(kindOf(table), ending, config.maxRemovedShare)) !== undefined) return false;
    this.#allowed.push(table);
    return true;
  }

  async #gather(events: readonly SourceEvent[], table: Table): Promise<void> {
    for (const event of events) {
      this.#touched.add(table);
      if (this.#events.push(event) >= this.mostEvents) await this.#store();
    }
  }

  async #store(): Promise<void> {
    const { session } = this;
    const events = this.#events;
    if (events.length === 0) return;
    this.#events = [];
    await session.sink.append(
      await session.settle({ events, deadLetters: [], unclear: new Map() }, [...this.#touched]),
    );
    this.#touched.clear();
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
  // Once a copy has ended, this cursor holds a digest of its bad rows.
  const copied = new Cursor(sink, "copied", null);
  const mostEvents = (await copied.load()) === undefined ? FIRST_COPY_EVENTS : MOST_EVENTS;
  const copy = new Copy(session, await RemovalGuard.open(sink, config.name), mostEvents);
  const removals = new Map<Table, RowChange[]>();
  for (const { rows, pages } of opened) removals.set(rows.table, await copy.add(rows, pages));
  await database.query("COMMIT");
  await sink.caughtUp();
  for (const table of ordered.toReversed()) await copy.remove(table, removals.get(table) as RowChange[]);
  const listed = [...tables.map(({ remembered }) => remembered), ...WAITING_LISTS];
  for (const table of sink.network.rows.tablesOf(config.name)) {
    if (!listed.includes(table)) await copy.removeUnlisted(table);
  }
  await copy.finish(copied);
  session.hasCopied = true;
}
