/**
 * What each row of each source says now. A change stream describes rows and the graph holds facts, so a
 * fact starts with the first row of a source that says it, and ends with the last.
 */
import { InputError } from "../../common/errors.js";
import { NONE } from "./columns.js";
import {
  type DerivedEvent,
  endOf,
  idsOfRow,
  isRowEvent,
  isSameFact,
  type RowChange,
  type RowEvent,
  type Statement,
  withoutErased,
} from "./events.js";
import { type Census, Statements } from "./statements.js";

const FORMAT = 1;
const SCOPES = ["suggestions", "mutuals"] as const;

type Edge = Extract<Statement, { op: "upsert" }>;
type Membership = Extract<Statement, { op: "join" }>;

interface Table {
  readonly origin: string;
  readonly name: string;
  unresolved: number;
}

const reversed = (edge: Edge): Edge => ({ op: "upsert", source: edge.target, target: edge.source });

export class SourceRows {
  #tables: Table[] = [];
  #statements = new Statements();

  /** `isDirected` tells whether an edge is a follow, so that a row speaks for its own direction only. */
  constructor(private readonly isDirected: () => boolean = () => false) {}

  get size(): number {
    return this.#statements.counts.reduce((sum, count) => sum + count, 0);
  }

  /** A source's rows, and its changes to rows that were not remembered and whose past stayed unknown. */
  countsOf(origin: string): { rows: number; unresolved: number } {
    const counts = { rows: 0, unresolved: 0 };
    this.#tables.forEach((table, number) => {
      if (table.origin !== origin) return;
      counts.rows += this.#statements.counts[number] ?? 0;
      counts.unresolved += table.unresolved;
    });
    return counts;
  }

  /** The tables of which a source has rows. */
  tablesOf(origin: string): string[] {
    const { counts } = this.#statements;
    return this.#tables
      .filter((table, at) => table.origin === origin && counts[at] > 0)
      .map(({ name }) => name);
  }

  /** Whether some of a table's rows stand for people, whom their end would erase. */
  holdsPeople(origin: string, table: string): boolean {
    return this.#statements.hasRowOfKind(this.#numberOf(origin, table), "add-node");
  }

  has(origin: string, table: string, key: string): boolean {
    return this.#statements.find(this.#numberOf(origin, table), key) !== NONE;
  }

  /** What a row says, if it is remembered and says anything. Attributes come with null for their values. */
  get(origin: string, table: string, key: string): Statement | undefined {
    const row = this.#statements.find(this.#numberOf(origin, table), key);
    return row === NONE ? undefined : this.#statements.read(row);
  }

  /** What a table's rows say. Rows may change between two steps. */
  *statements(origin: string, table: string): Generator<Statement> {
    for (const row of this.#statements.rowsOf(this.#numberOf(origin, table))) {
      const says = this.#statements.read(row);
      if (says !== undefined) yield says;
    }
  }

  naming(origin: string, table: string, ids: readonly string[]): [key: string, says: Statement][] {
    return this.#statements.naming(this.#numberOf(origin, table), ids);
  }

  census(origin: string, table: string): Census {
    return this.#statements.census(this.#numberOf(origin, table));
  }

  /** How many of a source's rows say this, with its people in this order. */
  rowsSaying(origin: string, says: Statement): number {
    return this.#saying(origin, says).forward.length;
  }

  /** Whether a source's rows make this edge stand. */
  holdsEdge(origin: string, source: string, target: string): boolean {
    return this.#supporters(origin, { op: "upsert", source, target }).length > 0;
  }

  /** Takes in one event, and returns the events that follow from it, in order. */
  apply(origin: string, event: RowEvent, isErased: (id: string) => boolean): DerivedEvent[] {
    if (idsOfRow(event).some(isErased)) {
      return withoutErased(event, isErased).flatMap((kept) =>
        isRowEvent(kept) ? this.apply(origin, kept, isErased) : [kept],
      );
    }
    let table = this.#numberOf(origin, event.table);
    if (table < 0) table = this.#tables.push({ origin, name: event.table, unresolved: 0 }) - 1;
    const derived: DerivedEvent[] = [];
    if (event.op === "row") this.#change(table, event, derived);
    else this.#empty(table, event.op === "truncate", derived);
    return derived;
  }

  /** Drops all that rows say of an erased person. */
  forget(id: string): void {
    this.#statements.forget(id);
  }

  rename(id: string, to: string): void {
    this.#statements.rename(id, to);
  }

  /** No sections if no source ever sent a row. They share this memory, so copy them before the next change. */
  encode(): Buffer[] {
    if (this.#tables.length === 0) return [];
    const header = Buffer.from(JSON.stringify({ format: FORMAT, tables: this.#tables }));
    return [header, ...this.#statements.encode()];
  }

  restore([header, ...sections]: readonly Buffer[]): void {
    if (header === undefined) return;
    const { format, tables } = JSON.parse(header.toString());
    if (format !== FORMAT) {
      throw new InputError(
        `The stored rows of sources have format ${format}, and this granch reads format ${FORMAT}. Upgrade granch.`,
      );
    }
    this.#tables = tables;
    this.#statements = Statements.decode(sections);
  }

  #numberOf(origin: string, name: string): number {
    return this.#tables.findIndex((table) => table.name === name && table.origin === origin);
  }

  #change(table: number, change: RowChange, derived: DerivedEvent[]): void {
    const statements = this.#statements;
    const { origin } = this.#tables[table];
    const row = statements.find(table, change.key);
    const said = row === NONE ? change.said : statements.read(row);
    if (row === NONE && change.unsure) this.#tables[table].unresolved++;
    if (row === NONE && change.command && said !== undefined) {
      const { forward, backward } = this.#saying(origin, said);
      const isSymmetric = said.op === "upsert" && !this.isDirected();
      for (const other of isSymmetric ? [...forward, ...backward] : forward) statements.withdraw(other);
    }
    if (!change.gone) statements.write(row === NONE ? statements.add(table, change.key) : row, change);
    else if (row !== NONE) statements.remove(row);

    const both = change.both === true;
    if (said !== undefined && !isSameFact(said, change.says)) this.#end(origin, said, both, derived);
    if (change.says !== undefined) this.#start(origin, change.says, both, derived);
  }

  #empty(table: number, ends: boolean, derived: DerivedEvent[]): void {
    const statements = this.#statements;
    const { origin } = this.#tables[table];
    const ended: DerivedEvent[] = [];
    for (const row of statements.rowsOf(table)) {
      const said = statements.read(row);
      const both = statements.needsBoth(row);
      statements.remove(row);
      // No source can take an erasure back, so a table that is emptied and loaded again must erase nobody.
      if (ends && said !== undefined && said.op !== "add-node") this.#end(origin, said, both, ended);
    }
    // A fact that a later row of the same table still said must not be started again on the way.
    for (const event of ended) {
      const restated = event.op === "upsert" || event.op === "join" || event.op === "request";
      if (!restated || this.#supporters(origin, event).length > 0) derived.push(event);
    }
    this.#tables[table].unresolved = 0;
  }

  #start(origin: string, says: Statement, both: boolean, derived: DerivedEvent[]): void {
    if (says.op !== "upsert" && says.op !== "join") return void derived.push(says);
    const rows = this.#supporters(origin, says);
    if (rows.length === 0) return;
    derived.push(rows.length === 1 ? says : this.#merged(says, rows));
    if (both && says.op === "upsert" && this.isDirected()) {
      const back = this.#supporters(origin, reversed(says));
      if (back.length > 0) derived.push(this.#merged(reversed(says), back));
    }
  }

  #end(origin: string, said: Statement, both: boolean, derived: DerivedEvent[]): void {
    if (said.op === "opt-out") return void derived.push(...this.#optIns(origin, said));
    const rows = this.#supporters(origin, said);
    if (rows.length > 0) {
      if (said.op === "upsert" || said.op === "join") derived.push(this.#merged(said, rows));
      return;
    }
    derived.push(endOf(said));
    if (said.op !== "upsert") return;
    if (both && this.isDirected()) this.#end(origin, reversed(said), false, derived);
    // The edge's start cleared the pair's requests, and a row may still hold one.
    const { forward, backward } = this.#saying(origin, { ...said, op: "request" });
    for (const row of [...forward, ...backward]) derived.push(this.#statements.read(row) as Statement);
  }

  /** A row without a scope overlaps the rows that have one. */
  #optIns(origin: string, said: Extract<Statement, { op: "opt-out" }>): DerivedEvent[] {
    const { op, node } = said;
    const isSaid = (statement: Statement): boolean => this.#supporters(origin, statement).length > 0;
    if (isSaid({ op, node })) return [];
    const ending = (said.scope ? [said.scope] : SCOPES).filter((scope) => !isSaid({ op, node, scope }));
    if (ending.length === SCOPES.length) return [{ op: "opt-in", node }];
    return ending.map((scope) => ({ op: "opt-in", node, scope }));
  }

  #saying(origin: string, says: Statement) {
    return this.#statements.saying(says, (table) => this.#tables[table].origin === origin);
  }

  /** The rows that make a fact stand; none if it does not. */
  #supporters(origin: string, fact: Statement): number[] {
    const { forward, backward } = this.#saying(origin, fact);
    if (fact.op !== "upsert") return forward;
    const rows = this.isDirected() || backward.length === 0 ? forward : [...forward, ...backward];
    const isMutual = forward.length > 0 && backward.length > 0;
    return isMutual ? rows : rows.filter((row) => !this.#statements.needsBoth(row));
  }

  /** Several rows give a fact their largest weight and their earliest time. One private row makes it private. */
  #merged(fact: Edge | Membership, rows: readonly number[]): Statement {
    let weight = 0;
    let time = Number.POSITIVE_INFINITY;
    let isPrivate = false;
    for (const row of rows) {
      const says = this.#statements.read(row) as Edge | Membership;
      weight = Math.max(weight, says.weight ?? 1);
      if (says.op === "upsert") time = Math.min(time, says.time ?? time);
      else isPrivate ||= says.private === true;
    }
    const weighed = weight === 1 ? {} : { weight };
    if (fact.op === "join") {
      return { op: "join", node: fact.node, group: fact.group, ...weighed, private: isPrivate };
    }
    const timed = Number.isFinite(time) ? { time } : {};
    return { op: "upsert", source: fact.source, target: fact.target, ...weighed, ...timed };
  }
}
