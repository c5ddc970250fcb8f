import readXlsxFile from "read-excel-file/node";
import { choosePart } from "../bytes/choose-part.js";
import type { Chunks } from "../bytes/chunks.js";
import type { SizeLimit } from "../bytes/unpacker.js";
import type { Journal } from "../journal.js";
import { inMiB, MAX_CELLS, MAX_WORKBOOK_BYTES } from "../limits.js";
import { isoTime, linesOf, quoted } from "./to-csv.js";

/** One of the XML files in the workbook's archive. */
interface Part {
  readonly size: number;
  readonly chunks: Chunks;
}

const FILLED_CELL = /<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!\/)>/g;

/** The cells up to the last filled row and column, all of which the library would hold. */
async function usedCells({ chunks }: Part): Promise<number> {
  let [rows, columns, rest] = [0, 0, ""];
  for await (const chunk of chunks) {
    const text = rest + chunk.toString("latin1");
    for (const [, letters, row] of text.matchAll(FILLED_CELL)) {
      let column = 0;
      for (let at = 0; at < letters.length; at++) column = 26 * column + letters.charCodeAt(at) - 64;
      [rows, columns] = [Math.max(rows, Number(row)), Math.max(columns, column)];
    }
    rest = text.slice(-200);
  }
  return rows * columns;
}

/** A whole number keeps its digits. Others are stored with 17, as 0.30000000000000004 for a typed 0.3. */
const numberText = (stored: string): string =>
  /^-?\d+$/.test(stored) || Math.abs(Number(stored)) >= 1e15 ? stored : String(Number(stored));

const textOf = (value: unknown): string => (value instanceof Date ? isoTime(value) : String(value ?? ""));

function cellOf(value: unknown): string {
  const text = textOf(value);
  return /[",\r\n]|^[\s#%]|\s$/.test(text) && text !== "#N/A" ? quoted(text) : text;
}

/** One sheet as CSV, with each row on the line of its number. */
export async function convertWorkbook(
  file: string | Buffer,
  parts: readonly Part[],
  limit: SizeLimit,
  journal: Journal,
): Promise<Chunks> {
  const tooLarge = (cause: string): Error => journal.refusal(`${cause}. Save the sheet of edges as CSV.`);
  const size = parts.reduce((sum, part) => sum + part.size, 0);
  if (size > MAX_WORKBOOK_BYTES)
    throw tooLarge(`the workbook unpacks to more than the limit of ${inMiB(MAX_WORKBOOK_BYTES)}`);
  limit.check(size, "XLSX");
  let cells = 0;
  for (const part of parts) cells += await usedCells(part);
  if (cells > MAX_CELLS) {
    throw tooLarge(
      `the workbook's used ranges have more than the limit of ${MAX_CELLS.toLocaleString("en-US")} cells`,
    );
  }
  const sheets = (await readXlsxFile(file, { parseNumber: numberText })).filter(
    ({ data }) => data.length > 0,
  );
  const name = choosePart(
    sheets.map(({ sheet }) => sheet),
    "sheet",
    journal,
  );
  const rows = sheets.find(({ sheet }) => sheet === name)?.data ?? [];
  // Text that was pasted into the first column still has its own delimiter.
  if (rows.every((row) => row.length <= 1)) return linesOf(rows, ([value]) => textOf(value));
  journal.assume({ delimiter: "," });
  return linesOf(rows, (row) => row.map(cellOf).join(","));
}
