import { readFileSync, statSync } from "node:fs";
import { InputError } from "../common/errors.js";
import { BUILT_IN_RANKERS } from "../network/rankers.js";
import { parseRanker, type Ranker } from "./ranker.js";

/** Whether `name` stands for a ranker that comes with granch. A file at `path` goes first. */
export const namesBuiltIn = (name: string, path = name): boolean =>
  BUILT_IN_RANKERS.has(name) && !statSync(path, { throwIfNoEntry: false })?.isFile();

export function readRanker(path: string): Ranker {
  if (namesBuiltIn(path)) return parseRanker(path, path);
  let json: unknown;
  try {
    json = JSON.parse(readFileSync(path, "utf8").replace(/^\uFEFF/, ""));
  } catch (error) {
    const cause = error instanceof SyntaxError ? "it is not JSON" : (error as Error).message;
    throw new InputError(
      `${path}: cannot read the ranker: ${cause}. Name general, or make one with "granch tune FILE --output ranker.json".`,
    );
  }
  return parseRanker(json, path);
}
