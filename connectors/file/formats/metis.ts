/** METIS and the DIMACS 10 graphs: a line `nodes edges [format [weights]]`, then node i's neighbors on line i. */
import { checkSize } from "../../../src/graph/limits.js";
import { eachLine } from "../bytes/lines.js";
import { readWeight } from "../check-fields.js";
import { Collector } from "../collector.js";
import { quote } from "../journal.js";
import { firstLines, type Head, type Reader } from "./head.js";

interface Header {
  readonly nodes: number;
  readonly edges: number;
  /** The numbers at a line's start that describe the node itself. */
  readonly skipped: number;
  readonly weighted: boolean;
}

function headerOf(line: string): Header | undefined {
  const found = /^(\d+)\s+(\d+)(?:\s+([01]{1,3})(?:\s+(\d+))?)?$/.exec(line);
  if (!found) return undefined;
  const [size, nodeWeights, weighted] = Array.from((found[3] ?? "").padStart(3, "0"), Number);
  const skipped = size + nodeWeights * Number(found[4] ?? 1);
  return { nodes: Number(found[1]), edges: Number(found[2]), skipped, weighted: weighted === 1 };
}

const neighborsOn = (words: readonly string[], { skipped, weighted }: Header): string[] =>
  words.slice(skipped).filter((_, at) => !weighted || at % 2 === 0);

/** Recognizes METIS by its header, and by each edge being listed at both of its ends. */
export function isMetis(head: Head): boolean {
  const header = headerOf(firstLines(head, 1)[0] ?? "");
  if (header === undefined) return false;
  if (head.extension === "metis") return true;
  // How many earlier lines have named each node, which its own line must name in return.
  const namedBy = new Map<number, number>();
  const lists: number[][] = [];
  let [entries, returned] = [0, 0];
  for (const [line] of head.text.trimStart().matchAll(/^(?!%).*\n/gm)) {
    const node = lists.length;
    const list =
      node === 0 || line.trim() === "" ? [] : neighborsOn(line.trim().split(/\s+/), header).map(Number);
    if (
      list.some((other) => !(other >= 1 && other <= header.nodes && node <= header.nodes) || other === node)
    )
      return false;
    const earlier = list.filter((other) => other < node);
    if (earlier.length !== (namedBy.get(node) ?? 0) || earlier.some((other) => !lists[other]?.includes(node)))
      return false;
    for (const other of list) if (other > node) namedBy.set(other, (namedBy.get(other) ?? 0) + 1);
    lists.push(list);
    entries += list.length;
    returned += earlier.length;
  }
  if (!head.complete) return returned >= 10 || (returned > 0 && head.extension === "graph");
  return returned >= 10 || (returned > 0 && entries === 2 * returned && returned === header.edges);
}

export const read: Reader = async (text, journal) => {
  const collector = new Collector(journal);
  let header: Header | undefined;
  let [lastLine, node, entries] = [0, 0, 0];
  await eachLine(text, journal, (content, line) => {
    // An empty line is a node without neighbors.
    if (header) node += line - lastLine - (content[0] === "%" ? 1 : 0);
    lastLine = line;
    if (content[0] === "%") return;
    if (header === undefined) {
      header = headerOf(content);
      if (!header)
        throw journal.refusal(`${quote(content)} is not METIS's line of nodes and edges. Add one.`, line);
      checkSize(header.nodes, header.edges);
      for (let id = 1; id <= header.nodes; id++) collector.node(String(id));
      return;
    }
    if (node > header.nodes) {
      throw journal.refusal(
        `the first line promises ${header.nodes} nodes, but more follow. Correct it.`,
        line,
      );
    }
    const words = content.split(/\s+/);
    const source = collector.node(String(node));
    const weighs = header.weighted && journal.options.weight !== "none";
    for (const [at, word] of neighborsOn(words, header).entries()) {
      entries++;
      if (!/^[1-9]\d*$/.test(word) || Number(word) > header.nodes) {
        journal.badRow(line, `${quote(word)} is not a node number from 1 to ${header.nodes}`);
      } else if (Number(word) >= node) {
        // Each edge is listed at both of its ends.
        const weight = weighs ? readWeight(words[header.skipped + 2 * at + 1] ?? "", line, journal) : 1;
        if (weight > 0) collector.edge(source, collector.node(word), weight, 0, true);
      }
    }
  });
  if (header && (entries !== 2 * header.edges || journal.report.rows !== header.edges)) {
    const cause = `the first line promises ${header.edges} edges, each listed at both ends, but the lines name ${entries} neighbors`;
    if (!journal.options.skipBadRows) {
      throw journal.refusal(`${cause}. Copy the file again, or pass --skip-bad-rows to read what is there.`);
    }
    journal.note(`In this file ${cause}.`);
  }
  return collector.close();
};
