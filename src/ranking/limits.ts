/** The filters of a request that are applied to a ranked list: least mutual friends, and ranges of attributes. */
import { InputError } from "../common/errors.js";
import { isoMilliseconds, momentOf } from "../common/time.js";
import type { Where } from "../network/attributes.js";
import type { Network } from "../network/network.js";
import type { Keeps } from "./lengthen.js";
import type { Reasons } from "./reasons.js";

export interface Limits {
  /** List only people with at least this many mutual friends who may be named. */
  readonly minMutuals?: number;
  /** Numbers or ISO dates that attributes must reach, or must not pass. */
  readonly atLeast?: Where;
  readonly atMost?: Where;
}

const numberIn = (text: string): number =>
  /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : Number.NaN;

/** Gives a value minus the limit, or NaN. Against a date, a number is a Unix time, and the other way round. */
function comparerWith(limit: string, place: string): (value?: string) => number {
  const number = numberIn(limit);
  if (Number.isNaN(number) && Number.isNaN(isoMilliseconds(limit)))
    throw new InputError(
      `${place} must be a number or an ISO date, such as 2026-03-01, not ${JSON.stringify(limit.slice(0, 80))}.`,
    );
  const time = momentOf(limit)?.at ?? Number.NaN;
  return (value = "") => {
    const difference = numberIn(value) - number;
    return Number.isNaN(difference) ? (momentOf(value)?.at ?? Number.NaN) - time : difference;
  };
}

/** Undefined if nothing is limited. A missing value passes no limit. */
export function keepsWithin(
  { attributes }: Network,
  reasons: Reasons,
  { minMutuals = 0, atLeast, atMost }: Limits,
): Keeps | undefined {
  if (minMutuals === 0 && !atLeast?.length && !atMost?.length) return undefined;
  const testsOf = (option: string, limits: Where = [], sign = 1): ((id: string) => boolean)[] =>
    limits.map(([name, limit]) => {
      const compare = comparerWith(limit, `${option} for ${JSON.stringify(name)}`);
      return (id) => sign * compare(attributes.get(id, name)) >= 0;
    });
  const tests = [...testsOf("atLeast", atLeast), ...testsOf("atMost", atMost, -1)];
  return (viewer, other) =>
    tests.every((test) => test(other)) &&
    (minMutuals === 0 || reasons.mutualCount(viewer, other) >= minMutuals);
}
