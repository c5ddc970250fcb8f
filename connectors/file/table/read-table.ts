import { tooLong } from "../bytes/lines.js";
import { Collector } from "../collector.js";
import type { Reader } from "../formats/head.js";
import { findLayout } from "./find-layout.js";

import { PairRows } from "./pair-rows.js";
import { eachRow, RowScanner } from "./scanner.js";
import { checkEntries } from "./size-line.js";

/** Reads a table whose rows are edges, lists of friends, or the rows of a matrix. */
export const read: Reader = async (text, journal, head) => {
  if (!head.text.endsWith("\n")) throw tooLong(1, journal);
  const layout = findLayout(head, journal);
  const scanner = new RowScanner(layout.delimiter);
  const collector = new Collector(journal);
  const rows = layout.matrix
    ? new (await import("./matrix-rows.js")).MatrixRows(scanner, layout, collector, layout.matrix)
    : layout.friends
      ? new (await import("./list-rows.js")).ListRows(scanner, layout, collector, layout.friends)
      : new PairRows(scanner, layout, collector);
  await eachRow(text, scanner, journal, () => rows.read());
  if ("close" in rows) rows.close();

  const { size, prefixes } = layout;
  if (size) checkEntries(size, journal.report.rows + journal.report.skipped, journal);
  if (size?.numbered) {
    for (let id = 1; id <= size.sources; id++) collector.node(prefixes[0] + id);
    for (let id = 1; id <= size.targets; id++) collector.node(prefixes[1] + id);
  }
  return collector.close();
};
