import { crc32 } from "node:zlib";
import yauzl, { type Entry, type ZipFile } from "yauzl";
import { quote } from "../journal.js";
import { choosePart } from "./choose-part.js";
import { type Chunks, watched } from "./chunks.js";
import type { Unpacker } from "./unpacker.js";

const MOST_ENTRIES = 100_000;
/** Folders, and what macOS and Windows add to an archive. */
const CLUTTER = /\/$|(^|\/)(\.[^/]*|thumbs\.db|_SUCCESS)$|^__MACOSX\//i;

/** yauzl holds an entry to its declared size, but leaves the checksum to its caller. */
async function* contentOf(zip: ZipFile, entry: Entry): Chunks {
  let sum = 0;
  yield* watched(await zip.openReadStreamPromise(entry), (chunk) => {
    sum = crc32(chunk, sum);
  });
  if (sum !== entry.crc32) throw new Error("wrong checksum");
}

export const unpack: Unpacker = async (packed, limit, journal) => {
  const file = await limit.seekable(packed, "zip");
  const zip = await (typeof file === "string"
    ? yauzl.openPromise(file, { autoClose: false })
    : yauzl.fromBufferPromise(file));
  journal.afterwards(() => zip.close());
  if (zip.entryCount > MOST_ENTRIES) {
    throw journal.refusal(
      "the archive has over 100,000 entries, the limit. Extract the file of edges from it.",
    );
  }
  const entries = new Map<string, Entry>();
  for await (const entry of zip.eachEntry()) entries.set(entry.fileName, entry);

  if (entries.has("xl/workbook.xml")) {
    const parts = [...entries.values()]
      .filter(({ fileName }) => /\.(xml|rels)$/.test(fileName))
      .map((entry) => ({ size: entry.uncompressedSize, chunks: contentOf(zip, entry) }));
    const { convertWorkbook } = await import("../formats/xlsx.js");
    return {
      name: packed.name,
      converted: "xlsx",
      chunks: await convertWorkbook(file, parts, limit, journal),
    };
  }
  if (
    ["[Content_Types].xml", "META-INF/manifest.xml", "Index/Document.iwa"].some((name) => entries.has(name))
  ) {
    throw journal.refusal(
      "the file is an office document, but not an XLSX workbook. Save the sheet as XLSX or CSV.",
    );
  }
  const name = choosePart(
    [...entries.keys()].filter((name) => !CLUTTER.test(name)),
    "entry",
    journal,
  );
  const entry = entries.get(name) as Entry;
  if (!entry.canDecodeFileData()) {
    const cause = entry.isEncrypted() ? "has a password" : "is packed by another method than deflate";
    throw journal.refusal(`${quote(name)} in the archive ${cause}. Extract it first.`);
  }
  limit.check(entry.uncompressedSize, "zip");
  return { name, chunks: limit.guard(contentOf(zip, entry), "zip") };
};
