/** The suggestions of a stored record, read without turning their numbers into floats and back. */
import { DEFAULT_RANKER } from "../../graph/rankers.js";
import { parseListRecord } from "../../store/list-record.js";

/** A number, or its JSON text. Either prints as JSON. */
type Printed = number | string;

export type Entry = readonly [id: string, lower: Printed, upper: Printed, score: Printed];

/**
 * In JSON without a backslash every quote begins or ends a string, so splitting at the quotes gives the
 * strings and what stands between them. Any other record is parsed whole.
 */
export function entriesIn(record: string): { entries: readonly Entry[]; ranker: string } {
  if (record.includes("\\")) {
    const { suggestions, ranker = DEFAULT_RANKER } = parseListRecord(record);
    return { entries: suggestions, ranker };
  }
  // Such as: (empty) | suggestions | :[[ | ana | ,1,2,3],[ | bo | ,4,5,6]], | apSet | :[…
  const pieces = record.slice(record.indexOf('"suggestions":')).split('"');
  const entries: Entry[] = [];
  let at = 3;
  for (; pieces[at + 1]?.startsWith(","); at += 2) {
    const [, lower, upper, score] = pieces[at + 1].split(",", 4);
    entries.push([pieces[at], lower, upper, score.slice(0, score.indexOf("]"))]);
  }
  const key = pieces.indexOf("ranker", at);
  return { entries, ranker: key < 0 ? DEFAULT_RANKER : pieces[key + 2] };
}
