/** Finds the tables whose rows hold several friends: in columns such as `friend1`, `friend2`, or in one cell. */
import { type Journal, quote } from "../journal.js";
import { delimiterCharacter, listOf } from "../options.js";
import { isMissing } from "../values.js";
import { isFriendName, isPersonName, spacedName } from "./column-names.js";
import { findSeparator } from "./list-cells.js";
import { chosenColumn, isDistinct, isRowKey, mention, type Profile, shared, type Table } from "./profile.js";

/** A name without its number: `friend` for `Friend 2`. */
const stemOf = ({ name }: Profile): string | undefined =>
  /\d/.test(name) ? spacedName(name).replace(/ ?\d+/, "") : undefined;

/** `overlap` is the least share of a friend column's values that the person's column has too. */
function isSurvey(person: Profile, friends: readonly Profile[], overlap: number): boolean {
  const areNumbered = friends.every((column) => stemOf(column) !== undefined && isFriendName(column.name));
  const isNamed = isPersonName(person.name) || isRowKey(person);
  if (friends.length > 2) return (areNumbered && isNamed) || (overlap > 0.5 && isDistinct(person));
  // In `id,friend1,friend2` and `created_by,user1,user2` the last two may be the ends of one edge.
  if (!isNamed || !isDistinct(person) || !friends.every(({ name }) => isFriendName(name))) return false;
  if (!isRowKey(person)) return overlap > (areNumbered ? 0 : 0.5);
  return (
    overlap === 1 &&
    !(Number(person.values[0]) <= 1) &&
    shared(person, { values: friends.flatMap(({ values }) => values) }) > 0.7
  );
}

/** The person's column, and then those of their friends. */
export function findFriendColumns(table: Table, journal: Journal): Profile[] | undefined {
  const { sourceColumn, targetColumn } = journal.options;
  const { columns } = table;
  const given = chosenColumn(sourceColumn, "--source-column", table, journal);
  if (targetColumn !== undefined) {
    const names = listOf(String(targetColumn)) ?? [];
    if (names.length < 2 || columns.some(({ name }) => name === targetColumn)) return undefined;
    return [
      given ?? columns[0],
      ...names.flatMap((name) => chosenColumn(name, "--target-column", table, journal) ?? []),
    ];
  }
  if (!table.named || columns.length < 3) return undefined;
  const mayBeIds = columns.filter(({ kind }) => kind !== "date");
  const alike = (column: Profile): Profile[] => mayBeIds.filter((other) => stemOf(other) === stemOf(column));
  const series = mayBeIds
    .slice(0, 50)
    .filter((column) => stemOf(column) !== undefined)
    .map(alike)
    .filter((set) => set.length > 1);
  for (const friends of [...series, mayBeIds.filter(({ name }) => isFriendName(name))]) {
    const filled = friends.filter(({ values }) => !values.every(isMissing));
    if (friends.length < 2 || filled.length === 0 || filled.some(({ kind }) => kind !== filled[0].kind))
      continue;
    const overlapWith = (person: Profile): number =>
      Math.min(...filled.map((column) => shared(column, person)));
    const people = given
      ? [given]
      : mayBeIds.filter(
          (column) => !friends.includes(column) && column.name !== "" && column.kind === filled[0].kind,
        );
    const [person] = people.toSorted((a, b) => overlapWith(b) - overlapWith(a));
    if (person === undefined) continue;
    if (!isSurvey(person, friends, overlapWith(person))) continue;
    journal.note(
      `Each row was read as a person in ${mention(person)} and their friends in ${friends.length} columns, ` +
        `from ${quote(friends[0].name)} on; --source-column and --target-column choose others.`,
    );
    return [person, ...friends];
  }
  return undefined;
}

/** What separates the friends in a cell of `target`, if it holds lists. */
export function separatorOf(source: Profile, target: Profile, journal: Journal): string | undefined {
  const { listSeparator } = journal.options;
  if (listSeparator !== undefined)
    return listSeparator === "none" ? undefined : delimiterCharacter(listSeparator);
  const separator = findSeparator(target.values, target.name, source.values);
  if (separator)
    journal.note(
      `The cells of ${mention(target)} were read as lists of friends; --list-separator none keeps each whole.`,
    );
  return separator;
}
