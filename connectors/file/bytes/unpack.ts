import type { Journal } from "../journal.js";
import { MAX_LAYERS } from "../limits.js";
import { peek } from "./chunks.js";
import { type Bytes, damaged, SizeLimit, type Unpacker } from "./unpacker.js";

/** Containers by their first bytes, as Latin-1. A library is loaded only for a file that needs it. */
const PACKINGS: readonly (readonly [
  name: string,
  magic: RegExp,
  load: () => Promise<{ unpack: Unpacker }>,
])[] = [
  // biome-ignore-start lint/suspicious/noControlCharactersInRegex: these are the bytes that the formats start with
  ["gzip", /^\x1f\x8b/, () => import("./gzip.js")],
  ["bzip2", /^BZh[1-9](1AY&SY|\x17rE8P)/, () => import("./bzip2.js")],
  ["zstd", /^(\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)/, () => import("./zstd.js")],
  ["zip", /^PK(\x03\x04|\x05\x06)/, () => import("./zip.js")],
  ["Parquet", /^PAR1[\x00-\x08\x15\x16]/, () => import("../formats/parquet.js")],
  // biome-ignore-end lint/suspicious/noControlCharactersInRegex: see above
];

const NOT_READ: readonly (readonly [offset: number, magic: string, what: string, remedy: string])[] = [
  [0, "\xd0\xcf\x11\xe0", "an old or password-protected Excel workbook", "Save the sheet as XLSX or CSV"],
  [0, "\xfd7zXZ", "packed with xz", "Unpack it with unxz"],
  [0, "7z\xbc\xaf", "a 7-Zip archive", "Extract the file of edges from it"],
  [0, "Rar!\x1a", "a RAR archive", "Extract the file of edges from it"],
  [257, "ustar\0", "a tar archive", "Extract the file of edges from it"],
  [257, "ustar  \0", "a tar archive", "Extract the file of edges from it"],
  [0, "ARROW1\0", "an Arrow or Feather file", "Save it as Parquet or CSV"],
  [0, "SQLite format 3\0", "a SQLite database", "Export its edges as CSV"],
  [0, "%PDF-", "a PDF document", "Export the edges as CSV"],
];

/** The text inside any layers of archives and compression, whatever the file's name. */
export async function unpack(source: Bytes, journal: Journal): Promise<Bytes> {
  const limit = new SizeLimit(journal);
  const { report } = journal;
  let bytes = source;
  for (let layers = 0; !bytes.converted; layers++) {
    const { head, chunks } = await peek(bytes.chunks, 512);
    const start = head.toString("latin1");
    const [name, , load] = PACKINGS.find(([, magic]) => magic.test(start)) ?? [];
    if (!name || !load) {
      const other = NOT_READ.find(([offset, magic]) => start.startsWith(magic, offset));
      if (other) throw journal.refusal(`the file is ${other[2]}. ${other[3]}.`);
      return { ...bytes, chunks };
    }
    if (layers === MAX_LAYERS) {
      throw journal.refusal(
        `the file is packed more than ${MAX_LAYERS} times over, the limit. Unpack it first.`,
      );
    }
    const { unpack: open } = await load();
    try {
      bytes = await open(
        { ...bytes, chunks: layers === 0 ? limit.counting(chunks) : chunks },
        limit,
        journal,
      );
    } catch (error) {
      throw damaged(error, name, journal);
    }
    if (!bytes.converted) report.packing.push(name);
    report.gzip ||= name === "gzip";
  }
  return bytes;
}
