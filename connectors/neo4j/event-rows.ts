/** Reads the rows of `follow.eventsQuery` in time order, whatever form their times have. */
import type { Moment } from "../../src/common/time.js";
import { idOf, subquery, textOf } from "./cypher.js";
import type { Database, Row } from "./database.js";
import { codeOf } from "./failures.js";
import { isoOf, MILLISECONDS, momentIn, TIME_FORMS, type TimeForm } from "./times.js";

const ID_COLUMNS = new Set(["source", "target", "node", "to", "group"]);
/** A read that meets more rows keeps the older half, and leaves the rest to the next. */
const MAX_ROWS = 200_000;
/** Trying the forms that no row has had takes at most about one part in this many of the time. */
const PAUSE_FACTOR = 20;
const LONGEST_PAUSE_MS = 300_000;

export interface EventRow {
  /** The row as JSON. */
  readonly payload: string;
  /** Undefined if `at` is no time. */
  readonly moment: Moment | undefined;
  /** The last form of `$since` that found it. */
  readonly form: TimeForm;
}

export const inTimeOrder = (query: string): string => `${subquery(query)} RETURN * ORDER BY at`;

/** The row as JSON, without its nulls: one query can then return events of different shapes. */
function payloadOf(row: Row): string {
  const fields = Object.entries(row).flatMap(([column, value]) =>
    value === null ? [] : [[column, ID_COLUMNS.has(column) ? (idOf(value) ?? value) : plain(column, value)]],
  );
  return JSON.stringify(Object.fromEntries(fields), (_, value) =>
    typeof value === "bigint" ? Number(value) : value,
  );
}

function plain(column: string, value: unknown): unknown {
  if (column === "time" || column === "until") {
    const moment = momentIn(value);
    return (moment && new Date(moment.at).toJSON()) ?? isoOf(value);
  }
  if (column !== "attributes" || Object.getPrototypeOf(value) !== Object.prototype) return isoOf(value);
  return Object.fromEntries(Object.entries(value as Row).map(([name, any]) => [name, textOf(any) ?? any]));
}

const timeOf = ({ moment }: EventRow): number => moment?.at ?? 0;

/** Whether the query cannot take `$since` in some form, as `datetime({epochMillis: $since})` takes no text. */
const isWrongType = (error: unknown): boolean =>
  /Statement\.(Type|Argument|Syntax|Semantic)Error$/.test(codeOf(error));

/**
 * The query is run with `$since` in each form that a row has needed, and now and then in all the others.
 * Only such a read is complete, so a row in a new form is late at worst, and never lost.
 */
export class EventRows {
  readonly #database: Database;
  readonly #query: string;
  readonly #maxRows: number;
  readonly #possible = new Set(TIME_FORMS);
  readonly #needed = new Set([MILLISECONDS]);
  #completeAt = 0;
  #completeMs = 0;

  constructor(database: Database, query: string, maxRows = MAX_ROWS) {
    this.#database = database;
    this.#query = inTimeOrder(query);
    this.#maxRows = maxRows;
  }

  /**
   * The rows from `since` on, oldest first, each under a key that is the same in every read. None is
   * missing before `through`, which is `settled` at most. With `more`, later ones were left out.
   */
  async read(
    since: number,
    settled: number,
  ): Promise<{ rows: [string, EventRow][]; through: number; more: boolean }> {
    const started = Date.now();
    const isComplete = started >= this.#completeAt;
    const rows = new Map<string, EventRow>();
    let cutoff = Number.POSITIVE_INFINITY;
    let limit = isComplete ? this.#maxRows : Number.POSITIVE_INFINITY;
    const keep = (key: string, row: EventRow): void => {
      if (timeOf(row) > cutoff || (row.moment && row.moment.latest < since)) return;
      if (rows.set(key, row).size <= limit) return;
      const middle = Math.max(since + 1, Float64Array.from(rows.values(), timeOf).sort()[rows.size >> 1]);
      if (middle < settled) cutoff = Math.min(cutoff, middle);
      for (const [other, kept] of rows) if (timeOf(kept) > cutoff) rows.delete(other);
      limit = Math.max(limit, 2 * rows.size);
    };
    for (const form of this.#possible) {
      if (isComplete || this.#needed.has(form)) await this.#readWith(form, since, keep);
    }
    for (const { form } of rows.values()) this.#needed.add(form);

    const more = Number.isFinite(cutoff);
    if (isComplete && !more) {
      // The lesser of two, so that one slow read does not put off the next.
      const took = Date.now() - started;
      const pause = Math.min(PAUSE_FACTOR * Math.min(took, this.#completeMs), LONGEST_PAUSE_MS);
      this.#completeAt = Date.now() + pause;
      this.#completeMs = took;
    }
    const through = isComplete ? Math.floor(Math.min(settled, cutoff)) : since;
    return { rows: [...rows].sort(([, a], [, b]) => timeOf(a) - timeOf(b)), through, more };
  }

  async #readWith(form: TimeForm, since: number, keep: (key: string, row: EventRow) => void): Promise<void> {
    // A block, its undoing and another block within one second are three rows, of which two are equal.
    const repeats = new Map<string, number>();
    let previous: number | undefined;
    try {
      await this.#database.stream(this.#query, { since: form(since) }, (rows) => {
        for (const row of rows) {
          const [payload, moment] = [payloadOf(row), momentIn(row.at)];
          if (moment?.at !== previous) repeats.clear();
          previous = moment?.at;
          const repeat = repeats.get(payload) ?? 0;
          repeats.set(payload, repeat + 1);
          keep(`${repeat}${payload}`, { payload, moment, form });
        }
      });
    } catch (error) {
      if (this.#needed.has(form) || !isWrongType(error)) throw error;
      this.#possible.delete(form);
    }
  }
}
