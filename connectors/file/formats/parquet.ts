import {
  type AsyncBuffer,
  asyncBufferFromFile,
  type FileMetaData,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
} from "hyparquet";
import { compressors } from "hyparquet-compressors";
import type { Chunks } from "../bytes/chunks.js";
import { damaged, type Unpacker } from "../bytes/unpacker.js";
import type { Journal } from "../journal.js";
import { inMiB, MAX_CELLS, MAX_ROW_GROUP_BYTES } from "../limits.js";
import { isoTime, linesOf, quoted } from "./to-csv.js";

/** pandas stores an index that is no plain range under this name. */
const PANDAS_INDEX = /^__index_level_\d+__$/;

const inMemory = (bytes: Buffer): AsyncBuffer => ({
  byteLength: bytes.length,
  slice: (start, end) => new Uint8Array(bytes.subarray(start, end)).buffer,
});

/**
 * The library turns a DECIMAL into a float, which would round the ids of a NUMBER(38, 0) column. Such columns
 * are read raw instead. Returns their names.
 */
function keepWholeDecimals({ schema }: FileMetaData): Set<string> {
  const whole = schema.filter(
    ({ converted_type, scale, type }) => converted_type === "DECIMAL" && !scale && type !== "BYTE_ARRAY",
  );
  for (const element of whole) Object.assign(element, { converted_type: undefined, logical_type: undefined });
  return new Set(whole.map(({ name }) => name));
}

function textOf(value: unknown, isDecimal: boolean): string {
  if (value instanceof Date) return isoTime(value);
  if (value instanceof Uint8Array) {
    const hex = Buffer.from(value).toString("hex");
    return isDecimal ? String(BigInt.asIntN(8 * value.length, BigInt(`0x${hex}`))) : hex;
  }
  if (Array.isArray(value)) {
    return JSON.stringify(value.filter((item) => item != null).map((item) => textOf(item, isDecimal)));
  }
  return typeof value === "object" ? "" : String(value);
}

function cellOf(value: unknown, isDecimal: boolean): string {
  if (value == null || Number.isNaN(value)) return "\\N";
  // Quotes keep a text such as "NA" from being taken for a missing value.
  return typeof value === "object" || typeof value === "string"
    ? quoted(textOf(value, isDecimal))
    : String(value);
}

async function* csvOf(file: AsyncBuffer, metadata: FileMetaData, journal: Journal): Chunks {
  const wholeDecimals = keepWholeDecimals(metadata);
  const columns = parquetSchema(metadata)
    .children.map(({ element }) => element.name)
    .filter((name) => !PANDAS_INDEX.test(name));
  const isDecimal = columns.map((name) => wholeDecimals.has(name));
  // A frame without names has the columns 0, 1 and 2, which say no more than no header does.
  const named = columns.some((name, at) => name !== String(at));
  journal.assume({ delimiter: ",", header: named, missing: "\\N" });
  if (named) yield Buffer.from(`${columns.map(quoted).join(",")}\n`);
  let rowStart = 0;
  for (const group of metadata.row_groups) {
    const rowEnd = rowStart + Number(group.num_rows);
    let rows: unknown[][] = [];
    const onComplete = (all: unknown[][]): void => {
      rows = all;
    };
    try {
      await parquetRead({ file, metadata, columns, compressors, rowStart, rowEnd, onComplete });
    } catch (error) {
      throw damaged(error, "Parquet", journal);
    }
    yield* linesOf(rows, (row) => row.map((value, at) => cellOf(value, isDecimal[at])).join(","));
    rowStart = rowEnd;
  }
}

/** The table as CSV, a row group at a time. */
export const unpack: Unpacker = async (packed, limit, journal) => {
  const source = await limit.seekable(packed, "Parquet");
  const file = typeof source === "string" ? await asyncBufferFromFile(source) : inMemory(source);
  const metadata = await parquetMetadataAsync(file);
  let size = 0;
  for (const { columns, total_byte_size } of metadata.row_groups) {
    const cells = columns.reduce((sum, { meta_data }) => sum + Number(meta_data?.num_values ?? 0), 0);
    if (total_byte_size > MAX_ROW_GROUP_BYTES || cells > MAX_CELLS) {
      throw journal.refusal(
        `a row group is over the limit of ${inMiB(MAX_ROW_GROUP_BYTES)} or ${MAX_CELLS.toLocaleString("en-US")} ` +
          "values. Write the file with smaller row groups, or with fewer columns.",
      );
    }
    size += Math.max(Number(total_byte_size), cells);
  }
  limit.check(size, "Parquet");
  return { name: packed.name, converted: "parquet", chunks: csvOf(file, metadata, journal) };
};
