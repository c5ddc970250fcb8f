/** Checks a guess at the two columns of ids against their values. Tables and JSON records share this rule. */
import { SAMPLE_ROWS } from "../table/sample.js";
import { isMissing, isNumber, isTruthWord } from "../values.js";
import { isFriendName, isPluralName } from "./column-names.js";
import { isDistinct, mention, type Profile, shared, type Table } from "./profile.js";
import { isStatusName, isStatusWord } from "./status.js";

export type Ends = readonly [source: Profile, target: Profile];

/** Whether a good part of the ids at one end are at the other end too. Some first names are last names by chance. */
export const shareIds = ([a, b]: Ends): boolean => Math.max(shared(a, b), shared(b, a)) >= 0.2;

/** Whether the column holds flags or statuses. Its first value may be a header that was not recognized. */
function holdsStates({ name, values }: Profile): boolean {
  const states = values.filter(
    (value) => isTruthWord(value) || isStatusWord(value) || (name !== "" && /^[tf]$/.test(value)),
  );
  return isStatusName(name) || (states.length > 1 && states.length >= 0.9 * (values.length - 1));
}

/** Whether one column holds only numbers or long hexadecimal keys, and the other none. */
export function areKeysAndNames(ends: Ends): boolean {
  const isKey = (value: string): boolean => isNumber(value) || /^[\da-f-]{20,}$/i.test(value);
  const [a, b] = ends.map(({ values }) => values.filter((value) => !isMissing(value)).map(isKey));
  return a.length > 0 && b.length > 0 && a.every((key) => key === a[0]) && b.every((key) => key !== a[0]);
}

/** Whether each row describes one thing, as in a list of contacts, and does not link two. */
function describesThings(ends: Ends, { columns, rows }: Table): boolean {
  if (rows.length < 3 || ends.every(({ kind }) => kind === "number")) return false;
  const details = columns.filter(
    (column) => ends.every(({ at }) => at !== column.at) && column.kind === "text" && !holdsStates(column),
  );
  // In a sample of a large graph, nobody needs to appear twice.
  if (details.length === 0) return rows.length < SAMPLE_ROWS && ends.every(isDistinct);
  // A table of people and their clubs repeats one of the two, and no other column tells its rows apart.
  const repeats = ends.some(({ values }) => 1.5 * new Set(values).size <= values.length);
  return !repeats || details.some((column) => column.values.length === rows.length && isDistinct(column));
}

/** Why the two columns cannot be taken for the ends of edges, or undefined if they can. */
export function doubtAbout(ends: Ends, table: Table, namedAsEnds: boolean): string | undefined {
  const states = ends.find(holdsStates);
  if (states) return `${mention(states)} holds states, not people`;
  if (shareIds(ends)) return undefined;
  const [source, target] = ends.map(mention);
  const holdsFriends = isFriendName(ends[1].name) || isPluralName(ends[1].name);
  if (namedAsEnds && holdsFriends && new Set(ends[0].values).size > 1 && areKeysAndNames(ends))
    return `${source} and ${target} do not name people in the same way`;
  return table.named && !namedAsEnds && describesThings(ends, table)
    ? `${source} and ${target} share hardly any values`
    : undefined;
}
