import { findEnds } from "../columns/column-names.js";
import type { Journal } from "../journal.js";
import { delimiterCharacter, delimiterName } from "../options.js";
import { isNumber } from "../values.js";
import { isDecoration, SAMPLE_ROWS, SEPARATOR_HINT, TITLE_LINES } from "./sample.js";

/** In order of precedence: a comma is often part of a name or a number, and a tab hardly ever. */
const CANDIDATES = ["\t", ";", "|", ","];
const SPACED_WITH_DECIMAL_COMMA = /^[^\s,]+\s+[^\s,]+(\s+[+-]?\d+([,.]\d+)?(e[+-]?\d+)?)+$/i;
/** networkx writes an edge's attributes as a Python dictionary. */
const SPACED_WITH_DICTIONARY = /^[^\s,;|]+ [^\s,;|]+ \{.*\}$/;

/** Lists of friends: `ana: bo, cy` and `ana bo,cy`. */
const PERSON_AND_COLON = /^[^:,;|\t{]+:( [^:]*)?$/;
const SPACED_LIST = /^[^\s,;|]+( +[-=]>)?( +[^\s,;|]+(, ?[^\s,;|]+)*)?$/;

const countsOf = (lines: readonly string[], mark: string): Set<number> =>
  new Set(lines.map((line) => line.split(mark).length));

const COMMENT_OR_QUOTED = /^[#%](?: .*|[^"\n]*".*)| # .*|(?<=^|[\s,;|])"((?:[^"]|""){0,2000})"/gm;

const cellsOf = (line: string, delimiter: string): string[] =>
  line.split(delimiter).map((cell) => cell.trim().replaceAll('"', ""));

/** The sample's lines without comments, and with quoted text masked so that its punctuation does not count. */
function contentLines(head: string): string[] {
  const lines = head
    .split("\n", 10 * SAMPLE_ROWS)
    .join("\n")
    .replace(COMMENT_OR_QUOTED, (_, inner?: string) =>
      inner === undefined ? "" : `"${inner.replace(/[\s,;|]/g, "_")}"`,
    )
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => /[^\s,;|]/.test(line) && !isDecoration(line));
  const unmarked = lines.filter((line) => !/^[#%]/.test(line));
  const sample = (unmarked.length > 0 ? unmarked : lines)
    .slice(0, SAMPLE_ROWS)
    .map((line) => line.slice(0, 10_000));
  // Tabs that all follow another delimiter only align the columns.
  return sample.some((line) => /[^,;|\t]\t/.test(line))
    ? sample
    : sample.map((line) => line.replaceAll("\t", ""));
}

/** Whether tabs and spaces are used alike, as in `1 2<tab>5`, or spaces belong to names. */
function tabsAreSpaces(lines: readonly string[]): boolean {
  if (lines.every((line) => /^\d+\s+\d+(\s+[\d.]+)*$/.test(line) && !line.includes("\t\t"))) {
    return lines.some((line) => line.includes(" "));
  }
  const words = lines.map((line) => line.split(/\s+/));
  if (lines.every((line) => /^\S+ +\S+\t[\d.]+$/.test(line))) {
    const firsts = new Set(words.map(([first]) => first));
    return words.some(([, second]) => firsts.has(second));
  }
  // A line without tabs is an edge, not a title, if it names an id of the other lines.
  const cells = new Set(lines.filter((line) => line.includes("\t")).flatMap((line) => cellsOf(line, "\t")));
  const isEdge = (line: string, at: number): boolean =>
    !line.includes("\t") && words[at].length > 1 && words[at].slice(0, 2).some((word) => cells.has(word));
  return ![...cells].some((cell) => cell.includes(" ")) && lines.some(isEdge);
}

/** Finds the delimiter from the start of the text. A space stands for any run of spaces and tabs. */
export function findDelimiter(head: string, journal: Journal): string {
  if (journal.options.delimiter !== undefined) return delimiterCharacter(journal.options.delimiter);
  const hint = SEPARATOR_HINT.exec(head.trimStart().split("\n", 1)[0]);
  if (hint) return hint[1];
  if (/^\s*%+\s*(MatrixMarket|(sym|asym|bip)\s)/i.test(head) && !/^\d+,\d+(,|$)/m.test(head)) return " ";

  const lines = contentLines(head);
  const uses = (delimiter: string, from = 0): number =>
    lines.slice(from).filter((line) => line.includes(delimiter)).length;
  for (const [at, line] of lines.slice(0, TITLE_LINES).entries()) {
    const named = CANDIDATES.find(
      (delimiter) => line.includes(delimiter) && findEnds(cellsOf(line, delimiter))?.sure,
    );
    if (named !== undefined && 2 * uses(named, at) > lines.length - at) return named;
  }
  // Any of these rows may be a header, so the first is not held to the pattern.
  const rows = lines.length > 2 ? lines.slice(1) : lines;
  if (rows.every((line) => PERSON_AND_COLON.test(line))) return ":";
  if (
    rows.every((line) => SPACED_LIST.test(line)) &&
    countsOf(rows, ",").size > (rows.every((line) => !/\p{L}/u.test(line)) ? 1 : 2)
  )
    return " ";
  if (rows.every((line) => /^[^\s,;|]+ +[[{(].*[\]})]$/.test(line))) return " ";
  const best = CANDIDATES.reduce((best, delimiter) => (uses(delimiter) > uses(best) ? delimiter : best));
  if (uses(best) === 0 || 2 * uses(best) < lines.length) return " ";
  if (best === "\t") return tabsAreSpaces(lines) ? " " : best;
  const split = lines.filter((line) => line.includes(best));
  if (split.every((line) => SPACED_WITH_DECIMAL_COMMA.test(line) || SPACED_WITH_DICTIONARY.test(line)))
    return " ";

  const hasBareComma = (line: string): boolean =>
    cellsOf(line, best).some((cell) => /,\S/.test(cell) && !isNumber(cell));
  // The delimiter comes equally often in every row, and the separator of a list does not.
  const steady = CANDIDATES.find(
    (delimiter) => uses(delimiter) === lines.length && countsOf(rows, delimiter).size === 1,
  );
  if (
    steady !== undefined &&
    countsOf(rows, best).size > 1 &&
    rows.every((line) => !line.split(steady)[0].includes(best))
  )
    return steady;
  if (best !== "," && countsOf(split, ",").size === 1 && split.every(hasBareComma)) {
    const name = delimiterName(best);
    throw journal.refusal(
      `every row has both a comma and a ${name}, and either could separate the columns. ` +
        journal.advice(`Pass --delimiter comma or --delimiter ${name}.`, "Put the names in quotes."),
    );
  }
  return best;
}
