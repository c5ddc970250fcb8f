import { createHash, type Hash } from "node:crypto";
import type { Graph } from "../../src/graph/graph.js";
import type { Chunks } from "./bytes/chunks.js";
import type { Bytes } from "./bytes/unpacker.js";
import { MISSING_LOOKALIKES } from "./columns/missing-ids.js";
import { detectFormat, READERS } from "./formats/detect.js";
import { counted, Journal, NO_EDGES, quote } from "./journal.js";
import { nameOfPath, textOf, withFile } from "./open.js";
import { checkReadOptions, OPTION_NAMES, type ReadOptions } from "./options.js";
import type { GraphFile } from "./read-report.js";
import { noteSpellings } from "./spellings.js";

export type { GraphFile, ReadOptions };

/** A hash that starts with the options that shape the graph, in a fixed order. The file of groups is hashed by its content, not its path. */
function startDigest(given: ReadOptions): Hash {
  const options = {
    ...given,
    times: undefined,
    digest: undefined,
    groups: undefined,
    policy: undefined,
    directed: given.directed || undefined,
  };
  const shaping = OPTION_NAMES.filter((name) => options[name] !== undefined);
  return createHash("sha256").update(
    JSON.stringify(shaping.toSorted().map((name) => [name, String(options[name])])),
  );
}

/** Notes ids that may stand for a missing value, or be a second spelling of another id. */
function noteIds(graph: Graph, journal: Journal): void {
  const has = (id: string): boolean => graph.indexOf(id) >= 0;
  const blank = journal.options.missing === undefined ? MISSING_LOOKALIKES.find(has) : undefined;
  if (blank && journal.report.header !== undefined) {
    journal.note(
      `${quote(blank)} was read as an id. If it stands for a missing value, pass --missing ${quote(blank)}.`,
    );
  }
  noteSpellings(graph, journal);
}

async function readGraph(source: Bytes, journal: Journal): Promise<GraphFile> {
  const { report, options } = journal;
  const hash = options.digest ? startDigest(options) : undefined;
  try {
    const { chunks, head, converted } = await textOf(source, journal, hash);
    if (!converted && (options.format === "xlsx" || options.format === "parquet")) {
      throw journal.refusal(`the file is not ${options.format}. Leave out --input-format.`);
    }
    report.format = options.format ?? converted ?? detectFormat(head, journal);
    const network = await (await READERS[report.format]()).read(chunks, journal, head);

    if (report.rows === 0 && (network.graph.nodeCount === 0 || report.skipped > 0)) {
      const skipped = `the file holds no edges, only ${counted(report.skipped, "bad row")}. Leave out --skip-bad-rows to see why.`;
      throw journal.refusal(report.skipped > 0 ? skipped : NO_EDGES);
    }
    journal.close();
    if (options.groups !== undefined) {
      const { addGroups } = await import("./read-groups.js");
      await addGroups(options.groups, network, journal, hash?.update("\0groups\0"));
    }
    noteIds(network.graph, journal);
    return { network, report, digest: hash?.digest("hex") ?? "" };
  } finally {
    journal.release();
  }
}

/** Reads a graph from bytes in any of the formats. `name` stands for them in messages. */
export const readGraphStream = (chunks: Chunks, name: string, options: ReadOptions): Promise<GraphFile> =>
  readGraph({ chunks, name }, new Journal(name, options));

/**
 * Reads a whole graph file, or standard input for "-". It stores nothing, so a file that is refused, with an
 * InputError, changes nothing.
 */
export async function readGraphFile(path: string, options: ReadOptions = {}): Promise<GraphFile> {
  checkReadOptions(options);
  const journal = new Journal(nameOfPath(path), options);
  if (path === "-" && options.groups === "-")
    throw journal.refusal("it cannot hold both the edges and the groups. Name a file for one.");
  return withFile(path, journal, (bytes) => readGraph(bytes, journal));
}
