/** What tells one row of a table from another. */

import { InputError } from "../../src/common/errors.js";
import { rowKey } from "../../src/network/source-rows/events.js";
import { cell } from "./cells.js";
import { endColumns, holdsActions, requiredCell, unsentValue, usualKind } from "./mapping.js";
import { isRow, type Key, type PlainKey, type Row, textOf, UNCHANGED } from "./row.js";
import type { Mapping, TableSettings } from "./settings.js";

export interface Identity {
  readonly key: string;
  /** The key holds people's ids. */
  readonly personal?: true;
  /** The key holds all of the row's ids, so the row cannot have been about anyone else before. */
  readonly isNatural: boolean;
  /** The row has no key of its own, so its two ids serve as one. */
  readonly isBorrowed?: boolean;
}

/** The name under which a table's rows are remembered. It includes `fields.key`, since other columns give other keys. */
export const tableOf = (name: string, { fields }: TableSettings): string =>
  fields.key === undefined ? name : `${name} by ${fields.key.toSorted().join()}`;

export const remembersRows = ({ rememberRows }: Pick<Mapping, "rememberRows">): boolean =>
  rememberRows !== false;

/** Whether the rows may be events and no table: they are flat, and no setting asks to remember them. */
const mayBeEvents = ({ isFlat, rememberRows, pairNeeds }: Mapping): boolean =>
  isFlat === true && !rememberRows && pairNeeds === "any";

const ROW_ID = /^_?(id|uuid|pk|row_?id)$/i;

/** Only the values count, so that the keys `{"id": 5}`, `5` and `"5"` are one. */
const digestOf = (values: readonly unknown[]): string =>
  rowKey(values.length === 1 ? `=${textOf(values[0])}` : JSON.stringify(values.map(textOf)));

/** Whether `column` is one of the columns, or lies inside one. */
const isAmong = (column: string, columns: readonly string[]): boolean =>
  columns.some((one) => one === column || (column[one.length] === "." && column.startsWith(one)));

function byColumns(row: Row, columns: readonly string[], mapping: Mapping): Identity {
  const { source, target } = mapping.fields;
  const sorted = columns.length > 1 ? columns.toSorted() : columns;
  const key = digestOf(sorted.map((column) => cell(row, column) ?? null));
  if (!isAmong(source, columns) && !isAmong(target, columns)) return { key, isNatural: false };
  const isNatural = endColumns(usualKind(mapping), mapping).every((end) => isAmong(end, columns));
  return { key, personal: true, isNatural };
}

/** A row's two ends stand in for its key, where the rows are known to be a table. */
function byEnds(key: Key, row: Row, mapping: Mapping): Identity | undefined {
  const { fields, isFlat } = mapping;
  if (mayBeEvents(mapping)) return undefined;
  const ends = endColumns(usualKind(mapping), mapping);
  if (ends.some((end) => cell(row, end) === undefined)) return undefined;
  // A table without a key sends whole images, and may hold a friendship and a block of one pair.
  const more = [fields.scope, key === null && !isFlat ? fields.op : undefined];
  return {
    ...byColumns(row, [...ends, ...more.filter((column) => column !== undefined)], mapping),
    isBorrowed: true,
  };
}

const DIGIT = /\d/;
const LETTER = /\p{L}/u;
const runTogether = (a = "", b = ""): boolean => [DIGIT, LETTER].some((kind) => kind.test(a) && kind.test(b));

/** Where `id` last stands in `text` as a word or a number of its own, or -1. */
function lastPlaceOf(id: string, text: string): number {
  let at = text.lastIndexOf(id);
  while (at >= 0 && (runTogether(text[at - 1], id[0]) || runTogether(id.at(-1), text[at + id.length]))) {
    at = at === 0 ? -1 : text.lastIndexOf(id, at - 1);
  }
  return at;
}

/** Whether these ids, in this order, are the last ids in the key, as 1 and 2 are in `friend:1:2`. No other ids then are. */
function endsWithIds(key: string, ids: readonly string[]): boolean {
  let rest = key;
  for (const id of ids.toReversed()) {
    const at = lastPlaceOf(id, rest);
    if (at < 0 || DIGIT.test(rest.slice(at + id.length))) return false;
    rest = rest.slice(0, at);
  }
  return true;
}

