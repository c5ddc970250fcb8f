import { readFileSync } from "node:fs";
import { InputError } from "../graph/errors.js";
import { parseRanker, type Ranker } from "./ranker.js";

export function readRanker(path: string): Ranker {
  let json: unknown;
  try {
    json = JSON.parse(readFileSync(path, "utf8").replace(/^\uFEFF/, ""));
  } catch (error) {
    const cause =
      error instanceof SyntaxError
        ? "is not JSON"
        : `cannot be read (${(error as NodeJS.ErrnoException).code})`;
    throw new InputError(`${path}: the ranker ${cause}. Name a file that "granch tune" wrote.`);
  }
  return parseRanker(json, path);
}
