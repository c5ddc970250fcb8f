/** Keeps a source from removing a large share of what it brought, until an operator confirms it. */

import { isLargeRemoval, LEAST_QUESTIONED } from "../src/common/large-removal.js";
import { CONFIRMED_CURSOR, type Sink } from "./connector.js";
import { Cursor } from "./stored-cursor.js";

/** A confirmation covers what was asked, and this much more for what happened since. */
const LEEWAY = 1.1;
const PREFIX = "scan:";

interface Scan {
  readonly cursor: Cursor;
  /** How many facts the source owned before. */
  readonly base: number;
  /** How many removals the operator was asked about, or 0. */
  readonly asked: number;
  /** The confirmation that was already there when the question was put, and so does not answer it. */
  readonly earlier?: string;
}

const questionOf = (source: string, kind: string, base: number, removals: number): string =>
  (kind === "people"
    ? `This source would erase ${removals} of its ${base} people within an hour, so it erases nobody for now. `
    : `A scan would remove ${removals} ${kind}, where this source had ${base}, so it removes none. `) +
  `Check the mapping and the database. If they are right, send POST /v1/sources/${source}/confirm.`;

/** What the source's last scan asked, by its stored cursors. */
export const openQuestions = (cursors: Record<string, string>, name: string): string[] =>
  Object.entries(cursors).flatMap(([key, stored]) => {
    const [, base, asked = 0] = /:(\d+) (\d+)( \d+)?$/.exec(stored)?.map(Number) ?? [];
    return key.startsWith(PREFIX) && asked > 0 ? questionOf(name, key.slice(PREFIX.length), base, asked) : [];
  });

/** Whether a scan was cut short or has a question open, and whether a confirmation waits to be read. */
export async function guardState(sink: Sink): Promise<{ unfinished: boolean; confirmed: boolean }> {
  const cursors = await sink.cursors();
  return {
    unfinished: Object.keys(cursors).some((key) => key.startsWith(PREFIX)),
    confirmed: CONFIRMED_CURSOR in cursors,
  };
}

/**
 * One round of scans. The count from before a scan stays stored until the scan has ended. Otherwise the facts
 * that a wrong mapping adds would make the right ones a small share, which the next scan could remove unasked.
 */
export class RemovalGuard {
  /** Whether any scan of this round has put a question. */
  isAsking = false;
  /** Whether a confirmation has allowed a large removal in this round. */
  isConfirmed = false;
  readonly #sink: Sink;
  readonly #source: string;
  readonly #confirmation: string | undefined;
  readonly #scans = new Map<string, Scan>();

  static async open(sink: Sink, source: string): Promise<RemovalGuard> {
    return new RemovalGuard(sink, source, (await sink.cursors())[CONFIRMED_CURSOR]);
  }

  private constructor(sink: Sink, source: string, confirmation: string | undefined) {
    this.#sink = sink;
    this.#source = source;
    this.#confirmation = confirmation;
  }

  /** `kind` is a plural that the question can use, such as "edges". The source has `owned` of them. */
  async begin(kind: string, owned: number): Promise<void> {
    const { cursor, base, isNew } = await this.#load(kind, owned);
    if (isNew && owned >= LEAST_QUESTIONED) await cursor.advance(`${base} 0`);
  }

  /**
   * The question to put, or undefined if the removals may go ahead. More than `share` of the base needs a
   * confirmation, and so does any number if the scan `looksWrong`. A share of 1 never asks.
   */
  async ask(kind: string, removals: number, share: number, looksWrong = false): Promise<string | undefined> {
    const { cursor, base, asked, earlier } = this.#scans.get(kind) as Scan;
    if (!(isLargeRemoval(removals, base, share) || (looksWrong && removals > 0))) return undefined;
    const confirmation = this.#confirmation;
    if (confirmation !== undefined && confirmation !== earlier && removals <= LEEWAY * asked) {
      this.isConfirmed = true;
      return undefined;
    }
    if (removals !== asked) await cursor.advance(`${base} ${removals} ${confirmation ?? ""}`.trim());
    this.isAsking = true;
    return questionOf(this.#source, kind, base, removals);
  }

  /** `ask` for a source that removes without a scan, and so needs no `begin`. */
  async askAbout(kind: string, owned: number, removals: number, share: number): Promise<string | undefined> {
    await this.#load(kind, owned);
    return this.ask(kind, removals, share);
  }

  async end(kind: string): Promise<void> {
    await this.#scans.get(kind)?.cursor.clear();
  }

  /** Clears the confirmation after a round, so that it cannot answer a later question. */
  async close(): Promise<void> {
    if (this.#confirmation === undefined) return;
    await this.#sink.append({
      events: [],
      cursors: [{ key: CONFIRMED_CURSOR, from: this.#confirmation, to: "" }],
    });
  }

  async #load(kind: string, owned: number): Promise<Scan & { isNew: boolean }> {
    const cursor = new Cursor(this.#sink, PREFIX + kind, null);
    const stored = await cursor.load();
    const [base = owned, asked = 0, earlier] = stored?.split(" ") ?? [];
    const scan = { cursor, base: Number(base), asked: Number(asked), earlier };
    this.#scans.set(kind, scan);
    return { ...scan, isNew: stored === undefined };
  }
}
