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

export function notesOf({ hiddenPopularShare, notes }: Evaluation): string[] {
  return [
    "± is one standard error. Popular is the share of a list that goes to the 1% of nodes with the most " +
      `friends; among the hidden friends it is ${percent(hiddenPopularShare)}%.`,
    ...notes,
  ];
}
