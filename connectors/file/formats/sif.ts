/** Cytoscape's simple interaction format: `source relation target…`, or a node alone. */
import { eachLine } from "../bytes/lines.js";
import { findEnds } from "../columns/column-names.js";
import { quote } from "../journal.js";
import { isDate, isNumber } from "../values.js";
import { DeclaredGraph } from "./declared-graph.js";
import { firstLines, type Head, type Reader } from "./head.js";

const USUAL_RELATION =
  /^(pp|pd|pr|rc|cr|gl|pm|mp|knows|follows|likes|interacts.*|friends?([ _-]?(of|with))?)$/i;

/** Names may hold spaces where tabs separate them. */
const wordsOf = (line: string): string[] => line.split(line.includes("\t") ? / *\t\s*/ : / +/);

/** Recognizes SIF by a second column of a few words that never occur as ids. */
export function isSif(head: Head): boolean {
  const [first = ""] = firstLines(head, 1);
  if (findEnds(wordsOf(first))?.sure || wordsOf(first).length === 2) return false;
  const rows = firstLines(head, 1000).map(wordsOf);
  const links = rows.filter((words) => words.length > 2);
  // A row of one word that holds a delimiter is a table's, under a title.
  if (links.length === 0 || rows.some((words) => words.length === 1 && /[,;|]/.test(words[0]))) return false;
  const relations = new Set(links.map((words) => words[1]));
  if (head.extension === "sif") return ![...relations].some(isNumber);
  const sources = new Set(rows.map((words) => words[0]));
  const targets = new Set(links.flatMap((words) => words.slice(2)));
  const isRelation = (word: string): boolean =>
    /^\p{L}[\p{L}\d _:-]*$/u.test(word) && !sources.has(word) && !targets.has(word);
  if (
    rows.some((words) => words.length === 2) ||
    ![...relations].every(isRelation) ||
    [...targets].some(isDate)
  )
    return false;
  if ([...relations].every((word) => USUAL_RELATION.test(word))) return true;
  const shared = [...targets].filter((id) => sources.has(id)).length;
  if (relations.size === 1 && links.length > 2 && shared > 0) return true;
  // Small numbers after a few names are more likely ratings of them.
  if ([...targets].every((word) => isNumber(word) && Number(word) <= 10)) return false;
  return (
    4 * relations.size <= links.length &&
    relations.size <= 20 &&
    3 * shared >= Math.min(sources.size, targets.size)
  );
}

export const read: Reader = async (text, journal) => {
  const graph = new DeclaredGraph(journal, "id");
  await eachLine(text, journal, (content, line) => {
    if (/^#(\s|$)/.test(content)) return;
    const [source, relation, ...targets] = wordsOf(content);
    if (relation !== undefined && targets.length === 0) {
      journal.badRow(line, `${quote(content)} has a relation but no target`);
      return;
    }
    for (const id of [source, ...targets]) graph.node(id, undefined, line);
    for (const target of targets) graph.edge(source, target, new Map([["relation", relation]]), line);
  });
  return graph.close();
};
