/** Checks of one row's fields. Each reports a bad row to the journal, which refuses the file or counts it. */
import { idProblem } from "../../src/network/events.js";
import { type Journal, quote } from "./journal.js";
import { type DecimalMark, isMissing, parseTime, parseWeight } from "./values.js";

export function isGoodId(id: string | undefined, role: string, line: number, journal: Journal): id is string {
  const problem = id === undefined ? "is missing" : idProblem(id);
  if (problem !== undefined) journal.badRow(line, `the ${role} ${id ? `${quote(id)} ` : ""}${problem}`);
  return problem === undefined;
}

/** The weight, or NaN for a row to skip. */
export function readWeight(
  text: string,
  line: number,
  journal: Journal,
  mark: DecimalMark = journal.options.decimal,
): number {
  const weight = parseWeight(text.trim(), mark);
  if (typeof weight === "number") return weight;
  journal.badRow(line, `weight ${quote(text)} ${weight.cause}`, weight.remedy);
  return Number.NaN;
}

/** The time, or NaN for a row to skip. */
export function readTime(text: string, line: number, journal: Journal): number {
  if (isMissing(text)) {
    if (journal.options.times) journal.tally("An edge without a time counts as the oldest", line);
    return 0;
  }
  const time = parseTime(text.trim());
  if (Number.isNaN(time)) {
    // An unreadable time refuses the file only where times are needed, as for --split time.
    if (!journal.options.times) {
      journal.tally(
        "Times that are neither numbers nor unambiguous dates such as 2024-01-31 were left out",
        line,
      );
      return 0;
    }
    const cause = `time ${quote(text)} is neither a number nor an unambiguous date such as 2024-01-31`;
    journal.badRow(line, cause, "--time-column with another column, or --time-column none");
  }
  return time;
}
