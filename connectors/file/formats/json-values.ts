/** JSON whose numbers keep their digits, because a float would round an id. */
import { isLosslessNumber, parse } from "lossless-json";
import { findEnds, isFollowerName } from "../columns/names.js";
import type { Journal } from "../journal.js";

export type Fields = Record<string, unknown>;

export const parseExactly = (text: string): unknown =>
  parse(text, null, { onDuplicateKey: ({ newValue }) => newValue });

export const isFields = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !isLosslessNumber(value);

export const idOf = (value: unknown): string | undefined =>
  typeof value === "string" || typeof value === "number" || isLosslessNumber(value)
    ? String(value)
    : undefined;

export const textOf = (value: unknown): string =>
  value === null ? "" : (idOf(value) ?? JSON.stringify(value));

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
