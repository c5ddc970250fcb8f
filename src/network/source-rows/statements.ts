/** Each row's statement, packed into the columns: a kind, a person's number, and a second number. */

import { decodeNames, encodeNames, Names } from "../names.js";
import { Columns, FREE, NONE, SILENT } from "./columns.js";
import { objectOf, type RowChange, type Statement, subjectOf } from "./events.js";

/** A row's `kind` is its operation's place here. Snapshots store it, so only append. */
const KINDS = [
  "free",
  "silent",
  "about",
  "upsert",
  "block",
  "dismiss",
  "request",
  "join",
  "opt-out",
  "add-node",
  "set",
  "suspend",
];
/** A row that says nothing, and holds the people of its key only so that an erasure finds it. */
const ABOUT = KINDS.indexOf("about");
const LAST_PAIR_KIND = KINDS.indexOf("request");

const PERSONAL = 1;
const NEEDS_BOTH = 2;
const PRIVATE = 4;

/** The rows that a table had at one moment, to be ticked off against a new reading of it. */
export interface Census {
  readonly size: number;
  /** Ticks a row off. Undefined if it is not remembered. */
  see(key: string): { says?: Statement } | undefined;
  /** The keys of the rows that are still there and were not ticked off. */
  unseen(): string[];
}

/**
 * Erasing a person drops their text at once, without a search for their rows. Such a row is cleaned when
 * it is next met, and at the latest by `encode`; no answer depends on when that happens.
 */
export class Statements {
  /** The number of rows, by table. */
  readonly counts: number[] = [];
  #columns = new Columns();
  #people = new Names();
  #labels = new Names();
  #hasErased = false;

  /** The row with this key, or `NONE`. */
  find(table: number, key: string): number {
    const row = this.#columns.find(table, key);
    return row !== NONE && this.#survivesErasure(row) ? row : NONE;
  }

  add(table: number, key: string): number {
    this.counts[table] = (this.counts[table] ?? 0) + 1;
    return this.#columns.add(table, key);
  }

  remove(row: number): void {
    this.#silence(row);
    this.counts[this.tableOf(row)]--;
    this.#columns.remove(row);
  }

