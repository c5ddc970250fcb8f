/** Tells an adjacency list, whose rows are a person and then all their friends, from an edge list with more columns. */
import { recurs } from "../table/header-signs.js";
import { type Row, type Sample, TITLE_LINES } from "../table/sample.js";
import { isDate, isMissing, isNumber, isTimestamp } from "../values.js";
import { findEnds, isColumnName, isFriendName, isPluralName } from "./column-names.js";

const isWhole = (cell: string): boolean => /^\d+$/.test(cell);

/** Whether the row could only be the header of an adjacency list. */
export const namesPersonAndFriends = ({ cells }: Row): boolean =>
  cells.length > 1 &&
  (findEnds(cells.slice(0, 2))?.sure || (isColumnName(cells[0]) && cells.slice(1).every(isFriendName)));

/** Whether each friend who has a row of their own names the person in return. */
function isSymmetric(lists: ReadonlyMap<string, readonly string[]>): boolean {
  let returned = 0;
  for (const [id, friends] of lists) {
    for (const friend of friends) {
      if (lists.get(friend)?.includes(id) === false) return false;
      if (lists.has(friend)) returned++;
    }
  }
  return returned >= 6 && (returned >= 20 || returned >= 2 * lists.size);
}

function listsFriends(rows: readonly Row[], complete: boolean, announced: boolean): boolean {
  const lists = new Map(
    rows.map(({ cells }) => [cells[0], cells.slice(1).filter((cell) => !isMissing(cell))]),
  );
  // Someone with two friends has two rows in an edge list.
  if (lists.size < rows.length) return false;
  const [people, friends] = [[...lists.keys()], [...lists.values()]];
  const later = friends.flatMap((list) => list.slice(1));
  const numbered = people.every(isWhole);
  const isOfTheKind = numbered
    ? isWhole
    : (cell: string) => lists.has(cell) || !(isNumber(cell) || isDate(cell) || cell[0] === "{");
  if (!friends.every((list) => list.every(isOfTheKind) && new Set(list).size === list.length)) return false;
  if (announced) return true;
  if (later.length === 0 || (later.some(isTimestamp) && !people.some(isTimestamp))) return false;
  if (isSymmetric(lists)) return true;

  const lengths = new Set(friends.map((list) => list.length));
  const longest = Math.max(...lengths);
  const named = [...new Set(later)];
  const withRow = named.filter((id) => lists.has(id)).length / named.length;
  if (lengths.size >= 4 && longest >= 6) return true;
  if (!numbered) {
    const seconds = new Set(friends.map(([first]) => first));
    const seen = named.filter((id) => lists.has(id) || seconds.has(id)).length;
    return (
      rows.length > 2 &&
      (withRow >= 0.8 ||
        (rows.length > 4 && named.length > 3 && withRow >= 0.3 && seen >= 0.7 * named.length))
    );
  }
  // Weights are small numbers too, but a table of them has rows of one length, or of two.
  if (lengths.size >= 3) return longest >= 3 || (complete && friends.flat().every((id) => lists.has(id)));
  const avoidsSelf = [...lists].every(([id, list]) => !list.includes(id));
  return longest >= 3 && rows.length >= 8 && withRow === 1 && avoidsSelf && 2 * named.length > rows.length;
}

/** The number of title rows: those above a header or an empty line, if none of their words is an id below. */
export function titleAboveLists(rows: readonly Row[]): number {
  const top = rows.slice(0, Math.min(TITLE_LINES, rows.length - 1));
  const header = top.findIndex((row) => namesPersonAndFriends(row) && !recurs(row, rows));
  const end = header >= 0 ? header : top.findIndex(({ follows }) => follows !== undefined) + 1;
  return top.slice(0, end).some((row) => recurs(row, rows.slice(end)) || isWhole(row.cells[0] ?? ""))
    ? 0
    : end;
}

export function isAdjacencyList({ rows, comments, complete }: Sample, extension: string): boolean {
  const [first, ...rest] = rows;
  if (namesPersonAndFriends(first)) {
    // Under `user,friends`, cells beyond the header can only be more friends.
    return (
      first.cells.length === 2 && isPluralName(first.cells[1]) && rest.some(({ cells }) => cells.length > 2)
    );
  }
  const isOverNumbers = !isWhole(first.cells[0]) && rest.every(({ cells }) => isWhole(cells[0]));
  if (
    first.cells[0] === "" ||
    isOverNumbers ||
    findEnds(first.cells)?.sure ||
    first.cells.every(isColumnName)
  )
    return false;
  // A first row as long as all others, whose words never come up again, is a header.
  if (rest.every(({ cells }) => cells.length === first.cells.length) && complete && !recurs(first, rest))
    return false;
  // networkx starts the file with the command and the time.
  const announced = extension === "adjlist" || comments.some(({ text }) => /^# GMT \w{3} \w{3} /.test(text));
  return listsFriends(rows, complete, announced);
}

/** Whether the rows are `a [b, c]` or `a b,c`: one list, which the delimiter may have cut apart. */
export function endsInList(rows: readonly Row[], delimiter: string): boolean {
  const isBracketed = ({ cells }: Row): boolean =>
    /^[[{(]/.test(cells[1] ?? "") && /[\]})]$/.test(cells.at(-1) ?? "") && !/^[[{(]/.test(cells[0]);
  const isCut = ({ cells }: Row): boolean =>
    cells.length > 2 && (!/[\]})]$/.test(cells[1]) || cells[1].endsWith(","));
  if (!rows.some(isCut)) return false;
  const hasCommas = ({ cells }: Row): boolean => cells.slice(1, -1).every((cell) => cell.endsWith(","));
  return rows.every(isBracketed) || (delimiter === " " && rows.every(hasCommas));
}
