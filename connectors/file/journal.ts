import { InputError } from "../../src/graph/errors.js";
import type { ReadOptions } from "./options.js";
import type { ReadReport } from "./report.js";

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
    encoding: "utf-8",
    rows: 0,
    directed: false,
    selfLoops: 0,
    repeated: 0,
    skipped: 0,
    notes: [],
  };
  readonly #tallies = new Map<string, { count: number; line: number }>();
  #firstSkipped = "";

  constructor(
    readonly name: string,
    readonly options: ReadOptions,
  ) {}

  /** An error for the whole file, or for one line of it. */
  refusal(message: string, line?: number): InputError {
    return new InputError(`${this.name}${line === undefined ? "" : `:${line}`}: ${message}`);
  }

  /** Refuses the file, or counts the row if bad rows are to be skipped. */
  badRow(line: number, cause: string, remedy = "--skip-bad-rows"): void {
    if (!this.options.skipBadRows) throw this.refusal(`${cause}. Fix the row, or pass ${remedy}.`, line);
    if (this.report.skipped++ === 0) this.#firstSkipped = `line ${line}: ${cause}`;
  }

  note(sentence: string): void {
    this.report.notes.push(sentence);
  }

  /** Counts a line towards one note. `fact` is a sentence without its full stop. */
  tally(fact: string, line: number): void {
    const tally = this.#tallies.get(fact);
    if (tally) tally.count++;
    else this.#tallies.set(fact, { count: 1, line });
  }

  /** Puts the counts into words. */
  close(): ReadReport {
    const { directed, selfLoops, repeated, skipped } = this.report;
    for (const [fact, { count, line }] of this.#tallies) {
      this.note(`${fact} (${counted(count, "row")}, from line ${line}).`);
    }
    if (directed) this.note("The file is directed; its edges were made undirected.");
    if (repeated > 0) {
      const kept = this.options.repeats === "sum" ? "the sum of its weights" : "its last weight";
      this.note(
        `Merged ${counted(repeated, "repeated row")}: a pair, in either direction, is one undirected edge with ${kept}.`,
      );
    }
    if (selfLoops > 0) this.note(`Dropped ${counted(selfLoops, "self-loop")}.`);
    if (skipped > 0) this.note(`Skipped ${counted(skipped, "bad row")}; the first is ${this.#firstSkipped}.`);
    return this.report;
  }
}
