/** Tells a text's format from its start, and loads the reader. A new format takes a row in each table here. */
import type { Journal } from "../journal.js";
import type { FileFormat } from "../options.js";
import * as table from "../table/read-table.js";
import { ASSIGNMENT, type Head, type Reader } from "./head.js";
import * as metis from "./metis.js";
import * as multiline from "./multiline.js";
import * as sif from "./sif.js";
import * as tgf from "./tgf.js";

/** A format's libraries are loaded only for a file in that format. */
export const READERS: Record<FileFormat, () => Promise<{ read: Reader }>> = {
  edges: async () => table,
  "adjacency-list": async () => table,
  "adjacency-matrix": async () => table,
  "matrix-market": async () => table,
  xlsx: async () => table,
  parquet: async () => table,
  "multiline-adjacency-list": async () => multiline,
  metis: async () => metis,
  sif: async () => sif,
  tgf: async () => tgf,
  ndjson: () => import("./ndjson.js"),
  json: () => import("./json.js"),
  graphml: () => import("./xml.js"),
  gexf: () => import("./xml.js"),
  gml: () => import("./gml.js"),
  pajek: () => import("./pajek.js"),
  dot: () => import("./dot.js"),
};

/** Whether text that starts with `{` is one document, and not an event on each line. */
function isDocument(start: string): boolean {
  const [line] = start.split("\n", 1);
  // Otherwise an open first line may be an event that was cut short.
  if (!/\}\s*$/.test(line)) return /[[{]\s*$/.test(line) || !/\n\{.*\}\s*$/m.test(start);
  const alone = start.slice(line.length).trim() === "";
  const holdsGraph =
    /"(nodes|links|edges|events|elements|graph)"\s*:\s*[[{]/.test(line) ||
    /^\{\s*"[^"]*"\s*:\s*[[{]/.test(line);
  return alone && holdsGraph && !/^\{\s*"op"/.test(line);
}

/** Each is given the head, and its start without comments. The first that fits decides. */
const SIGNS: readonly (readonly [FileFormat, (start: string, head: Head) => boolean])[] = [
  ["matrix-market", (_, { text }) => /^\s*%+\s*MatrixMarket/i.test(text)],
  // The XML reader takes either dialect, and reports the one that the root element names.
  [
    "graphml",
    (start) =>
      /^<([?!]|(\w+:)?(graphml|gexf|html)[\s>]|[\w:]+(\s+[\w:]+=|>\s*<[\w:]+(>\s*<|\s+\w+=)))/i.test(start),
  ],
  ["json", (start) => /^\[\s*([[{\]]|\n)/.test(start) || (/^\{\s*["}]/.test(start) && isDocument(start))],
  ["json", (start) => ASSIGNMENT.test(start)],
  ["ndjson", (start) => /^\{\s*["'}]/.test(start)],
  ["pajek", (start) => /^\*(network\b|vertices\s+\d|(arcs|edges)(list)? *\n)/i.test(start)],
  ["gml", (start) => /^([a-z]\w*\s+("[^"]*"|[\d.]+)\s+){0,20}graph\s*\[/i.test(start)],
  [
    "dot",
    (start) =>
      /^(\/\*[\s\S]*?\*\/\s*|\/\/.*\s*){0,50}(strict\s+)?(di)?graph\s*("[^"\n]*"|[^\s{"]+)?\s*\{/i.test(
        start,
      ),
  ],
  ["tgf", (_, head) => tgf.isTgf(head)],
  ["metis", (_, head) => metis.isMetis(head)],
  ["multiline-adjacency-list", (_, head) => multiline.isMultiline(head)],
];

const EXPORT = "Export its edges as CSV, GraphML or GEXF";

/** Text that would pass for a table of odd ids, by its first line that is no comment. */
const LOOKALIKES: readonly (readonly [pattern: RegExp, what: string, remedy: string])[] = [
  [/^version https:\/\/git-lfs/, "a Git LFS pointer", "Fetch the real file with git lfs pull"],
  [/^(c( .*)?\n)*p \w+ \d+ \d+ *\n/, "DIMACS", EXPORT],
  [/^dl[\s,]+n\s*=/i, "UCINET DL", EXPORT],
  [/^nodedef>/i, "GUESS GDF", EXPORT],
  [/^(--.*\n|\n)*(\/\*|(create|drop) table\s|insert into\s)/i, "a SQL script", "Export the table as CSV"],
  [/^[┌╭╒╔]/, "a table drawn with box characters", "Export it as CSV"],
  [/^(\(.*,.*\)|\[.*,.*\]),? *(\n|$)/, "a list of tuples", "Remove the brackets"],
];

export function detectFormat(head: Head, journal: Journal): FileFormat {
  const start = head.text
    .slice(0, 1 << 16)
    .replace(/^[ \t]*([#%]|\/\/ |```).*/gm, "")
    .trimStart();
  const found = SIGNS.find(([, fits]) => fits(start, head));
  if (found) return found[0];
  for (const [pattern, what, remedy] of LOOKALIKES) {
    if (pattern.test(start.slice(0, 4096))) {
      throw journal.refusal(`the file looks like ${what}, which is not read. ${remedy}.`);
    }
  }
  const { sourceColumn, targetColumn, header, weight } = journal.options;
  const isTable = [sourceColumn, targetColumn, header, weight].some(
    (option) => option !== undefined && option !== "none",
  );
  return !isTable && sif.isSif(head) ? "sif" : "edges";
}
