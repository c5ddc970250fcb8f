/** A table of `person group [weight] [private]` rows, in any encoding, packing or dialect that edges may have. */
import type { Hash } from "node:crypto";
import type { JoinEvent } from "../../src/network/events.js";
import type { Network } from "../../src/network/network.js";
import { isGoodId } from "./check-fields.js";
import { findMemberColumns, type MemberColumns, privacyOf } from "./columns/group-columns.js";
import { splitList } from "./columns/list-cells.js";
import { missingAmong } from "./columns/missing-ids.js";
import { counted, Journal, quote } from "./journal.js";
import { nameOfPath, type Text, textOf, withFile } from "./open.js";
import { plainSpelling } from "./spellings.js";
import { findDelimiter } from "./table/delimiter.js";
import { isDecoration, takeSample } from "./table/sample.js";
import { eachRow, RowScanner } from "./table/scanner.js";
import { isAbsentWeight, isMissing, parseWeight, truthOf } from "./values.js";

/** A membership's weight and privacy, or undefined for a bad row. */
function termsOf(
  row: RowScanner,
  columns: MemberColumns,
  journal: Journal,
): Pick<JoinEvent, "weight" | "private"> | undefined {
  let [weightText, word] = [row.cell(columns.weight), row.cell(columns.privacy)];
  // Without a header, the weight may be left out before a word such as `private`.
  if (!columns.header && word === "" && /^\D/.test(weightText) && privacyOf(weightText) !== undefined)
    [weightText, word] = ["", weightText];
  const weight = isAbsentWeight(weightText) ? 1 : parseWeight(weightText, undefined);
  const said = isMissing(word) ? false : privacyOf(word);
  const spaces = row.delimiter === " " ? "; a name with spaces needs quotes" : "";
  if (typeof weight !== "number")
    journal.badRow(row.line, `weight ${quote(weightText)} ${weight.cause}${spaces}`);
  else if (said === undefined)
    journal.badRow(row.line, `${quote(word)} is not private, public, true or false${spaces}`);
  else return { weight, private: columns.inverted && truthOf(word) !== undefined ? !said : said };
  return undefined;
}

async function readMemberships({ chunks, head }: Text, network: Network, journal: Journal): Promise<void> {
  const { graph, groups } = network;
  const delimiter = findDelimiter(head.text, journal);
  const sample = takeSample(
    Buffer.from(head.text.slice(0, head.text.lastIndexOf("\n") + 1)),
    head.complete,
    delimiter,
    true,
  );
  const columns = findMemberColumns(sample.rows, graph, journal);
  const { header, person, group } = columns;
  const missing = [person, group].map((column) =>
    missingAmong(
      sample.rows.flatMap(({ line, cells }) => (line < columns.firstLine ? [] : (cells[column] ?? []))),
      Boolean(header),
      journal,
    ),
  );
  const before = graph.nodeCount;
  const row = new RowScanner(delimiter);
  const idsIn = (column: number, side: number): string[] => {
    const [cell, separator, { marks, evenQuoted }] = [
      row.cell(column),
      columns.separators[side],
      missing[side],
    ];
    const ids = separator ? splitList(cell, separator) : [cell];
    const kept = ids.filter((id) => id !== "" && !(marks.has(id) && (evenQuoted || !row.isQuoted(column))));
    if (kept.length === 0)
      journal.tally(`Rows without a ${side === 0 ? "person" : "group"} were left out`, row.line);
    return journal.options.mergeSpellings ? kept.map(plainSpelling) : kept;
  };
  let someAreKnown = false;
  await eachRow(chunks, row, journal, () => {
    const { line } = row;
    const text = row.text();
    const isComment = row.marked && graph.indexOf(row.cell(person)) < 0;
    if (
      line < columns.firstLine ||
      isComment ||
      (row.count === 0 && !row.broken) ||
      isDecoration(text) ||
      text === header?.text
    )
      return;
    if (row.broken || row.count > columns.width || row.width <= Math.max(person, group)) {
      journal.badRow(
        line,
        `${quote(text)} is not a person and a group; a name that holds the delimiter needs quotes`,
      );
      return;
    }
    if (columns.status.some(([column, judge]) => judge(row.cell(column), line) !== "edge")) return;
    const terms = termsOf(row, columns, journal);
    if (terms === undefined) return;
    const names = idsIn(group, 1).filter((name) => isGoodId(name, "group", line, journal));
    for (const node of idsIn(person, 0)) {
      if (!isGoodId(node, "person", line, journal) || network.isErased(node)) continue;
      for (const name of names) {
        const event: JoinEvent = { op: "join", node, group: name, ...terms };
        network.checkRoomFor([event]);
        someAreKnown ||= graph.indexOf(node) >= 0 && graph.indexOf(node) < before;
        graph.addNode(node);
        groups.join(event);
        journal.report.rows++;
      }
    }
  });
  if (journal.report.rows === 0)
    throw journal.refusal("the file holds no rows of a person and a group. Check that it is the right one.");
  const added = graph.nodeCount - before;
  if (!someAreKnown)
    journal.note("None of its people is in the file of edges. Check that both spell their ids alike.");
  else if (added > 0) journal.note(`Added ${counted(added, "node")} that only this file names.`);
}

/** Adds the memberships in the file at `path`. `main` is the journal of the edges, which takes the notes. */
export async function addGroups(path: string, network: Network, main: Journal, hash?: Hash): Promise<void> {
  // The other options describe the columns and the dialect of the edges' file.
  const { encoding, missing, mergeSpellings, skipBadRows } = main.options;
  const journal = new Journal(nameOfPath(path), { encoding, missing, mergeSpellings, skipBadRows }, "groups");
  try {
    await withFile(path, journal, async (bytes) =>
      readMemberships(await textOf(bytes, journal, hash), network, journal),
    );
  } finally {
    journal.release();
  }
  const { notes, rows } = journal.close();
  main.report.memberships = rows;
  for (const note of notes) main.note(`${journal.name}: ${note}`);
}
