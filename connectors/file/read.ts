import { createHash, type Hash } from "node:crypto";
import { createReadStream } from "node:fs";
import { type Chunks, peek, unpack } from "./bytes.js";
import type { Content } from "./content.js";
import { detectFormat } from "./detect.js";
import { toUtf8 } from "./encoding.js";
import { counted, Journal, NO_EDGES } from "./journal.js";
import { checkReadOptions, type FileFormat, OPTION_NAMES, type ReadOptions } from "./options.js";
import type { GraphFile } from "./report.js";
import { readTable } from "./table/read.js";

export type { ReadOptions } from "./options.js";
export type { GraphFile, ReadReport, Timeline } from "./report.js";

type Reader = (text: Chunks, journal: Journal) => Promise<Content>;

/** A format's libraries are loaded only for a file in that format. */
const READERS: Record<FileFormat, () => Promise<Reader>> = {
  edges: async () => readTable,
  "matrix-market": async () => readTable,
  ndjson: async () => (await import("./ndjson.js")).readEvents,
  graphml: async () => (await import("./xml.js")).readXml,
  gexf: async () => (await import("./xml.js")).readXml,
  gml: async () => (await import("./gml.js")).readGml,
  pajek: async () => (await import("./pajek.js")).readPajek,
};

const OPEN_FAULTS = new Map([
  ["ENOENT", "there is no such file. Check the path."],
  ["ENOTDIR", "there is no such file. Check the path."],
  ["EISDIR", "this is a folder. Name the file of edges inside it."],
  ["EACCES", "permission to read the file is denied. Check its owner and mode."],
]);

async function* hashed(chunks: Chunks, hash: Hash): Chunks {
  for await (const chunk of chunks) {
    hash.update(chunk);
    yield chunk;
  }
}

/** A hash that starts with the options that shape the graph, in a fixed order. */
function startDigest(options: ReadOptions): Hash {
  const shaping = OPTION_NAMES.filter(
    (name) => name !== "times" && name !== "digest" && options[name] !== undefined,
  );
  return createHash("sha256").update(
    JSON.stringify(shaping.toSorted().map((name) => [name, String(options[name])])),
  );
}

/** Reads a graph from bytes in any of the formats. `name` stands for them in messages. */
export async function readGraphStream(
  source: Chunks,
  name: string,
  options: ReadOptions,
): Promise<GraphFile> {
  const journal = new Journal(name, options);
  const { report } = journal;
  const hash = options.digest ? startDigest(options) : undefined;
  const bytes = await unpack(source, journal);
  const { head, chunks } = await peek(await toUtf8(hash ? hashed(bytes, hash) : bytes, journal), 1 << 16);
  report.format = options.format ?? detectFormat(head.toString(), journal);
  const content = await (await READERS[report.format]())(chunks, journal);
  journal.close();
  if (report.rows === 0 && (content.network.graph.nodeCount === 0 || report.skipped > 0)) {
    throw journal.refusal(
      report.skipped > 0
        ? `the file holds no edges, only ${counted(report.skipped, "bad row")}. Leave out --skip-bad-rows to see why.`
        : NO_EDGES,
    );
  }
  return { ...content, report, digest: hash?.digest("hex") ?? "" };
}

/**
 * Reads a whole graph file, or standard input for "-". It stores nothing, so a file that is refused, with an
 * InputError, changes nothing.
 */
export async function readGraphFile(path: string, options: ReadOptions = {}): Promise<GraphFile> {
  checkReadOptions(options);
  const name = path === "-" ? "standard input" : path;
  const stream = path === "-" ? process.stdin : createReadStream(path, { highWaterMark: 1 << 19 });
  try {
    return await readGraphStream(stream, name, options);
  } catch (error) {
    const fault = OPEN_FAULTS.get((error as NodeJS.ErrnoException).code ?? "");
    throw fault === undefined ? error : new Journal(name, options).refusal(fault);
  } finally {
    stream.destroy();
  }
}
