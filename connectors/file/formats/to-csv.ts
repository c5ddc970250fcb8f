/** Workbooks and Parquet files become CSV, so that their columns are guessed as any table's are. */
import type { Chunks } from "../bytes/chunks.js";

export const quoted = (text: string): string => `"${text.replaceAll('"', '""')}"`;

export const isoTime = (date: Date): string => (Number.isNaN(date.getTime()) ? "" : date.toISOString());

export async function* linesOf<Row>(rows: Iterable<Row>, line: (row: Row) => string): Chunks {
  let text = "";
  for (const row of rows) {
    text += `${line(row)}\n`;
    if (text.length < 1 << 16) continue;
    yield Buffer.from(text);
    text = "";
  }
  yield Buffer.from(text);
}
