/** Checks a guess at the two columns of ids against their values. Tables and JSON records share this rule. */
import { type Journal, quote } from "../journal.js";
import { SAMPLE_ROWS } from "../table/sample.js";
import { isMissing, isNumber, isTruthWord } from "../values.js";
import { isFriendName, isPersonName, isPluralName } from "./column-names.js";
import { isCounter, isDistinct, mention, namesOf, type Profile, shared, type Table } from "./profile.js";
import { isStatusName, isStatusWord } from "./status.js";

export type Ends = readonly [source: Profile, target: Profile];

/** Whether a good part of the ids at one end are at the other end too. Some first names are last names by chance. */
const shareIds = ([a, b]: Ends): boolean => Math.max(shared(a, b), shared(b, a)) >= 0.2;

/** Whether the column holds flags or statuses. Its first value may be a header that was not recognized. */
function holdsStates({ name, values }: Profile): boolean {
  const states = values.filter(
    (value) => isTruthWord(value) || isStatusWord(value) || (name !== "" && /^[tf]$/.test(value)),
  );
  const isTelling =
    states.length > 1 || (name === "" && values.length === 2 && /^(true|false)$/i.test(values[1]));
  return isStatusName(name) || (isTelling && states.length >= 0.9 * (values.length - 1));
}

/** Whether one column holds only numbers or long hexadecimal keys, and the other none. */
export function areKeysAndNames(ends: Ends): boolean {
  const isKey = (value: string): boolean => isNumber(value) || /^[\da-f-]{20,}$/i.test(value);
  const [a, b] = ends.map(({ values }) => values.filter((value) => !isMissing(value)).map(isKey));
  return a.length > 0 && b.length > 0 && a.every((key) => key === a[0]) && b.every((key) => key !== a[0]);
}

/** Whether each row describes one thing, as in a list of contacts, and does not link two. */
function describesThings(ends: Ends, { columns, rows }: Table): boolean {
  const areIds =
    ends.every(({ values }) => values.every((value) => /\d/.test(value))) ||
    ends.every(({ name }) => /id$/i.test(name));
  if (rows.length < 3 || areIds) return false;
  const isDetail = (column: Profile): boolean =>
    ends.every(({ at }) => at !== column.at) &&
    (column.kind === "text" ? !holdsStates(column) : isPersonName(column.name));
  const details = columns.filter(isDetail);
  // In a sample of a large graph, nobody needs to appear twice.
  if (details.length === 0) return rows.length < SAMPLE_ROWS && ends.every(isDistinct);
  // A table of people and their clubs repeats one of the two, and no other column tells its rows apart.
  const repeats = ends.some(({ values }) => 1.5 * new Set(values).size <= values.length);
  return !repeats || details.some(({ values }) => new Set(values).size > 0.9 * rows.length);
}

/** Why the two columns cannot be taken for the ends of edges, or undefined if they can. */
export function doubtAbout(ends: Ends, table: Table, namedAsEnds: boolean): string | undefined {
  const isJson = table.convention === "records";
  if (table.convention && !isJson) return undefined;
  const states = ends.find(holdsStates);
  if (states) return `${mention(states)} holds flags or statuses, not people`;
  // JSON's fields have no order to go by, and two fields of numbers share values by chance.
  if (isJson && !namedAsEnds && (ends[0].kind !== "text" || !shareIds(ends))) return "their names do not say";
  if (shareIds(ends)) return undefined;
  const [source, target] = ends.map(mention);
  const holdsFriends = isFriendName(ends[1].name) || isPluralName(ends[1].name);
  if (namedAsEnds && holdsFriends && new Set(ends[0].values).size > 1 && areKeysAndNames(ends))
    return `${source} and ${target} do not name people in the same way`;
  return table.named && !namedAsEnds && describesThings(ends, table)
    ? `${source} and ${target} share hardly any values`
    : undefined;
}

/** The flags to pass. They name the likeliest columns, so that the advice can be followed as it stands. */
function adviceOn({ named, rows, convention }: Table, free: readonly Profile[]): string {
  const flags = free.filter(({ values }) => values.some(isTruthWord));
  const ids = free.filter((column) => /text|number/.test(column.kind) && !flags.includes(column)).slice(0, 8);
  // Row numbers share values with ids by chance.
  const overlap = ([x, y]: Ends): number => Math.min(shared(x, y), shared(y, x)) / (isCounter(x) ? 3 : 1);
  const pairs = ids.flatMap((x, at) => ids.slice(at + 1).map((y): Ends => [x, y]));
  const [best] = pairs.filter((pair) => overlap(pair) > 0.3).sort((p, q) => overlap(q) - overlap(p));
  const [source, target] =
    best?.map(({ at, name }) => (convention === "records" ? quote(name) : at + 1)) ?? [];
  const columns = best
    ? `--source-column ${source} --target-column ${target} if it is those two, which share values, or else name others`
    : "--source-column and --target-column. If the file lists one account's friends, first add a column that names that account";
  const mayList =
    !named &&
    ids.length > 1 &&
    free.length > 2 &&
    rows.length > 2 &&
    isDistinct(free[0]) &&
    ids.every((column) => shared(column, ids[0]) > 0);
  if (mayList)
    return `--input-format adjacency-list if a row lists several friends. Otherwise pass ${columns}`;
  const mayBeMatrix = !best && !convention && flags.length > 1;
  return mayBeMatrix
    ? `--input-format adjacency-matrix if each column is a group. Otherwise pass ${columns}`
    : columns;
}

/** The refusal of a table whose ids were not found. `free` are the columns that no option has taken. */
export function unclearIds(table: Table, free: readonly Profile[], journal: Journal, doubt?: string): Error {
  const shown = table.named ? namesOf(table) : quote(table.rows[0]?.text ?? "");
  const spaces = table.delimiter === " " ? " Ids with spaces need quotes, or another delimiter." : "";
  const cause = `it is not clear which two columns of ${shown} hold the ids${doubt ? `: ${doubt}` : ""}`;
  return journal.refusal(`${cause}. Pass ${adviceOn(table, free)}.${spaces}`, table.rows[0]?.line);
}
