/** Gathers the events of replicated changes, and hands them on only as whole transactions. */
import type { Pgoutput } from "pg-logical-replication";
import type { Network } from "../../src/network/network.js";
import type { DeadLetter } from "../connector.js";
import { BatchRows } from "../tables/batch-rows.js";
import { type Row, type SourceEvent, UNCHANGED } from "../tables/row.js";
import type { Table } from "./catalog.js";
import { lsnOf } from "./database.js";
import type { Message } from "./replication.js";
import { MOST_EVENTS } from "./session.js";
import { TableRows } from "./table-rows.js";

/** The stream cannot say what the tables hold, and a copy has to. */
export class CopyNeeded extends Error {}

type Change = Pgoutput.MessageInsert | Pgoutput.MessageUpdate | Pgoutput.MessageDelete;

export class Transactions {
  /** Every transaction that committed before this position has been gathered. */
  end: bigint;
  readonly #byOid = new Map<number, TableRows[]>();
  #events: SourceEvent[] = [];
  #letters: DeadLetter[] = [];
  #touched = new Set<Table>();
  /** How many events and letters belong to committed transactions. */
  #committed = { events: 0, letters: 0 };
  #isOpen = false;
  /** The rows of tables without a key, which are told apart by counting their equals. */
  #keyless: BatchRows;

  constructor(
    tables: readonly Table[],
    from: bigint,
    private readonly network: Network,
    private readonly source: string,
  ) {
    for (const table of tables)
      this.#byOid.set(table.oid, [...(this.#byOid.get(table.oid) ?? []), new TableRows(table)]);
    this.end = from;
    this.#keyless = new BatchRows(network, source);
  }

  get hasCommitted(): boolean {
    return this.#committed.events + this.#committed.letters > 0;
  }

  /** Whether `add` needs a network that has everything that `takeCommitted` gave. */
  get readsNetwork(): boolean {
    return [...this.#byOid.values()].some((all) => all.some(({ isKeyless }) => isKeyless));
  }

  parserOf = (oid: number, column: string) =>
    this.#byOid
      .get(oid)
      ?.find(({ parsers }) => parsers.has(column))
      ?.parsers.get(column);

  add(message: Message): void {
    switch (message.tag) {
      case "begin":
        this.#isOpen = true;
        break;
      case "commit":
        this.#isOpen = false;
        this.#committed = { events: this.#events.length, letters: this.#letters.length };
        this.end = lsnOf(message.commitEndLsn as string);
        break;
      case "keepalive":
        if (!this.#isOpen && message.lsn > this.end) this.end = message.lsn;
        break;
      case "relation":
        for (const { table } of this.#listed(message)) this.#check(message, table);
        break;
      case "truncate":
        for (const rows of message.relations.flatMap((relation) => this.#listed(relation)))
          this.#push(rows, [{ op: "truncate", table: rows.table.remembered }]);
        break;
      case "insert":
      case "update":
      case "delete":
        for (const rows of this.#listed(message.relation)) this.#change(rows, message);
    }
  }

  /** `tables` has at least those that the events come from. */
  takeCommitted(): { events: SourceEvent[]; deadLetters: DeadLetter[]; tables: Table[] } {
    const events = this.#events.splice(0, this.#committed.events);
    const deadLetters = this.#letters.splice(0, this.#committed.letters);
    const tables = [...this.#touched];
    this.#committed = { events: 0, letters: 0 };
    if (this.#events.length === 0) this.#touched.clear();
    this.#keyless = new BatchRows(this.network, this.source);
    if (this.readsNetwork) for (const event of this.#events) this.#keyless.add(event);
    return { events, deadLetters, tables };
  }

  #listed(relation: Pgoutput.MessageRelation | undefined): TableRows[] {
    return this.#byOid.get(relation?.relationOid ?? 0) ?? [];
  }

  /** Changes from before a migration may lack a column or have another key. */
  #check(
    { columns, keyColumns, replicaIdentity }: Pgoutput.MessageRelation,
    { name, read, key }: Table,
  ): void {
    const hasKey =
      replicaIdentity === "full" || (key.length > 0 && key.every((one) => keyColumns.includes(one)));
    if (!hasKey || !read.every((column) => columns.some((sent) => sent.name === column.name)))
      throw new CopyNeeded(`the columns of ${name} have changed`);
  }

  #change(rows: TableRows, change: Change): void {
    const before: Row | undefined =
      change.tag === "insert" ? undefined : (change.old ?? change.key ?? undefined);
    const after = change.tag === "delete" ? undefined : change.new;
    if (after && change.tag === "update") this.#fillUnsent(rows, after, before);
    if (rows.isKeyless) {
      const last = before && rows.numbered(before, Math.max(1, this.#countEqual(rows, before)));
      if (last) this.#push(rows, rows.removed(last, after !== undefined));
      const next = after && rows.numbered(after, this.#countEqual(rows, after) + 1);
      if (next) this.#write(rows, next);
      return;
    }
    if (before && !(after && rows.keyOf(before) === rows.keyOf(after)))
      this.#push(rows, rows.removed(before, after !== undefined));
    if (after) this.#write(rows, after);
  }

  /** An update leaves out a large value that it did not change. Where that is an attribute, it stays as it is. */
  #fillUnsent({ table }: TableRows, after: Record<string, unknown>, before: Row | undefined): void {
    for (const { name } of table.read) {
      if (after[name] !== undefined) continue;
      after[name] = before?.[name] ?? UNCHANGED;
      if (
        after[name] === UNCHANGED &&
        (before || !Object.values(table.mapping.fields.attributes ?? {}).includes(name))
      )
        throw new CopyNeeded(`an update of ${table.name} left out the large value of "${name}"`);
    }
  }

  #countEqual(rows: TableRows, row: Row): number {
    for (let count = 0; ; count++) {
      const next = rows.numbered(row, count + 1);
      if (!next || !this.#keyless.find({ table: rows.table.remembered, key: rows.keyOf(next) })) return count;
    }
  }

  #write(rows: TableRows, row: Row): void {
    const { events, letter } = rows.written(row);
    if (letter) this.#letters.push(letter);
    this.#push(rows, events);
  }

  #push(rows: TableRows, events: readonly SourceEvent[]): void {
    this.#touched.add(rows.table);
    for (const event of events) {
      this.#events.push(event);
      if (rows.isKeyless) this.#keyless.add(event);
    }
    if (this.#events.length > MOST_EVENTS)
      throw new CopyNeeded(`a transaction changed over ${MOST_EVENTS} rows`);
  }
}
