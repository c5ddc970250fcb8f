/** What stands in a column of ids where the export had no value. */
import type { Journal } from "../journal.js";
import { listOf } from "../options.js";
import { isNumber } from "../values.js";

const MARKS = [
  "NA",
  "N/A",
  "#N/A",
  "<NA>",
  "NULL",
  "\\N",
  "NaN",
  "(null)",
  "[NULL]",
  "<null>",
  "#REF!",
  "#VALUE!",
];
/** These could be user names, so they count only in a table that a program has evidently exported. */
const WORDS = ["null", "None", "nan", "n/a", "undefined"];
/** These mean a missing value only where all other ids are numbers. */
const AMONG_NUMBERS = ["na", "none", "Null", "NONE", "NAN", "nil", "missing", "-", ".", "?"];

export interface Missing {
  readonly marks: ReadonlySet<string>;
  /** R and PostgreSQL put a text in quotes to tell it from the mark. Among numeric ids, a quoted mark is missing too. */
  readonly evenQuoted: boolean;
}

/** `ids` is a sample of the ids. */
export function missingAmong(ids: readonly string[], named: boolean, journal: Journal): Missing {
  const given = listOf(journal.options.missing);
  if (given) return { marks: new Set(journal.options.missing === "none" ? [] : given), evenQuoted: true };
  const all = new Set([...MARKS, ...WORDS, ...AMONG_NUMBERS]);
  if (ids.some(isNumber) && ids.every((id) => all.has(id) || isNumber(id)))
    return { marks: all, evenQuoted: true };
  return { marks: new Set(named ? [...MARKS, ...WORDS] : MARKS), evenQuoted: false };
}

/** Ids that deserve a note if they were kept. */
export const MISSING_LOOKALIKES = [...MARKS, ...WORDS];
