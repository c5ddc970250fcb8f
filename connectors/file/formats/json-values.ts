/** JSON whose numbers keep their digits, because a float would round an id. */
import { isLosslessNumber, parse } from "lossless-json";
import { findEnds, isFollowerName } from "../columns/column-names.js";
import { chooseEnds } from "../columns/id-columns.js";
import { profileOfValues } from "../columns/profile.js";
import type { Journal } from "../journal.js";

export type Fields = Record<string, unknown>;

export const parseExactly = (text: string): unknown =>
  parse(text, null, { onDuplicateKey: ({ newValue }) => newValue });

export const isFields = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !isLosslessNumber(value);

/** A text or a number as text, also out of the wrappers of MongoDB's Extended JSON, such as `{"$oid": "…"}`. */
export function idOf(value: unknown): string | undefined {
  if (typeof value === "string" || typeof value === "number" || isLosslessNumber(value)) return String(value);
  if (!isFields(value)) return undefined;
  return idOf(
    value.$oid ?? value.$uuid ?? value.$numberLong ?? value.$numberInt ?? value.$numberDouble ?? value.$date,
  );
}

export const textOf = (value: unknown): string =>
  value == null ? "" : (idOf(value) ?? JSON.stringify(value));

/** The two fields that hold an edge's ids. `found` says whether the object has both. */
export function endsOf(
  fields: Fields,
  { options }: Journal,
): { ends: readonly [string, string]; found: boolean } {
  const names = Object.keys(fields);
  const guess = findEnds(names);
  const named = guess ? [names[guess.source], names[guess.target]] : ["source", "target"];
  if (options.directed && isFollowerName(named[1])) named.reverse();
  const ends = [String(options.sourceColumn ?? named[0]), String(options.targetColumn ?? named[1])] as const;
  return { ends, found: ends.every((name) => names.includes(name)) };
}

/** The two fields that hold the ids in a sample of records, chosen as a table's columns are. */
export function endsOfRecords(
  records: readonly Fields[],
  line: number,
  journal: Journal,
): readonly [string, string] {
  const { sourceColumn, targetColumn, directed } = journal.options;
  const first = records.find((fields) => endsOf(fields, journal).found) ?? records[0];
  if ((sourceColumn ?? targetColumn) !== undefined || "source" in first || "target" in first)
    return endsOf(first, journal).ends;
  const idsIn = (name: string): string[] =>
    records.flatMap((fields) =>
      [fields[name]]
        .flat()
        .slice(0, 100)
        .flatMap((value) => idOf(value) ?? (typeof value === "boolean" ? String(value) : [])),
    );
  const columns = Object.keys(first)
    .slice(0, 200)
    .map((name, at) => profileOfValues(idsIn(name), at, name));
  const rows = records.map(() => ({ line, text: "", cells: [], width: 0 }));
  const table = { rows, columns, named: true, delimiter: "", convention: "records" } as const;
  const [{ name: source }, { name: target }] = chooseEnds(table, columns, journal);
  return directed && isFollowerName(target) ? [target, source] : [source, target];
}

/** A node or a relationship of APOC's export as an event. Other records stay as they are. */
export function fromApoc(fields: Fields): Fields {
  const { type, id, label, start, end, properties } = fields;
  if (
    type === "node" &&
    id !== undefined &&
    Object.keys(fields).every((name) => /^(type|id|labels|properties)$/.test(name))
  )
    return { op: "add-node", node: id };
  if (type !== "relationship" || !isFields(start) || !isFields(end)) return fields;
  return {
    ...(isFields(properties) && properties),
    _type: label,
    op: "upsert",
    source: start.id,
    target: end.id,
  };
}
