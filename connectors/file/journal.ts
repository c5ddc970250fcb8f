import { InputError } from "../../src/common/errors.js";
import type { ReadOptions } from "./options.js";
import type { ReadReport } from "./read-report.js";

const LONGEST_QUOTE = 60;

export const NO_EDGES = "the file holds no edges. Check that it is the right one, and whole.";

/** The file's text inside a message: short, quoted, and with nothing invisible left in it. */
export function quote(text: string): string {
  const short = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
  return JSON.stringify(short).replace(
    /[\p{C}\p{Zl}\p{Zp}]/gu,
    (c) => `\\u{${c.codePointAt(0)?.toString(16)}}`,
  );
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

/** The record of one reading: what was found, assumed, skipped or refused. */
export class Journal {
  readonly report: ReadReport = {
    format: "edges",
    gzip: false,
    packing: [],
    encoding: "utf-8",
    rows: 0,
    directed: false,
    selfLoops: 0,
    repeated: 0,
    skipped: 0,
    notes: [],
  };
  readonly #tallies = new Map<string, { count: number; line: number }>();
  readonly #cleanups: (() => void)[] = [];
  #firstSkipped = "";
  /** Messages locate a row by its line, or in a JSON document by its place in the array. */
  unit: "line" | "item" = "line";

  constructor(
    readonly name: string,
    public options: ReadOptions,
    readonly content: "edges" | "groups" = "edges",
  ) {}

  /** Sets the options that the format implies, unless the user gave them. */
  assume(settled: ReadOptions): void {
    const given = Object.entries(this.options).filter(([, value]) => value !== undefined);
    this.options = { ...settled, ...Object.fromEntries(given) };
  }

  /** `release` will call `cleanup`, however the reading ends. */
  afterwards(cleanup: () => void): void {
    this.#cleanups.push(cleanup);
  }

  release(): void {
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
  }

  /** Returns `flagged` for the file of edges, and `otherwise` for the file of groups, to which layout flags do not apply. */
  advice(flagged: string, otherwise: string): string {
    return this.content === "edges" ? flagged : otherwise;
  }

  /** An error for the whole file, or for one line of it. */
  refusal(message: string, line?: number): InputError {
    const place = line === undefined ? "" : this.unit === "line" ? `:${line}` : `, item ${line}`;
    return new InputError(`${this.name}${place}: ${message}`);
  }

  /** Refuses the file, or counts the row if bad rows are to be skipped. */
  badRow(line: number, cause: string, remedy = "--skip-bad-rows"): void {
    if (!this.options.skipBadRows) throw this.refusal(`${cause}. Fix the row, or pass ${remedy}.`, line);
    if (this.report.skipped++ === 0) this.#firstSkipped = `${this.unit} ${line}: ${cause}`;
  }

  note(sentence: string): void {
    this.report.notes.push(sentence);
  }

  /** Counts a row for a note that `close` writes with the total. `fact` is a sentence without its full stop. */
  tally(fact: string, line: number): void {
    const tally = this.#tallies.get(fact);
    if (tally) tally.count++;
    else this.#tallies.set(fact, { count: 1, line });
  }

  /** Adds the notes for everything that was counted. */
  close(): ReadReport {
    const { directed, selfLoops, repeated, skipped } = this.report;
    for (const [fact, { count, line }] of this.#tallies) {
      this.note(`${fact} (${counted(count, "row")}, from ${this.unit} ${line}).`);
    }
    if (directed && !this.options.directed) {
      this.note("The file is directed; its edges were made undirected. --directed keeps them as follows.");
    }
    if (repeated > 0) {
      const kept = this.options.repeats === "sum" ? "the sum of its weights" : "its last weight";
      const rule = this.options.directed
        ? "a follow that comes again is one edge"
        : "a pair, in either direction, is one undirected edge";
      this.note(`Merged ${counted(repeated, "repeated row")}: ${rule} with ${kept}.`);
    }
    if (selfLoops > 0) this.note(`Dropped ${counted(selfLoops, "self-loop")}.`);
    if (skipped > 0) this.note(`Skipped ${counted(skipped, "bad row")}; the first is ${this.#firstSkipped}.`);
    return this.report;
  }
}
