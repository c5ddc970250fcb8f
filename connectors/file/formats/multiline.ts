/** networkx's multiline adjacency list: a line `node count`, then that many lines of `neighbor {attributes}`. */
import { eachLine } from "../bytes/lines.js";
import { quote } from "../journal.js";
import { dictionaryEntries } from "../values.js";
import { DeclaredGraph } from "./declared-graph.js";
import { firstLines, type Head, type Reader } from "./head.js";

const NODE = /^(.+?)[\s,;|]+(\d+)$/;
const NEIGHBOR = /^(.+?)(?:[\s,;|]+(\{.*\}))?$/s;

export function isMultiline(head: Head): boolean {
  let [left, neighbors] = [0, 0];
  const lines = firstLines(head, 1000);
  for (const line of lines) {
    if (left === 0) {
      left = Number(NODE.exec(line)?.[2] ?? -1);
      if (left < 0) return false;
    } else {
      if (!/^[^\s,;|]+$|\{.*\}$/.test(line)) return false;
      left--;
      neighbors++;
    }
  }
  // Without dictionaries, a short file may as well be an edge list with a row that lost its target.
  return (
    neighbors > 0 &&
    (lines.some((line) => line.endsWith("}")) || (neighbors >= 5 && (left === 0 || lines.length === 1000)))
  );
}

export const read: Reader = async (text, journal) => {
  const graph = new DeclaredGraph(journal, "id");
  let [source, left, sourceLine] = ["", 0, 0];
  await eachLine(text, journal, (content, line) => {
    if (left > 0) {
      const [, target, attributes = ""] = NEIGHBOR.exec(content) as RegExpExecArray;
      graph.node(target, undefined, line);
      graph.edge(source, target, dictionaryEntries(attributes), line);
      left--;
    } else if (content[0] !== "#") {
      const found = NODE.exec(content);
      if (!found)
        throw journal.refusal(
          `${quote(content)} is not a node and its count of neighbors. Export the list again.`,
          line,
        );
      [source, left, sourceLine] = [found[1], Number(found[2]), line];
      graph.node(source, undefined, line);
    }
  });
  if (left > 0)
    throw journal.refusal("the file ends among this node's neighbors. Copy it again.", sourceLine);
  return graph.close();
};
