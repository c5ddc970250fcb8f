import { readTime, readWeight } from "../check-fields.js";
import type { Collector } from "../collector.js";
import { isUnknownTime } from "../columns/profile.js";
import { type Standing, stricter } from "../columns/status.js";
import { counted, type Journal, quote } from "../journal.js";
import { dictionaryEntries, isAbsentWeight, isClock, isNumber, isTimestamp } from "../values.js";
import { isoSeconds, plainNumber } from "./digits.js";
import type { Layout } from "./layout.js";
import { couldBeRow, isDecoration, LOOKALIKE_COMMENTS } from "./sample.js";
import type { RowScanner } from "./scanner.js";

const IF_FRIENDS = "--input-format adjacency-list if a row lists several friends";

/** The base of the row readers. It reads a row's status, weight and time, and leaves the ids to them. */
export class RowValues {
  readonly journal: Journal;
  readonly #mark: number;

  constructor(
    readonly row: RowScanner,
    readonly layout: Layout,
    readonly collector: Collector,
  ) {
    this.journal = collector.journal;
    this.#mark = (layout.decimal === "comma" ? "," : ".").charCodeAt(0);
  }

  /** Whether the row belongs to the title or the header, or is a comment. */
  isPassedOver(): boolean {
    return this.row.line <= this.layout.topEnd || (this.row.marked && this.#isComment());
  }

  isHeaderAgain(sourceId: string): boolean {
    const { row, layout } = this;
    if (sourceId !== layout.headings?.[0] || row.cell(layout.target) !== layout.headings[1]) return false;
    this.journal.tally("The header was passed over where it is repeated", row.line);
    return true;
  }

  /** Reports a row with too few or too many cells, unless it is empty or a rule. */
  misshapen(): void {
    const { row, layout, journal } = this;
    if ((row.count === 0 && !row.broken) || isDecoration(row.text())) return;
    const shown = quote(row.text());
    if (row.broken) {
      journal.badRow(row.line, `${shown} has a quote that is not closed`);
    } else if (row.count > layout.width) {
      const cause = `${shown} has ${counted(row.count, "cell")} where ${layout.width} are expected`;
      const ifMore =
        layout.weight < 0
          ? `--weight ${layout.width + 1} if that cell is a weight`
          : `--weight ${layout.weight + 1} to ignore further cells`;
      const remedy = layout.headings ? undefined : `${ifMore}, or ${IF_FRIENDS}`;
      journal.badRow(row.line, `${cause}; a name or number that holds the delimiter needs quotes`, remedy);
    } else if (row.width > 1 || journal.report.rows > 0) {
      const cause = `${shown} has no ${row.count <= layout.source ? "source" : "target"}`;
      journal.badRow(row.line, row.width > row.count ? `${cause}, a missing value` : cause);
    } else {
      journal.badRow(
        row.line,
        `${shown} has no target`,
        "--delimiter if another character separates the cells, or --skip-bad-rows",
      );
    }
  }

  /** Whether `id`, from this column, stands for a missing value. If so, it counts towards a note. */
  isMissing(id: string, column: number): boolean {
    const { marks, evenQuoted } = this.layout.missing;
    if (!marks.has(id) || (!evenQuoted && this.row.isQuoted(column))) return false;
    this.journal.tally(
      `${quote(id)} was read as a missing value, not as a person; --missing none keeps it`,
      this.row.line,
    );
    return true;
  }

  standing(): Standing {
    const { row, layout } = this;
    let standing: Standing = "edge";
    for (const [column, judge] of layout.status)
      standing = stricter(standing, judge(row.cell(column), row.line));
    return standing;
  }

  /** Hands the row to the collector. `u` is from the source's column, and `v` from the target's. */
  add(u: number, v: number, standing: Standing, weight: number, time: number): void {
    const { mutual, reversed } = this.layout;
    const from = reversed ? v : u;
    const to = reversed ? u : v;
    const both = typeof mutual === "boolean" ? mutual : /^(undirected|mutual)$/i.test(this.row.cell(mutual));
    if (standing === "edge") this.collector.edge(from, to, weight, time, both);
    else this.collector.leaveOut(from, to, standing);
  }

  /** The weight, or NaN for a row to skip. */
  weight(): number {
    const { row, layout } = this;
    const column = layout.weight;
    if (column < 0) return layout.dictionary === undefined ? 1 : this.#weightInDictionary(layout.dictionary);
    const plain =
      column < row.count ? plainNumber(row.bytes, row.start[column], row.end[column], this.#mark) : 0;
    return plain > 0 ? plain : this.#otherWeight(row.cell(column));
  }

  /** Apart from `weight`, so that the common case is small enough to be inlined. */
  #otherWeight(text: string): number {
    const { row, layout, journal } = this;
    if (isAbsentWeight(text)) {
      journal.tally("An edge without a weight weighs 1", row.line);
      return 1;
    }
    if (isDecoration(row.text())) return Number.NaN;
    if (layout.delimiter === " " && !isNumber(row.cell(layout.target)) && /^\p{L}/u.test(text)) {
      const cause = `weight ${quote(text)} is not a number, or an id has a space in it and needs quotes`;
      journal.badRow(row.line, cause, `${IF_FRIENDS}, or --weight none if the cell is a remark`);
      return Number.NaN;
    }
    return readWeight(text, row.line, journal, layout.decimal);
  }

  /** The time, 0 for none, or NaN for a row to skip. */
  time(): number {
    return this.layout.time < 0 ? 0 : this.#timeIn(this.layout.time);
  }

  #timeIn(column: number): number {
    const { row, layout, journal } = this;
    const plain = column < row.count ? plainNumber(row.bytes, row.start[column], row.end[column], 0x2e) : 0;
    if (plain >= 1e8 && plain < 1e11) return plain;
    if (plain >= 1e11 && plain < 1.9e13) return plain / 1e3;
    const iso =
      column < row.count && !layout.clock ? isoSeconds(row.bytes, row.start[column], row.end[column]) : 0;
    if (iso > 0) return iso;
    const text = row.cell(column);
    if (layout.timeIsGuess && plain < 1e8 && !isTimestamp(text) && !isUnknownTime(text)) {
      const cause = `column ${column + 1} began with times, but ${quote(text)} is not a time`;
      journal.badRow(row.line, cause, `--weight ${column + 1} or --time-column ${column + 1}`);
      return Number.NaN;
    }
    const clock = layout.clock ? row.cell(column + 1) : "";
    return readTime(
      isClock(clock) && !text.includes(":") && !isNumber(text) ? `${text} ${clock}` : text,
      row.line,
      journal,
    );
  }

  #weightInDictionary(key: string): number {
    const { row } = this;
    if (row.end[2] - row.start[2] <= 2) return 1;

    const text = dictionaryEntries(row.cell(2).endsWith("}") ? row.cell(2) : row.text()).get(key);
    return text === undefined ? 1 : readWeight(text, row.line, this.journal);
  }

  #isComment(): boolean {
    const { row, layout, journal } = this;
    if (layout.mayBeTgf && row.text() === "#" && this.journal.report.rows >= 1000) {
      throw journal.refusal(
        "this line may end the list of nodes in a TGF file. Pass --input-format tgf, or else --input-format edges.",
        row.line,
      );
    }
    if (!couldBeRow(row.cell(0), row.count)) return true;
    if (layout.markedRows || layout.missing.marks.has(row.cell(0))) return false;
    if (journal.options.comments || row.count > layout.width || row.count <= layout.target) return true;
    if (layout.delimiter !== " " && layout.delimiter !== "\t") {
      const cause = `${quote(row.text())} could be a comment, or a row whose id starts with ${row.cell(0)[0]}`;
      throw journal.refusal(`${cause}. Pass --comments or --no-comments.`, row.line);
    }
    journal.tally(LOOKALIKE_COMMENTS, row.line);
    return true;
  }
}
