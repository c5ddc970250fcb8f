import { GraphBuilder } from "../../../src/graph/builder.js";
import { isGoodId, readTime, readWeight } from "../fields.js";
import { counted, type Journal, quote } from "../journal.js";
import { TimedRows } from "../timeline.js";
import { isClock, isNumber, isTimestamp } from "../values.js";
import type { Layout } from "./layout.js";
import { NodeIndex, smallInteger } from "./node-index.js";
import { isUnknownTime } from "./profile.js";
import { couldBeRow, isDecoration } from "./sample.js";
import type { RowScanner } from "./scanner.js";

const POWERS_OF_TEN = Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));

/**
 * The value of up to 15 digits with at most one `mark` among them, or else 0. The digits and the power of
 * ten are both exact, so their quotient is rounded correctly.
 */
function plainNumber(bytes: Buffer, start: number, end: number, mark: number): number {
  if (end - start > 15) return 0;
  let digits = 0;
  let decimals = 0;
  for (let at = start; at < end; at++) {
    const digit = bytes[at] - 0x30;
    if (digit >= 0 && digit <= 9) digits = 10 * digits + digit;
    else if (bytes[at] === mark && decimals === 0 && at + 1 < end) decimals = end - at - 1;
    else return 0;
  }
  return digits / POWERS_OF_TEN[decimals];
}

/** Turns a table's rows into edges. A row of known ids and a plain weight makes no string. */
export class RowReader {
  readonly builder = new GraphBuilder();
  readonly timed: TimedRows | undefined;
  readonly #sources: NodeIndex;
  readonly #targets: NodeIndex;
  readonly #mark: number;

  constructor(
    readonly row: RowScanner,
    readonly layout: Layout,
    readonly journal: Journal,
  ) {
    const [left, right] = layout.prefixes;
    this.#sources = new NodeIndex(this.builder, left);
    this.#targets = left === right ? this.#sources : new NodeIndex(this.builder, right);
    this.#mark = (layout.decimal === "comma" ? "," : ".").charCodeAt(0);
    this.timed = journal.options.times && layout.time >= 0 ? new TimedRows() : undefined;
  }

