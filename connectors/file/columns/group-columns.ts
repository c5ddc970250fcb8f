/** The columns of a table of groups. */
import type { Graph } from "../../../src/graph/graph.js";
import { type Journal, quote } from "../journal.js";
import { type Row, TITLE_LINES } from "../table/sample.js";
import { isNumber, truthOf } from "../values.js";
import { isColumnName, isPersonName, isPluralName, isWeightName, spacedName } from "./column-names.js";
import { findSeparator } from "./list-cells.js";
import { type Judge, judgeOf } from "./status.js";

const GROUP_NAME =
  /(^| )(groups?|departments?|dept|teams?|clubs?|schools?|class|community|communities|company|employer|organi[sz]ation|org|workplace|event|circle|cluster|channel|country|city|gruppe|groupe|grupo)( ?(id|ids|name|names))?$/;
const isGroupName = (name: string): boolean => GROUP_NAME.test(spacedName(name));
const isUserName = (name: string): boolean =>
  /^((user|person|account|profile)( id)?|uid)$/.test(spacedName(name));
const PRIVATE_NAME = /^((is )?(private|secret|hidden|public)|visibility|privacy)$/;

/** Whether the word makes a membership private, or undefined if it says neither. */
export const privacyOf = (word: string): boolean | undefined =>
  /^(private|secret|hidden|closed)$/i.test(word)
    ? true
    : /^(public|open|visible)$/i.test(word)
      ? false
      : truthOf(word);

/** Columns count from 0, and -1 is none. */
export interface MemberColumns {
  readonly header?: Row;
  readonly firstLine: number;
  readonly person: number;
  readonly group: number;
  readonly weight: number;
  readonly privacy: number;
  /** The column is named `public`, so that its yes means not private. */
  readonly inverted: boolean;
  readonly width: number;
  readonly status: readonly (readonly [column: number, judge: Judge])[];
  /** For the column of people and that of groups, where its cells are lists. */
  readonly separators: readonly (string | undefined)[];
}

function findHeader(rows: readonly Row[], graph: Graph): number {
  const isKnown = ({ cells }: Row): boolean => cells.slice(0, 2).some((cell) => graph.indexOf(cell) >= 0);
  const firstKnown = rows.slice(0, TITLE_LINES).findIndex(isKnown);
  return rows.slice(0, firstKnown < 0 ? TITLE_LINES : firstKnown).findLastIndex((row, at) => {
    const { cells } = row;
    if (cells.length < 2 || cells.some(isNumber) || cells.length < (rows[at + 1]?.cells.length ?? 0))
      return false;
    if (cells.some((cell) => isPersonName(cell) || isColumnName(cell)) && cells.some(isGroupName))
      return true;
    const below = rows.slice(at + 1);
    const overNumbers = below.length > 0 && below.every((other) => isNumber(other.cells[0]));
    return (
      overNumbers ||
      (at === 0 &&
        (isColumnName(cells[0]) ||
          (isGroupName(cells[1]) && !below.some((other) => other.cells.includes(cells[1])))))
    );
  });
}

export function findMemberColumns(all: readonly Row[], graph: Graph, journal: Journal): MemberColumns {
  const at = findHeader(all, graph);
  const header: Row | undefined = all[at];
  // A title has one cell and several words.
  const top =
    at >= 0
      ? at + 1
      : Math.max(
          0,
          all.findIndex(({ cells }) => cells.length > 1 || !cells[0]?.includes(" ")),
        );
  const rows = all.slice(top);
  const names = header?.cells ?? [];
  const valuesOf = (column: number): string[] =>
    rows.map(({ cells }) => cells[column] ?? "").filter((cell) => cell !== "");
  const known = (column: number): number => valuesOf(column).filter((id) => graph.indexOf(id) >= 0).length;
  const privacy = names.findIndex((name) => PRIVATE_NAME.test(spacedName(name)));
  const weight = names.findIndex(isWeightName);
  const free = (header ? [...names.keys()] : [0, 1]).filter(
    (column) => column !== privacy && column !== weight && names[column] !== "",
  );
  const named = (test: (name: string) => boolean): number[] =>
    free.filter((column) => test(names[column] ?? ""));
  const [namedGroup] = [...named((name) => /group/i.test(name) && isGroupName(name)), ...named(isGroupName)];
  const people = [
    named((name) => isPersonName(name) && !isGroupName(name) && !/^name$/i.test(name)),
    free.filter((column) => column !== namedGroup),
  ];
  // Of several columns that could hold the people, one whose values are in the graph is taken.
  const candidates = people.flat();
  const fitting = [...new Set(candidates)].filter((column) => known(column) > 0);
  // Beside `user_id`, a `member_id` that never repeats is the key of the row.
  const isKey = (column: number): boolean =>
    fitting.some((other) => isUserName(names[other] ?? "")) &&
    !isUserName(names[column] ?? "") &&
    new Set(valuesOf(column)).size === rows.length;
  const person = fitting.find((column) => !isKey(column)) ?? candidates[0];
  if (people[0].filter((column) => fitting.includes(column)).length > 1)
    journal.note(
      `The people were read from column ${quote(names[person])}. To choose another, remove that one.`,
    );
  const others = free.filter((column) => column !== person && !/^(id|index)$/i.test(names[column] ?? ""));
  const group = namedGroup ?? (others.length === 1 ? others[0] : undefined);
  if (person === undefined || group === undefined) {
    const cause = `it is not clear which columns of ${quote(names.join(", "))} hold the people and the groups`;
    throw journal.refusal(`${cause}. Name them person and group.`, header?.line);
  }
  if (!header && person === 1)
    journal.note("The people were read from column 2, because no id in column 1 is in the graph.");
  const third = valuesOf(2);
  const isFlag = third.includes("0") && third.every((value) => value === "0" || value === "1");
  const separatorOf = (column: number): string | undefined =>
    isPluralName(names[column] ?? "") || valuesOf(column).some((cell) => /^[[{]/.test(cell))
      ? findSeparator(valuesOf(column), names[column] ?? "", [])
      : undefined;
  return {
    header,
    firstLine: rows[0]?.line ?? Infinity,
    person,
    group,
    weight: header ? weight : isFlag ? -1 : 2,
    privacy: header ? privacy : isFlag ? 2 : 3,
    inverted: /public/i.test(names[privacy] ?? ""),
    width: header ? header.width : isFlag ? 3 : 4,
    status: names.flatMap((name, column) => {
      const judge = column === person || column === group ? undefined : judgeOf(name, false, journal);
      return judge ? [[column, judge] as const] : [];
    }),
    separators: [separatorOf(person), separatorOf(group)],
  };
}
