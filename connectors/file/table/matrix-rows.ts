import { isGoodId, readWeight } from "../check-fields.js";
import type { Collector } from "../collector.js";
import { isTotal, type Matrix, tieOf } from "../columns/matrix.js";
import { quote } from "../journal.js";
import { isNumber, toNumber } from "../values.js";
import type { Layout } from "./layout.js";
import { RowValues } from "./row-values.js";
import { isDecoration } from "./sample.js";
import type { RowScanner } from "./scanner.js";

/** Reads a matrix: a cell that is not zero or empty is an edge from its row to its column. */
export class MatrixRows extends RowValues {
  /** The node of each column, or -1 for one to pass over. */
  readonly #nodes: number[];
  #rows = 0;

  constructor(
    row: RowScanner,
    layout: Layout,
    collector: Collector,
    readonly matrix: Matrix,
  ) {
    super(row, layout, collector);
    const line = matrix.header?.line ?? 1;
    this.#nodes = matrix.columns.map((id) =>
      id !== "" && isGoodId(id, "column's name", line, this.journal)
        ? collector.node(layout.prefixes[1] + id)
        : -1,
    );
  }

  read(): void {
    const { row, layout, matrix, collector, journal } = this;
    if (this.isPassedOver()) return;
    // Without labels, a row of empty cells still takes its place in the order.
    const isEmpty = row.count === 0 && (matrix.labeled || row.width < layout.width);
    if (isEmpty || row.count > layout.width || isDecoration(row.text())) {
      this.misshapen();
      return;
    }
    const position = this.#rows++;
    const id = matrix.labeled
      ? row.cell(0)
      : matrix.twoSided
        ? String(position + 1)
        : matrix.columns[position];
    if (id === undefined) throw this.#notSquare();
    if (matrix.labeled && isTotal(id) && !matrix.columns.includes(id)) {
      journal.tally("A row of sums was left out", row.line);
      return;
    }
    if (!isGoodId(id, "row's name", row.line, journal)) return;
    const u = collector.node(layout.prefixes[0] + id);
    const first = matrix.labeled ? 1 : 0;
    for (let column = first; column < row.count; column++) {
      if (row.end[column] === row.start[column] + 1 && row.bytes[row.start[column]] === 0x30) continue;
      const cell = row.cell(column);
      const tie = tieOf(cell);
      const v = this.#nodes[column - first];
      if (tie === false || v < 0 || toNumber(cell) === 0) continue;
      if (!tie && !isNumber(cell)) {
        journal.badRow(
          row.line,
          `the cell ${quote(cell)} is not a number`,
          "--skip-bad-rows to read it as no edge",
        );
        continue;
      }
      const weight = tie ? 1 : readWeight(cell, row.line, journal, layout.decimal);
      if (weight > 0)
        collector.edge(u, v, journal.options.weight === "none" ? 1 : weight, 0, matrix.twoSided);
    }
  }

  close(): void {
    const { labeled, twoSided, columns } = this.matrix;
    if (!labeled && !twoSided && this.#rows !== columns.length) throw this.#notSquare();
  }

  #notSquare(): Error {
    const cause = `the matrix has ${this.matrix.columns.length} columns, but another number of rows`;
    return this.journal.refusal(`${cause}. Copy the file again, or give each row and column a name.`);
  }
}
