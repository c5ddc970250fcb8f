import type { Evaluation } from "./evaluate.js";
import { type Estimate, percent, thousands } from "./metrics.js";

/** A header and its rows. The first column names the row; the others hold figures. */
export type Table = readonly (readonly string[])[];

export function alignedText(table: Table): string {
  const widths = table[0].map((_, column) => Math.max(...table.map((row) => row[column].length)));
  const pad = (cell: string, column: number) =>
    column === 0 ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return table.map((row) => `${row.map(pad).join("  ")}\n`).join("");
}

export const withError = ({ mean, error }: Estimate): string => `${percent(mean)} ± ${percent(error)}`;

export function summaryOf({ nodes, edges, hiddenEdges, split, seed, users }: Evaluation): string {
  const how = { random: "at random", time: "by time", newcomers: "from newcomers" }[split];
  return (
    `${thousands(nodes)} nodes and ${thousands(edges)} edges; ${thousands(hiddenEdges)} edges hidden ${how}; ` +
    `${thousands(users)} users; seed ${seed}.`
  );
}

export function resultsOf({ k, results }: Evaluation): Table {
  return [
    ["method", "horizon", `recall@${k} %`, "AUC %", "popular %", "pairs/user", "ms/user"],
    ...results.map((result) => [
      result.method,
      String(result.horizon ?? "-"),
      withError(result.recall),
      result.auc ? withError(result.auc) : "-",
      percent(result.popularShare),
      thousands(result.pairsPerUser),
      result.millisecondsPerUser.toFixed(2),
    ]),
  ];
}

export const varietiesOf = ({ k, varieties }: Evaluation): Table => [
  ["variety", `recall@${k} %`, "popular %", "people suggested %"],
  ...varieties.map(({ variety, recall, popularShare, coverage }) => [
    String(variety),
    withError(recall),
    percent(popularShare),
    percent(coverage),
  ]),
];

/** How granch compares with the query that one would write instead. Undefined unless both were run. */
export function headlineOf({ k, results }: Evaluation): string | undefined {
  const [rival, general, tuned, hitting] = ["common-neighbors", "general", "tuned", "hitting"].map((name) =>
    results.find(({ method }) => method === name),
  );
  const own = general ?? tuned ?? hitting;
  if (!own || !rival) return undefined;
  const [ours, theirs] = [own.recall, rival.recall];
  const isClear = Math.abs(ours.mean - theirs.mean) > Math.hypot(ours.error, theirs.error);
  const verdict = !isClear
    ? "too close to call"
    : theirs.mean === 0
      ? "more"
      : `${(ours.mean / theirs.mean).toFixed(2)} times as many`;
  return (
    `In lists of ${k}, granch (${own.method}) finds ${percent(ours.mean)}% of the hidden friends, ` +
    `and counting mutual friends finds ${percent(theirs.mean)}%: ${verdict}.`
  );
}

export function notesOf({ hiddenPopularShare, notes }: Evaluation): string[] {
  return [
    "± is one standard error. Popular is the share of a list that goes to the 1% of nodes with the most " +
      `friends; among the hidden friends it is ${percent(hiddenPopularShare)}%.`,
    ...notes,
  ];
}
