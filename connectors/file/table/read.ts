import { Network } from "../../../src/graph/network.js";
import { type Chunks, peek } from "../bytes.js";
import { build, type Content } from "../content.js";
import type { Journal } from "../journal.js";
import { MAX_LINE_BYTES } from "../limits.js";
import { LF, wholeLines } from "../lines.js";
import { findLayout } from "./layout.js";
import { RowReader } from "./rows.js";
import { RowScanner } from "./scanner.js";
import { checkEntries } from "./size-line.js";

/** Reads an edge list, CSV, TSV or Matrix Market. */
export async function readTable(text: Chunks, journal: Journal): Promise<Content> {
  const { head, complete, chunks } = await peek(wholeLines(text, journal), MAX_LINE_BYTES + 1);
  const layout = findLayout(head.subarray(0, head.lastIndexOf(LF) + 1), complete, journal);
  const scanner = new RowScanner(layout.delimiter);
  const reader = new RowReader(scanner, layout, journal);
  const scan = (block: Buffer, final: boolean): void => {
    scanner.feed(block, final);
    while (scanner.next()) reader.read();
  };
  for await (const block of chunks) scan(block, false);
  scan(Buffer.alloc(0), true);

  const { size, prefixes } = layout;
  if (size) checkEntries(size, journal.report.rows + journal.report.skipped, journal);
  if (size?.numbered) {
    for (let id = 1; id <= size.sources; id++) reader.builder.node(prefixes[0] + id);
    for (let id = 1; id <= size.targets; id++) reader.builder.node(prefixes[1] + id);
  }
  const graph = build(reader.builder, journal);
  const blank = ["NULL", "#N/A", "NaN", "nan", "None"].find((id) => graph.indexOf(id) >= 0);
  if (blank) journal.note(`"${blank}" was read as an id. If it stands for a missing value, remove its rows.`);
  const float = graph.ids.find(
    (id) => id.endsWith(".0") && graph.indexOf(id.slice(0, -2)) >= 0 && /^\d+\.0$/.test(id),
  );
  if (float) journal.note(`Ids are text, so ${float} and ${float.slice(0, -2)} are two nodes.`);
  return { network: new Network(graph), timeline: reader.timed?.earliest(graph.ids.length) };
}
