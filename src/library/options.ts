/** Checks what a program passes to the library, which may not be typed. */

import { InputError } from "../common/errors.js";
import { attributeNameProblem, type Where } from "../network/attributes.js";
import type { Policy } from "../network/policy.js";

/** Attribute values that everyone in a list must have, such as `{ country: "5" }`. */
export type Filter = Readonly<Record<string, string>>;

export type Limits = Readonly<Record<string, string | number | Date>>;

const warned = new Set<string>();

/** Warns, once for each, of options that `method` does not know. Programs that pass them keep working. */
export function warnOfUnknown(method: string, options: object, known: readonly string[]): void {
  for (const name of Object.keys(options)) {
    if (known.includes(name) || warned.has(`${method} ${name}`)) continue;
    warned.add(`${method} ${name}`);
    process.emitWarning(
      `${method} ignores the unknown option ${JSON.stringify(name)}. Its options are ${known.join(", ")}.`,
      { code: "GRANCH_UNKNOWN_OPTION" },
    );
  }
}

function demand(holds: boolean, name: string, value: unknown, expected: string): void {
  if (value === undefined || holds) return;
  throw new InputError(`${name} must be ${expected}, not ${JSON.stringify(value)?.slice(0, 80)}.`);
}

const isName = (name: unknown): boolean =>
  typeof name === "string" && attributeNameProblem(name) === undefined;

export function checkPolicy({
  directed,
  match,
  maxGroupSize,
  formerFriendDays,
  finalErasure,
}: Partial<Policy>): void {
  demand(typeof directed === "boolean", "directed", directed, "true or false");
  demand(typeof finalErasure === "boolean", "finalErasure", finalErasure, "true or false");
  demand(Array.isArray(match) && match.every(isName), "match", match, "an array of attribute names");
  const isSize = Number.isInteger(maxGroupSize) && Number(maxGroupSize) >= 2;
  demand(isSize, "maxGroupSize", maxGroupSize, "a whole number of at least 2");
  const isDays = typeof formerFriendDays === "number" && formerFriendDays >= 0 && formerFriendDays <= 36_500;
  demand(isDays, "formerFriendDays", formerFriendDays, "a number from 0 to 36500");
}

export function checkIds(name: string, ids: readonly string[] | undefined): void {
  demand(
    Array.isArray(ids) && ids.every((id) => typeof id === "string"),
    name,
    ids,
    "an array of ids, as text",
  );
}

/** A filter that is misread would let the wrong people through, so only a plain object of texts passes. */
export function whereOf(filter: Filter | undefined): Where {
  const isPlain = typeof filter === "object" && filter !== null && !(Symbol.iterator in filter);
  const pairs = isPlain ? Object.entries(filter) : [];
  const holds = isPlain && pairs.every(([name, value]) => isName(name) && typeof value === "string");
  demand(holds, "where", filter, 'an object of attribute values as text, such as { country: "5" }');
  return pairs;
}

function limitsOf(name: string, limits: Limits | undefined): Where {
  demand(
    typeof limits === "object" && limits !== null && !(Symbol.iterator in limits),
    name,
    limits,
    "an object of numbers or dates, such as { age: 18 }",
  );
  return Object.entries(limits ?? {}).map(([key, value]) => [
    key,
    value instanceof Date ? value.toISOString() : String(value),
  ]);
}

export function checkedChoices(given: {
  variety?: number;
  minMutuals?: number;
  atLeast?: Limits;
  atMost?: Limits;
}) {
  const { variety, minMutuals, atLeast, atMost } = given;
  demand(
    typeof variety === "number" && variety >= 0 && variety <= 1,
    "variety",
    variety,
    "a number from 0 to 1",
  );
  demand(
    Number.isInteger(minMutuals) && Number(minMutuals) >= 0,
    "minMutuals",
    minMutuals,
    "a whole number of at least 0",
  );
  return { variety, minMutuals, atLeast: limitsOf("atLeast", atLeast), atMost: limitsOf("atMost", atMost) };
}
