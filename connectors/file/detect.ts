import type { Journal } from "./journal.js";
import type { FileFormat } from "./options.js";

const EXPORT = "Export its edges as CSV, GraphML or GEXF";

/** Text that would pass for a table of odd ids, by its first line that is no comment. */
const LOOKALIKES: readonly (readonly [pattern: RegExp, what: string, remedy: string])[] = [
  [/^version https:\/\/git-lfs/, "a Git LFS pointer", "Fetch the real file with git lfs pull"],
  [/^(strict\s+)?(di)?graph(\s+("[^"\n]*"|\w+))?\s*\{/i, "Graphviz DOT", EXPORT],
  [/^(c( .*)?\n)*p \w+ \d+ \d+ *\n/, "DIMACS", EXPORT],
  [/^dl[\s,]+n\s*=/i, "UCINET DL", EXPORT],
  [/^nodedef>/i, "GUESS GDF", EXPORT],
  [/^(--.*\n|\n)*(\/\*|(create|drop) table\s|insert into\s)/i, "a SQL script", "Export the table as CSV"],
  [/^[┌╭╒╔]/, "a table drawn with box characters", "Export it as CSV"],
  [/^\[\s*([[{\]]|\n)/, "a JSON array", "Write one edge on each line, as jq -c '.[]' does"],
  [/^(\(.*,.*\)|\[.*,.*\]),? *(\n|$)/, "a list of tuples", "Remove the brackets"],
];

/** The format, from the start of the text. Names are not consulted: they are often missing or wrong. */
export function detectFormat(head: string, journal: Journal): FileFormat {
  if (/^\s*%+\s*MatrixMarket/i.test(head)) return "matrix-market";
  const start = head.replace(/^[ \t]*([#%]|\/\/ |```).*/gm, "").trimStart();
  if (/^<([?!]|(\w+:)?(graphml|gexf|html)[\s>]|[\w:]+(\s+[\w:]+=|>\s*<[\w:]+(>\s*<|\s+\w+=)))/i.test(start)) {
    // The XML reader takes either dialect, and reports the one that the root element names.
    return "graphml";
  }
  if (/^\{\s*["'}]/.test(start)) return "ndjson";
  if (/^\*(network\b|vertices\s+\d|(arcs|edges)(list)? *\n)/i.test(start)) return "pajek";
  if (/^([a-z]\w*\s+("[^"]*"|[\d.]+)\s+){0,20}graph\s*\[/i.test(start)) return "gml";
  for (const [pattern, what, remedy] of LOOKALIKES) {
    if (pattern.test(start.slice(0, 4096))) {
      throw journal.refusal(
        `the file looks like ${what}, which is not read. ${remedy}; or pass --input-format edges if it is a table.`,
      );
    }
  }
  return "edges";
}
