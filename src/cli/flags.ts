/** Flags that several commands have, and parsers for the values of flags. */
import { availableParallelism } from "node:os";
import { InvalidArgumentError, Option } from "commander";
import { attributeNameProblem, type Where } from "../network/attributes.js";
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

/** A list is given with commas, by repeating its flag, or both. */
export const listOf =
  <T>(parse: (text: string) => T) =>
  (text: string, earlier: T[] = []): T[] => [
    ...earlier,
    ...text.split(",").map((item) => parse(item.trim())),
  ];

export function attributeName(text: string): string {
  const problem = attributeNameProblem(text);
  if (problem) throw new InvalidArgumentError(`The attribute's name ${problem}.`);
  return text;
}

/** The flag may be repeated. A value may hold colons and commas. */
export function attributeValue(text: string, earlier: Where = []): Where {
  const colon = text.indexOf(":");
  if (colon < 0) throw new InvalidArgumentError("It must be a name and a value, such as country:5.");
  return [...earlier, [attributeName(text.slice(0, colon)), text.slice(colon + 1)]];
}

export const varietyOption = (): Option =>
  new Option(
    "--variety <share>",
    "from 0 to 1: how far to favor people with fewer friends (default: 0)",
  ).argParser((text) => {
    if (decimal(text) >= 0 && decimal(text) <= 1) return decimal(text);
    throw new InvalidArgumentError("It must be a number from 0 to 1.");
  });

export const threadsOption = (): Option =>
  new Option("--threads <count>", "threads that search")
    .argParser(wholeNumber(1, 256))
    .default(availableParallelism());

export const formatOption = (...besideTable: string[]): Option =>
  new Option("--format <format>", "what to print").choices(["table", ...besideTable]).default("table");
