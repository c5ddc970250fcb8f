/** Parsers for the values of flags. */
import { InvalidArgumentError } from "commander";
import { MAX_HORIZON } from "../proximity/settings.js";

export function wholeNumber(least: number, most = 2 ** 31 - 1): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

export function decimal(text: string): number {
  if (/^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a number of at least 0, such as 0.1.");
}

export const horizonOrAuto = (text: string): number | "auto" =>
  text === "auto" ? text : wholeNumber(2, MAX_HORIZON)(text);
