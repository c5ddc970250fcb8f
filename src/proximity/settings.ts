import { InputError } from "../common/errors.js";
import type { Measure, Search, SearchSettings } from "./types.js";

export const MAX_HORIZON = 16;
export const MAX_K = 1000;
/** The numbers in a row of `Expansion.shapes`. */
export const SHAPE_WIDTH = 36;

export const DEFAULT_SETTINGS: SearchSettings = {
  k: 10,
  horizon: 6,
  epsilon: 0.1,
  measure: "commute",
  includeFriends: false,
};

function demand(holds: boolean, name: string, value: unknown, expected: string): void {
  if (!holds) throw new InputError(`${name} must be ${expected}, not ${String(value)}.`);
}

function demandInteger(name: string, value: number, least: number, most: number): void {
  const holds = Number.isInteger(value) && value >= least && value <= most;
  demand(holds, name, value, `a whole number from ${least} to ${most}`);
}

/** Fills in the defaults and refuses values out of range. */
export function resolveSettings(given: Partial<SearchSettings> = {}): SearchSettings {
  const {
    k = DEFAULT_SETTINGS.k,
    horizon = DEFAULT_SETTINGS.horizon,
    epsilon = DEFAULT_SETTINGS.epsilon,
    measure = DEFAULT_SETTINGS.measure,
    includeFriends = DEFAULT_SETTINGS.includeFriends,
    budget,
  } = given;
  demandInteger("k", k, 1, MAX_K);
  demandInteger("horizon", horizon, 2, MAX_HORIZON);
  demand(Number.isFinite(epsilon) && epsilon >= 0, "epsilon", epsilon, "a number of at least 0");
  demand(measure === "commute" || measure === "hitting", "measure", measure, "commute or hitting");
  demand(budget === undefined || budget > 0, "budget", budget, "a positive number");
  return { k, horizon, epsilon, measure, includeFriends, budget };
}

/** The time between nodes that are out of each other's reach. A gain is this minus the time. */
export function farthest({ horizon, measure }: { horizon: number; measure: Measure }): number {
  return measure === "commute" ? 2 * horizon : horizon;
}

/** Whether the exact search in `short` answers this, in place of the kernel. */
export const isShort = (search: Search): boolean =>
  (search.horizon === 3 || search.horizon === 4) &&
  !search.includeFriends &&
  !search.withShares &&
  search.budget === undefined;
