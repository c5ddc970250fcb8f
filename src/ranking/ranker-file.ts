import { readFileSync } from "node:fs";
import { InputError } from "../common/errors.js";
import { parseRanker, type Ranker } from "./ranker.js";

export function readRanker(path: string): Ranker {
  let json: unknown;
  try {
    json = JSON.parse(readFileSync(path, "utf8").replace(/^\uFEFF/, ""));
  } catch (error) {
    const cause = error instanceof SyntaxError ? "it is not JSON" : (error as Error).message;
    throw new InputError(
      `${path}: cannot read the ranker: ${cause}. Make one with "granch tune FILE --output ranker.json".`,
    );
  }
  return parseRanker(json, path);
}
