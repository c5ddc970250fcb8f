/** The suggestions of a stored record, read without turning their numbers into floats and back. */
import { DEFAULT_RANKER } from "../network/rankers.js";
import { parseListRecord } from "../store/list-record.js";

/** A number, or its JSON text. Either prints as JSON. */
type Printed = number | string;

export type Entry = readonly [id: string, lower: Printed, upper: Printed, score: Printed];

const SUGGESTIONS = '"suggestions":[';
const RANKER = '"ranker":"';

/**
 * In JSON without a backslash every quote begins or ends a string, so no id can pass for a key, and an id
 * ends at the next quote. Any other record is parsed whole.
 */
export function entriesIn(record: string): { entries: readonly Entry[]; ranker: string } {
  if (record.includes("\\")) {
    const { suggestions, ranker = DEFAULT_RANKER } = parseListRecord(record);
    return { entries: suggestions, ranker };
  }
  let at = record.indexOf(SUGGESTIONS) + SUGGESTIONS.length;
  /** Moves past `end`, and returns what stood before it. */
  const upTo = (end: string): string => {
    const from = at;
    at = record.indexOf(end, from) + 1;
    return record.slice(from, at - 1);
  };
  const entries: Entry[] = [];
  // Such as: ["ana",1,2,3],["bo",4,5,6]]
  for (; record[at] === "["; at++) {
    at += '["'.length;
    const id = upTo('"');
    at += ",".length;
    entries.push([id, upTo(","), upTo(","), upTo("]")]);
  }
  const key = record.indexOf(RANKER, at);
  if (key < 0) return { entries, ranker: DEFAULT_RANKER };
  at = key + RANKER.length;
  return { entries, ranker: upTo('"') };
}
