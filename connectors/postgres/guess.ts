/** Guesses from a schema's names and foreign keys what its tables mean. */
import {
  ACCEPTED,
  CREATED,
  DELETED,
  GROUP,
  guessMeaning,
  type Meaning,
  PENDING,
  PERSON,
  STATUS,
  words,
} from "../guessing.js";
import { isTime } from "./table-rows.js";

export interface SchemaColumn {
  readonly name: string;
  readonly type: string;
  /** The table that its foreign key points to. */
  readonly references: string | null;
}

export interface SchemaTable {
  /** As it is written in SQL. */
  readonly name: string;
  readonly plainName: string;
  readonly columns: readonly SchemaColumn[];
}

export interface Guess {
  readonly table: SchemaTable;
  readonly meaning: Meaning;
  readonly fields: Record<string, string>;
  readonly status?: SchemaColumn;
  /** What could not be told. */
  readonly doubts: string[];
}

const SOURCE = /(^|_)(follower|blocker|muter|from|sender|requester|requestor|initiator|inviter|source)(_|$)/;
const TARGET =
  /(^|_)(followee|followed|following|blocked|blockee|muted|dismissed|to|target|friend|receiver|recipient|addressee|requestee|requested|invitee|other)(_|$)/;
/** Below 0 for the person who acts, as in `follower_id` or `blocked_by`, and above 0 for the other one. */
function sideOf({ name }: SchemaColumn): number {
  if (/^(?!created|updated)\w+_by(_|$)/.test(words(name))) return -1;
  return Number(TARGET.test(words(name))) - Number(SOURCE.test(words(name)));
}

/** The columns that name people: foreign keys to one table, or without those, names such as `friend_id`. */
function personColumns({ columns }: SchemaTable): SchemaColumn[] {
  const keyed = columns.filter(
    (a) => a.references && columns.some((b) => b !== a && b.references === a.references),
  );
  if (keyed.length > 0) return keyed.filter(({ references }) => references === keyed[0].references);
  return columns.filter(
    (column) =>
      /^(int|uuid|text|varchar)/.test(column.type) &&
      (sideOf(column) !== 0 || PERSON.test(words(column.name))),
  );
}

function optionalFields({ columns }: SchemaTable, meaning: Meaning): Pick<Guess, "fields" | "status"> {
  const find = (pattern: RegExp, fits = (_: SchemaColumn) => true) =>
    columns.find((column) => pattern.test(words(column.name)) && fits(column));
  const isFlag = (column: SchemaColumn): boolean => column.type === "bool" || isTime(column);
  const status =
    find(STATUS) ?? (meaning === "request" ? undefined : (find(ACCEPTED, isFlag) ?? find(PENDING, isFlag)));
  const isEdge = meaning === "friendship" || meaning === "follow";
  const named = {
    op: status,
    time: isEdge ? find(CREATED, isTime) : undefined,
    deleted: find(DELETED, isFlag),
  };
  const fields = Object.entries(named).flatMap(([setting, column]) =>
    column ? [[setting, column.name]] : [],
  );
  return { fields: Object.fromEntries(fields), status };
}

function pairGuess(table: SchemaTable): Guess | undefined {
  const people = personColumns(table);
  let meaning = guessMeaning(table.plainName);
  if (meaning === undefined || people.length < 2) return undefined;
  const [source, target] = people.slice(0, 2).sort((a, b) => sideOf(a) - sideOf(b));
  if (meaning === "friendship" && /follow/i.test(source.name + target.name)) meaning = "follow";
  const doubts: string[] = [];
  if (people.length > 2)
    doubts.push(`which two of ${people.map(({ name }) => name).join(", ")} are the pair`);
  if (meaning !== "friendship" && sideOf(source) === sideOf(target))
    doubts.push(
      `whether ${source.name} or ${target.name} is the person who acts. If it is ${target.name}, swap source and target`,
    );
  const { fields, status } = optionalFields(table, meaning);
  const kind = table.columns.find(({ name }) => /^(\w+_)?(type|kind)$/.test(words(name)));
  if (kind && !status)
    doubts.push(`whether ${kind.name} makes some rows mean something else. If so, name it in fields.op`);
  return { table, meaning, fields: { source: source.name, target: target.name, ...fields }, status, doubts };
}

function membershipGuess(table: SchemaTable, people: string): Guess | undefined {
  const members = table.columns.filter(({ references }) => references === people);
  // Django's auth_group holds permissions.
  const group = table.columns.find(
    ({ references: to }) => to && GROUP.test(words(to)) && !to.endsWith("auth_group"),
  );
  if (members.length === 0 || !group || !/(member(ship)?s?|users?|groups?)$/.test(words(table.plainName)))
    return undefined;
  const { fields, status } = optionalFields(table, "membership");
  return {
    table,
    meaning: "membership",
    fields: { source: members[0].name, group: group.name, ...fields },
    status,
    doubts: [],
  };
}

/** `skipped` are the other tables that join two people. */
export function guessTables(schema: readonly SchemaTable[]): { guesses: Guess[]; skipped: SchemaTable[] } {
  const pairs = schema.flatMap((table) => pairGuess(table) ?? []);
  const edges =
    pairs.find(({ meaning }) => meaning === "friendship") ??
    pairs.find(({ meaning }) => meaning === "follow");
  const peopleOf = (table: SchemaTable): string | null => personColumns(table)[0].references;
  const people = edges && peopleOf(edges.table);
  // A graph has either friendships or follows, and one kind of id.
  const fitting = pairs.filter(
    ({ table, meaning }) =>
      edges &&
      (meaning !== "follow" || edges.meaning === "follow") &&
      (peopleOf(table) ?? people) === (people ?? peopleOf(table)),
  );
  const memberships = people ? schema.flatMap((table) => membershipGuess(table, people) ?? []) : [];
  const guesses = [...fitting.toSorted((a, b) => Number(b === edges) - Number(a === edges)), ...memberships];
  const skipped = schema.filter(
    (table) =>
      personColumns(table).length > 1 &&
      (peopleOf(table) ?? people) === (people ?? peopleOf(table)) &&
      guesses.every((guess) => guess.table !== table),
  );
  return { guesses, skipped };
}