  /** Reads the row that the scanner stands on. */
  read(): void {
    const { row, layout } = this;
    if (row.line <= layout.topEnd || (row.marked && this.#isComment())) return;
    const { source, target } = layout;
    if (row.count <= source || row.count <= target || row.count > layout.width) {
      this.#misshapen();
      return;
    }
    const { bytes, start, end } = row;
    let u = this.#sources.find(bytes, start[source], end[source]);
    let v = this.#targets.find(bytes, start[target], end[target]);
    const sourceId = u < 0 ? row.cell(source) : "";
    const targetId = v < 0 ? row.cell(target) : "";
    if ((u < 0 || v < 0) && this.#isFurniture(sourceId)) return;
    if (
      (u < 0 && !this.#isGood(sourceId, source, "source")) ||
      (v < 0 && !this.#isGood(targetId, target, "target"))
    )
      return;
    const weight = this.#weight();
    const time = weight > 0 && (this.timed || layout.timeIsGuess) ? this.#time() : 0;
    if (Number.isNaN(weight + time)) return;
    // Only now, so that a skipped row leaves no node behind.
    if (u < 0) u = this.#sources.add(sourceId, bytes, start[source], end[source]);
    if (v < 0) v = this.#targets.add(targetId, bytes, start[target], end[target]);
    this.builder.edge(u, v, weight);
    this.timed?.add(u, v, time);
    this.journal.report.rows++;
  }

  #isComment(): boolean {
    const { row, layout, journal } = this;
    if (!couldBeRow(row.cell(0), row.count)) return true;
    if (layout.markedRows) return false;
    if (journal.options.comments || row.count > layout.width || row.count <= layout.target) return true;
    if (layout.delimiter !== " " && layout.delimiter !== "\t") {
      const cause = `${quote(row.text())} could be a comment, or a row whose id starts with ${row.cell(0)[0]}`;
      throw journal.refusal(`${cause}. Pass --comments or --no-comments.`, row.line);
    }
    journal.tally("Comments that look like rows were left out; --no-comments reads them", row.line);
    return true;
  }

  /** A rule, a row count or the header once more. None has two known ids, so most rows are never asked. */
  #isFurniture(sourceId: string): boolean {
    const { row, layout } = this;
    if (sourceId === layout.headings?.[0] && row.cell(layout.target) === layout.headings[1]) {
      this.journal.tally("The header was passed over where it is repeated", row.line);
      return true;
    }
    // Ids that start with a letter, and small numbers, are no part of one.
    const { bytes, start, end } = row;
    const isPlain =
      bytes[start[layout.source]] >= 0x40 ||
      smallInteger(bytes, start[layout.target], end[layout.target]) >= 0;
    return !isPlain && isDecoration(row.text());
  }

  #misshapen(): void {
    const { row, layout, journal } = this;
    if ((row.count === 0 && !row.broken) || isDecoration(row.text())) return;
    const shown = quote(row.text());
    if (row.broken) {
      journal.badRow(row.line, `${shown} has a quote that is not closed`);
    } else if (row.count <= layout.width) {
      const remedy = journal.report.rows === 0 ? "--delimiter, --skip-lines or --skip-bad-rows" : undefined;
      journal.badRow(row.line, `${shown} has no ${row.count <= layout.source ? "source" : "target"}`, remedy);
    } else {
      const cause = `${shown} has ${counted(row.count, "cell")} where ${layout.width} are expected`;
      const remedy = layout.headings ? undefined : "--weight with a column or none";
      journal.badRow(row.line, `${cause}; a name or number that holds the delimiter needs quotes`, remedy);
    }
  }

  #isGood(id: string, column: number, role: string): boolean {
    const { row, layout, journal } = this;
    if (id === "\\N") {
      journal.badRow(row.line, `the ${role} is \\N, which SQL exports write for NULL`);
      return false;
    }
    if (layout.size?.standing === "declared") {
      const size = role === "source" ? layout.size.sources : layout.size.targets;
      const index = smallInteger(row.bytes, row.start[column], row.end[column]);
      if (index >= 1 && index <= size) return true;
      journal.badRow(
        row.line,
        `the ${role} ${quote(id)} is not an index from 1 to ${size}`,
        "--input-format edges",
      );
      return false;
    }
    return isGoodId(
      id && (role === "source" ? this.#sources : this.#targets).prefix + id,
      role,
      row.line,
      journal,
    );
  }

  #weight(): number {
    const { row, layout, journal } = this;
    const column = layout.weight;
    if (column < 0) {
      const entry = layout.dictionary && /[{ ]['"]weight['"]: (?:np\.\w+\()?([^,)}]*)/.exec(row.text());
      return entry ? readWeight(entry[1], row.line, journal) : 1;
    }
    const plain =
      column < row.count ? plainNumber(row.bytes, row.start[column], row.end[column], this.#mark) : 0;
    if (plain > 0) return plain;
    const text = row.cell(column);
    if (text === "") {
      journal.tally("An edge without a weight weighs 1", row.line);
      return 1;
    }
    if (isDecoration(row.text())) return Number.NaN;
    if (layout.delimiter === " " && !isNumber(row.cell(layout.target)) && /^\p{L}/u.test(text)) {
      const cause = `weight ${quote(text)} is not a number, or an id has a space in it and needs quotes`;
      journal.badRow(row.line, cause, "--weight none to ignore the column");
      return Number.NaN;
    }
    return readWeight(text, row.line, journal, layout.decimal);
  }

  #time(): number {
    const { row, layout, journal } = this;
    const column = layout.time;
    const plain = column < row.count ? plainNumber(row.bytes, row.start[column], row.end[column], -1) : 0;
    if (plain >= 1e8 && plain < 1e11) return plain;
    const text = row.cell(column);
    if (layout.timeIsGuess && plain < 1e8 && !isTimestamp(text) && !isUnknownTime(text)) {
      const cause = `column ${column + 1} began with times, but ${quote(text)} is none`;
      journal.badRow(row.line, cause, `--weight ${column + 1} or --time-column ${column + 1}`);
      return Number.NaN;
    }
    if (this.timed === undefined) return 0;
    const clock = row.cell(column + 1);
    return readTime(
      isClock(clock) && !text.includes(":") && !isNumber(text) ? `${text} ${clock}` : text,
      row.line,
      journal,
    );
  }
}
