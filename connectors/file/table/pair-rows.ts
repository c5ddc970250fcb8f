import { isGoodId } from "../check-fields.js";
import type { Collector } from "../collector.js";
import { quote } from "../journal.js";
import { smallInteger } from "./digits.js";
import type { Layout } from "./layout.js";
import { NodeIndex } from "./node-index.js";
import { RowValues } from "./row-values.js";
import { isDecoration } from "./sample.js";
import type { RowScanner } from "./scanner.js";

/** Reads a table with an edge in each row. A row of known ids and a plain weight makes no string. */
export class PairRows extends RowValues {
  readonly #sources: NodeIndex;
  readonly #targets: NodeIndex;
  /** A row of two cells is an edge of weight 1 and says nothing more. */
  readonly #isBare: boolean;

  constructor(row: RowScanner, layout: Layout, collector: Collector) {
    super(row, layout, collector);
    const [left, right] = layout.prefixes;
    this.#sources = new NodeIndex(collector, left);
    this.#targets = left === right ? this.#sources : new NodeIndex(collector, right);
    const { source, target, weight, time, status, mutual, reversed } = layout;
    this.#isBare =
      source === 0 &&
      target === 1 &&
      weight < 0 &&
      time < 0 &&
      status.length === 0 &&
      mutual === false &&
      !reversed;
  }

  /** Reads the row that the scanner stands on. */
  read(): void {
    const { row, layout } = this;
    if (this.isPassedOver()) return;
    const { source, target } = layout;
    if (
      layout.declaresNodes &&
      row.width > target &&
      row.cell(source) + row.cell(target) === "" &&
      row.cell(0)
    ) {
      if (isGoodId(row.cell(0), "node id", row.line, this.journal)) this.collector.node(row.cell(0));
      return;
    }
    if (row.count <= source || row.count <= target || row.count > layout.width) {
      this.misshapen();
      return;
    }
    const { bytes, start, end } = row;
    let u = this.#sources.find(bytes, start[source], end[source]);
    let v = this.#targets.find(bytes, start[target], end[target]);
    const sourceId = u < 0 ? row.cell(source) : "";
    const targetId = v < 0 ? row.cell(target) : "";
    if ((u < 0 || v < 0) && !this.#admits(u < 0 ? sourceId : undefined, v < 0 ? targetId : undefined)) return;
    const standing = layout.status.length === 0 ? "edge" : this.standing();
    const weight = standing === "edge" ? this.weight() : 1;
    const time = standing === "edge" && weight > 0 ? this.time() : 0;
    if (Number.isNaN(weight + time)) return;
    // Nodes are added last, so that a skipped row adds none.
    if (u < 0) u = this.#add(this.#sources, sourceId, source);
    if (v < 0) v = this.#add(this.#targets, targetId, target);
    this.add(u, v, standing, weight, time);
    if (this.#isBare && row.count === 2) row.skipNumberPairs(this.#addKnownPair);
  }

  readonly #addKnownPair = (first: number, second: number): boolean => {
    const u = this.#sources.findNumber(first);
    const v = this.#targets.findNumber(second);
    if (u >= 0 && v >= 0) this.collector.edge(u, v, 1, 0, false);
    return u >= 0 && v >= 0;
  };

  /** Whether a row with a new id is an edge. Each id is undefined if it is known. */
  #admits(sourceId: string | undefined, targetId: string | undefined): boolean {
    const { source, target } = this.layout;
    if (this.#isNotData(sourceId ?? "")) return false;
    const noSource = sourceId !== undefined && this.isMissing(sourceId, source);
    const noTarget = targetId !== undefined && this.isMissing(targetId, target);
    if (sourceId !== undefined && !noSource && !this.#isGood(sourceId, source, "source")) return false;
    if (targetId !== undefined && !noTarget && !this.#isGood(targetId, target, "target")) return false;
    // Someone without friends, as a left join lists them, is still a person.
    if (noTarget && sourceId && !noSource) this.#add(this.#sources, sourceId, source);
    if (noSource && targetId && !noTarget) this.#add(this.#targets, targetId, target);
    return !noSource && !noTarget;
  }

  #add(index: NodeIndex, id: string, column: number): number {
    // A person called "NA" in quotes must not be found by the bytes of a bare NA.
    if (this.layout.missing.marks.has(id)) return this.collector.node(index.prefix + id);
    return index.add(id, this.row.bytes, this.row.start[column], this.row.end[column]);
  }

  /** Whether the row is a ruled line, a row count or a repeated header. Only rows with a new id are tested. */
  #isNotData(sourceId: string): boolean {
    const { row, layout } = this;
    if (this.isHeaderAgain(sourceId)) return true;
    // Ids that start with a letter, and small numbers, never occur in such a line.
    const { bytes, start, end } = row;
    const isPlain =
      bytes[start[layout.source]] >= 0x40 ||
      smallInteger(bytes, start[layout.target], end[layout.target]) >= 0;
    return !isPlain && isDecoration(row.text());
  }

  #isGood(id: string, column: number, role: "source" | "target"): boolean {
    const { row, layout, journal } = this;
    const index = smallInteger(row.bytes, row.start[column], row.end[column]);
    if (layout.size?.standing === "declared") {
      const size = role === "source" ? layout.size.sources : layout.size.targets;
      if (index >= 1 && index <= size) return true;
      journal.badRow(
        row.line,
        `the ${role} ${quote(id)} is not an index from 1 to ${size}`,
        "--input-format edges",
      );
      return false;
    }
    if (index >= 0) return true;
    const separator =
      layout.mayTurnIntoLists && role === "target" && /^\d+([,|; ]) ?\d+(\1 ?\d+)*$/.exec(id)?.[1];
    if (separator) {
      const remedy = `--list-separator "${separator}" if it is one, or else --list-separator none`;
      journal.badRow(row.line, `the target ${quote(id)} looks like a list, unlike those above it`, remedy);
      return false;
    }
    return isGoodId(id && layout.prefixes[role === "source" ? 0 : 1] + id, role, row.line, journal);
  }
}