/** Without a separator, 12 and 34 would have the key of 123 and 4. Ids of one length, such as UUIDs, need none. */
const isMadeOf = (key: string, ids: readonly string[]): boolean =>
  [ids, ids.toReversed()].some(
    (order) => endsWithIds(key, order) || (key === order.join("") && !/^\d+$/.test(key)),
  );

function byPlainKey(key: PlainKey, row: Row, mapping: Mapping): Identity | undefined {
  const [text] = key;
  const ends = endColumns(usualKind(mapping), mapping);
  const ids = ends.map((end) => textOf(cell(row, end)));
  // Producers of flat rows also key them by a tenant or a shard, and such rows must not replace each other.
  const mayBeShared = mayBeEvents(mapping) && ends.every((end) => cell(row, end) !== undefined);
  const isOwnColumn = Object.keys(row).some(
    (name) =>
      !ends.includes(name) && key.includes(textOf(cell(row, name))) && (!mayBeShared || ROW_ID.test(name)),
  );
  if (isOwnColumn) return { key: digestOf([text]), isNatural: false };
  const isOneId = ids.some((id) => key.includes(id));
  if (ends.length === 2 && isOneId) return byEnds(key, row, mapping);
  if (mayBeShared && !isOneId && !isMadeOf(text, ids)) return undefined;
  const personal = isOneId || ids.some((id) => text.includes(id)) || undefined;
  return { key: digestOf([text]), personal, isNatural: isOneId };
}

function byKey(key: Key, row: Row, mapping: Mapping): Identity | undefined {
  if (!isRow(key)) return key === null ? byEnds(key, row, mapping) : byPlainKey(key, row, mapping);
  const columns = Object.keys(key);
  const identity = byColumns(key, columns, mapping);
  // A key that is just one of a pair's people spreads the messages over partitions, and many rows share it.
  const isOneEnd =
    columns.length === 1 && identity.personal && !identity.isNatural && mapping.meaning !== "membership";
  return isOneEnd || columns.length === 0 ? byEnds(key, row, mapping) : identity;
}

/** Whether a row from a to b and one from b to a are two facts, even under one key of sorted ids. */
export const hasDirection = ({ meaning, pairNeeds, fields }: Mapping): boolean =>
  fields.key === undefined &&
  (pairNeeds === "both" || ["follow", "request", "block", "dismissal"].includes(meaning));

/** The key a|b can hold two rows, a to b and b to a. This is the identity of the second. */
export const reversedIdentity = (identity: Identity): Identity => ({
  ...identity,
  key: digestOf([identity.key, "reversed"]),
});

function runsAgainst(key: Key, row: Row, { fields }: Mapping): boolean {
  const [source, target] = [fields.source, fields.target].map((end) => textOf(cell(row, end)));
  if (source === target) return false;
  if (isRow(key))
    return textOf(cell(key, fields.source)) === target && textOf(cell(key, fields.target)) === source;
  const [text = ""] = key ?? [];
  if (text.length <= source.length + target.length) return false;
  return (
    text.startsWith(target) && text.endsWith(source) && !(text.startsWith(source) && text.endsWith(target))
  );
}

/** Undefined if the row is not to be remembered. */
export function identityOf(key: Key, row: Row, mapping: Mapping): Identity | undefined {
  const { fields } = mapping;
  if (!remembersRows(mapping)) return undefined;
  if (fields.key !== undefined) {
    for (const column of fields.key) {
      if (requiredCell(row, column, "key") === UNCHANGED) throw new InputError(unsentValue(column));
    }
    return byColumns(row, fields.key, mapping);
  }
  if (mayBeEvents(mapping) && holdsActions(row, mapping)) return undefined;
  const identity = byKey(key, row, mapping);
  return identity && hasDirection(mapping) && runsAgainst(key, row, mapping)
    ? reversedIdentity(identity)
    : identity;
}
