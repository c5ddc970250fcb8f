/** Trivial Graph Format: lines of `id label`, a line with `#`, and lines of `source target label`. */
import { eachLine } from "../bytes/lines.js";
import { DeclaredGraph } from "./declared-graph.js";
import type { Head, Reader } from "./head.js";

const firstWords = (text: string): string[][] =>
  Array.from(text.matchAll(/^[ \t]*([^\s#%]\S*)[ \t]*(\S*)/gm), (match) => match.slice(1));

/** Recognizes TGF by distinct ids above the `#`, and edges between those ids below it. */
export function isTgf({ text, complete, extension }: Head): boolean {
  const firstRow = text.search(/^[ \t]*[^\s#%]/m);
  const length = text.includes("#", firstRow) ? text.slice(firstRow).search(/^[ \t]*#[ \t]*$/m) : -1;
  if (firstRow < 0 || length < 0) return extension === "tgf" && !complete;
  const nodes = firstWords(text.slice(0, firstRow + length));
  const ids = new Set(nodes.map(([id]) => id));
  if (extension === "tgf") return true;
  const edges = firstWords(text.slice(firstRow + length));
  // An edge list may have an empty comment too, but there the second words are ids as well.
  const labelsAreIds = nodes.some(([id, label]) => label !== id && ids.has(label));
  const known = edges.filter((ends) => ends.every((id) => ids.has(id))).length;
  return ids.size === nodes.length && !labelsAreIds && edges.length > 0 && known >= 0.9 * edges.length;
}

export const read: Reader = async (text, journal) => {
  const graph = new DeclaredGraph(journal, "label");
  let section: "top" | "nodes" | "edges" = "top";
  await eachLine(text, journal, (content, line) => {
    if (content[0] === "#") {
      if (content === "#" && section === "nodes") section = "edges";
    } else if (section === "edges") {
      const [, source, target, label] = /^(\S+)\s*(\S+)?\s*(.*)/s.exec(content) as RegExpExecArray;
      graph.edge(source, target, new Map(label ? [["label", label]] : []), line);
    } else {
      const [, id, label] = /^(\S+)\s*(.*)/s.exec(content) as RegExpExecArray;
      graph.node(id, label, line);
      section = "nodes";
    }
  });
  return graph.close();
};
