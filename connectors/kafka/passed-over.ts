/** The counts of the messages that a source passes over, by type. They are kept among its cursors. */

export const PASSED_OVER = "passed-over/";
/** If `fields.type` names the wrong field, every message has a type of its own. */
const MOST_TYPES = 100;
const LONGEST_NAME = 128;
const OTHERS = "(others)";

export const passedOverIn = (stored: string | undefined): Map<string, number> =>
  new Map(JSON.parse(stored ?? "[]"));

export function withPassedOver(stored: string | undefined, more: ReadonlyMap<string, number>): string {
  const counts = passedOverIn(stored);
  for (const [type, count] of more) {
    const short = type.slice(0, LONGEST_NAME);
    const name = counts.has(short) || counts.size < MOST_TYPES ? short : OTHERS;
    counts.set(name, (counts.get(name) ?? 0) + count);
  }
  return JSON.stringify([...counts]);
}
