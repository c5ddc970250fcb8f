import { type Journal, quote } from "../journal.js";

/** Signs that a name belongs to the edges, the surest first. */
const SIGNS = [
  /(?<![a-z])(edge|link|tie|arc|relationship|friendship)s?(list)?(?![a-z])|(^|\/)out\.[^/]+$/i,
  /\.(graphml|gexf|gml|net|paj|mtx|dot|gv|sif|tgf|adjlist|metis|graph|parquet)(\.\w+)?$/i,
  /(?<![a-z])(friends|follows|knows|connections)(?![a-z])/i,
];

/** The entry of an archive, or the sheet of a workbook, that holds the edges. */
export function choosePart(names: readonly string[], kind: "entry" | "sheet", journal: Journal): string {
  const wanted = journal.options[kind];
  const listed = names.slice(0, 20).map(quote).join(", ") + (names.length > 20 ? " and more" : "");
  if (wanted !== undefined) {
    const found = names.includes(wanted)
      ? [wanted]
      : names.filter((name) => `/${name.toLowerCase()}`.endsWith(`/${wanted.toLowerCase()}`));
    if (found.length === 1) return found[0];
    throw journal.refusal(`--${kind} ${quote(wanted)} does not name one ${kind}. The file has ${listed}.`);
  }
  if (names.length === 0)
    throw journal.refusal("the archive or workbook is empty. Check that it is the right one.");
  if (names.length === 1) return names[0];
  const content = names.filter(
    (name) =>
      !/(^|\/)(read ?me|licen[cs]e|citing|citation|about|notes|instructions|legend|cover)[^/]*$|\.(md|html?|pdf)$/i.test(
        name,
      ),
  );
  const [found, ...others] = (journal.content === "groups" ? [/group|member/i] : SIGNS).reduce(
    (left, sign) => {
      const signed = left.filter((name) => sign.test(name));
      return signed.length > 0 ? signed : left;
    },
    content,
  );
  if (found === undefined || others.length > 0) {
    const advice = journal.advice(
      `Pass --${kind} with the name of the one that holds the edges`,
      "Save the groups in a file of their own",
    );
    throw journal.refusal(`the file has ${listed}. ${advice}.`);
  }
  journal.note(
    `Of ${listed}, only ${quote(found)} was read${journal.advice(`; --${kind} chooses another`, "")}.`,
  );
  return found;
}