  /** Drops what a row says. A key that tells nothing about people stays, so that the row's delete is recognized. */
  withdraw(row: number): void {
    if (this.#columns.flags[row] & PERSONAL) this.remove(row);
    else this.#silence(row);
  }

  write(row: number, { says, about, personal, both }: RowChange): void {
    const columns = this.#columns;
    this.#silence(row);
    const isPrivate = says?.op === "join" && says.private;
    columns.flags[row] = (personal ? PERSONAL : 0) | (both ? NEEDS_BOTH : 0) | (isPrivate ? PRIVATE : 0);
    if (says === undefined) {
      if (about === undefined || about.length === 0) return;
      columns.state(row, ABOUT, this.#people.hold(about[0]), this.#people.hold(about[1] ?? about[0]));
      return;
    }
    const kind = KINDS.indexOf(says.op);
    columns.state(row, kind, this.#people.hold(subjectOf(says)), this.#seconds(kind).hold(objectOf(says)));
    if (says.op === "upsert") columns.setMeasures(row, says.weight ?? 0, says.time ?? 0);
    if (says.op === "join") columns.setMeasures(row, says.weight ?? 0, 0);
  }

  /** What the row says. Attributes come back with null for their values. */
  read(row: number): Statement | undefined {
    const columns = this.#columns;
    const kind = columns.kind[row];
    if (kind <= ABOUT) return undefined;
    const op = KINDS[kind] as Statement["op"];
    const node = this.#people.texts[columns.first[row]] as string;
    const second = this.#seconds(kind).texts[columns.second[row]] as string;
    const weight = columns.weight(row) || undefined;
    switch (op) {
      case "upsert":
        return { op, source: node, target: second, weight, time: columns.time(row) || undefined };
      case "join":
        return { op, node, group: second, weight, private: (columns.flags[row] & PRIVATE) !== 0 };
      case "opt-out":
        return second === "suggestions" || second === "mutuals" ? { op, node, scope: second } : { op, node };
      case "add-node":
      case "suspend":
        return { op, node };
      case "set": {
        const names: string[] = JSON.parse(second);
        return { op, node, attributes: Object.fromEntries(names.map((name) => [name, null])) };
      }
      default:
        return { op, source: node, target: second };
    }
  }

  tableOf(row: number): number {
    return this.#columns.table[row];
  }

  needsBoth(row: number): boolean {
    return (this.#columns.flags[row] & NEEDS_BOTH) !== 0;
  }

  /** The rows of some tables that say this, and those that say it with the two people swapped. */
  saying(says: Statement, inTable: (table: number) => boolean): { forward: number[]; backward: number[] } {
    const columns = this.#columns;
    const kind = KINDS.indexOf(says.op);
    const first = this.#people.find(subjectOf(says));
    const second = this.#seconds(kind).find(objectOf(says));
    const found = { forward: [] as number[], backward: [] as number[] };
    if (first < 0 || second < 0) return found;
    for (const row of columns.between(first, second)) {
      if (columns.kind[row] !== kind || !inTable(columns.table[row])) continue;
      if (columns.first[row] === first) found.forward.push(row);
      else if (kind <= LAST_PAIR_KIND) found.backward.push(row);
    }
    return found;
  }

  hasRowOfKind(table: number, op: Statement["op"]): boolean {
    const { kind, table: tables, length } = this.#columns;
    const wanted = KINDS.indexOf(op);
    for (let row = 0; row < length; row++) if (kind[row] === wanted && tables[row] === table) return true;
    return false;
  }

  /** A table's rows. The row in hand may be removed meanwhile. */
  *rowsOf(table: number): Generator<number> {
    const columns = this.#columns;
    for (let row = 0; row < columns.length; row++) {
      if (columns.kind[row] !== FREE && columns.table[row] === table && this.#survivesErasure(row)) yield row;
    }
  }

  /** A table's rows that name one of these people, each with its key. */
  naming(table: number, ids: readonly string[]): [key: string, says: Statement][] {
    const columns = this.#columns;
    const people = new Set(ids.map((id) => this.#people.find(id)));
    const found: [string, Statement][] = [];
    for (const row of this.rowsOf(table)) {
      const kind = columns.kind[row];
      const isNamed =
        people.has(columns.first[row]) || (kind <= LAST_PAIR_KIND && people.has(columns.second[row]));
      if (isNamed && kind > ABOUT) found.push([columns.keyOf(row), this.read(row) as Statement]);
    }
    return found;
  }

  census(table: number): Census {
    const columns = this.#columns;
    const marks = new Int32Array(columns.length);
    let size = 0;
    for (const row of this.rowsOf(table)) {
      marks[row] = columns.markOf(row);
      size++;
    }
    return {
      size,
      see: (key) => {
        const row = size === 0 ? NONE : this.find(table, key);
        if (row === NONE) return undefined;
        marks[row] = 0;
        return { says: this.read(row) };
      },
      unseen: () => {
        const keys: string[] = [];
        for (const row of this.rowsOf(table))
          if (marks[row] === columns.markOf(row)) keys.push(columns.keyOf(row));
        return keys;
      },
    };
  }

  forget(id: string): void {
    if (this.#people.erase(id)) this.#hasErased = true;
  }

  /** The rows go on to speak of `to`. A row that stood for the person does not, so that its end cannot erase `to`. */
  rename(id: string, to: string): void {
    for (const row of this.saying({ op: "add-node", node: id }, () => true).forward) this.withdraw(row);
    const people = this.#people;
    const old = people.find(id);
    if (old < 0) return;
    const heir = people.find(to);
    if (heir < 0) people.rename(id, to);
    else this.#merge(old, heir);
  }

  #merge(old: number, heir: number): void {
    const columns = this.#columns;
    for (let row = 0; row < columns.length; row++) {
      const kind = columns.kind[row];
      const isPair = kind <= LAST_PAIR_KIND;
      const [first, second] = [columns.first[row], columns.second[row]];
      if (kind <= SILENT || !(first === old || (isPair && second === old))) continue;
      const [weight, time] = [columns.weight(row), columns.time(row)];
      const [a, b] = [first === old ? heir : first, isPair && second === old ? heir : second];
      this.#people.retain(a);
      this.#seconds(kind).retain(b);
      this.#silence(row);
      columns.state(row, kind, a, b);
      columns.setMeasures(row, weight, time);
    }
  }

  encode(): Buffer[] {
    const columns = this.#columns;
    if (this.#hasErased) for (let row = 0; row < columns.length; row++) this.#survivesErasure(row);
    this.#hasErased = false;
    return [...columns.encode(), ...encodeNames([this.#people, this.#labels])];
  }

  static decode(sections: readonly Buffer[]): Statements {
    const statements = new Statements();
    const columns = Columns.decode(sections.slice(0, Columns.SECTIONS));
    statements.#columns = columns;
    [statements.#people, statements.#labels] = decodeNames(sections.slice(Columns.SECTIONS), 2);
    for (let row = 0; row < columns.length; row++) {
      const kind = columns.kind[row];
      if (kind === FREE) continue;
      statements.counts[columns.table[row]] = (statements.counts[columns.table[row]] ?? 0) + 1;
      if (kind === SILENT) continue;
      statements.#people.retain(columns.first[row]);
      statements.#seconds(kind).retain(columns.second[row]);
    }
    return statements;
  }

  #seconds(kind: number): Names {
    return kind <= LAST_PAIR_KIND ? this.#people : this.#labels;
  }

  #silence(row: number): void {
    const { kind, first, second } = this.#columns;
    if (kind[row] === SILENT) return;
    this.#people.release(first[row]);
    this.#seconds(kind[row]).release(second[row]);
    this.#columns.silence(row);
  }

  /** Cleans a row that names an erased person. */
  #survivesErasure(row: number): boolean {
    const { kind, first, second } = this.#columns;
    if (!this.#hasErased || kind[row] <= SILENT) return true;
    if (this.#people.texts[first[row]] !== null && this.#seconds(kind[row]).texts[second[row]] !== null) {
      return true;
    }
    this.withdraw(row);
    return kind[row] !== FREE;
  }
}
