import { isGoodId } from "../check-fields.js";
import type { Collector } from "../collector.js";
import { splitList } from "../columns/list-cells.js";
import { quote } from "../journal.js";
import type { Friends, Layout } from "./layout.js";
import { RowValues } from "./row-values.js";
import { isDecoration } from "./sample.js";
import type { RowScanner } from "./scanner.js";

/** What is left of a list of pairs or of a dictionary after it is split. */
const NESTED = /^[[({]|^[^[({]*[\])}]$/;

/** Reads a table whose rows are a person and any number of friends. */
export class ListRows extends RowValues {
  constructor(
    row: RowScanner,
    layout: Layout,
    collector: Collector,
    readonly friends: Friends,
  ) {
    super(row, layout, collector);
  }

  read(): void {
    const { row, layout, collector, journal } = this;
    if (this.isPassedOver()) return;
    if (row.count <= layout.source || row.count > layout.width || isDecoration(row.text())) {
      this.misshapen();
      return;
    }
    const person = row.cell(layout.source);
    if (this.isHeaderAgain(person) || this.isMissing(person, layout.source)) return;
    const ids = this.#friendsInRow();
    const nested = this.friends.separator && ids.find((id) => NESTED.test(id));
    if (nested) {
      journal.badRow(row.line, `${quote(nested)} is part of a nested or unclosed list, not an id`);
      return;
    }
    if (
      !isGoodId(person, "source", row.line, journal) ||
      !ids.every((id) => isGoodId(id, "target", row.line, journal))
    )
      return;
    const standing = this.standing();
    const [weight, time] = standing === "edge" && ids.length > 0 ? [this.weight(), this.time()] : [1, 0];
    if (Number.isNaN(weight + time)) return;
    const u = collector.node(person);
    for (const id of ids) this.add(u, collector.node(id), standing, weight, time);
  }

  #friendsInRow(): string[] {
    const { row, layout } = this;
    const { separator } = this.friends;
    const columns =
      this.friends.columns ??
      Array.from({ length: Math.max(0, row.count - layout.target) }, (_, at) => layout.target + at);
    if (separator === undefined) {
      return columns
        .map((column) => row.cell(column))
        .filter((id, at) => id !== "" && !this.isMissing(id, columns[at]));
    }
    // The delimiter may have cut one list into cells.
    const list = columns.map((column) => row.cell(column)).join(separator);
    return splitList(list, separator).filter((id) => !this.isMissing(id, -1));
  }
}
