/** An evaluation as one HTML file: static SVG plots, and no script or outside resource. */
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import type { Evaluation, Result, VarietyPoint } from "./evaluate.js";
import type { Estimate } from "./metrics.js";
import { headlineOf, notesOf, resultsOf, summaryOf } from "./result-table.js";

const STYLE = `
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
  body { max-width: 48rem; margin: 2rem auto; padding: 0 1rem; }
  h1 { font-size: 1.6rem; overflow-wrap: anywhere; }
  h2 { font-size: 1.15rem; margin: 2.5rem 0 0; }
  figure { margin: 0; }
  svg { font-size: 13px; }
  .wide { overflow-x: auto; }
  table { border-collapse: collapse; width: 100%; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
  th, td { padding: 0.3rem 0.5rem; text-align: right; white-space: nowrap; border-bottom: 1px solid #8884; }
  th:first-child, td:first-child { text-align: left; }`;
const FAMILIES = { domain: ["granch", "baseline"], range: ["#4269d0", "#9498a0"] };

const escaped = (text: string): string => text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
const nameOf = ({ method, horizon }: Result): string =>
  horizon === null ? method : `${method}, T = ${horizon}`;

function draw(label: string, options: Plot.PlotOptions): string {
  const { document } = parseHTML("<html></html>");
  return Plot.plot({ document, width: 760, ariaLabel: label, ...options }).outerHTML;
}

/** One bar per method, in percent, longest first. `reference` is drawn as a dashed line. */
function bars(
  label: string,
  results: readonly Result[],
  figureOf: (result: Result) => Estimate | null,
  reference?: number,
): string {
  const data = results.flatMap((result) => {
    const figure = figureOf(result);
    const family = result.horizon === null ? "baseline" : "granch";
    return figure
      ? { name: nameOf(result), family, value: 100 * figure.mean, error: 100 * figure.error }
      : [];
  });
  return draw(label, {
    marginLeft: 140,
    marginRight: 50,
    marginBottom: 45,
    height: 60 + 26 * data.length,
    x: { label, grid: true, nice: true },
    y: { label: null },
    color: FAMILIES,
    marks: [
      Plot.barX(data, { x: "value", y: "name", fill: "family", sort: { y: "-x" } }),
      Plot.ruleY(data, { x1: (d) => d.value - d.error, x2: (d) => d.value + d.error, y: "name" }),
      Plot.text(data, {
        x: (d) => d.value + d.error,
        y: "name",
        text: (d) => d.value.toFixed(1),
        dx: 6,
        textAnchor: "start",
      }),
      Plot.ruleX(reference === undefined ? [] : [100 * reference], { strokeDasharray: "4 3" }),
    ],
  });
}

/** One line per method, at its best horizon: there are only so many colors to tell apart. */
function curves({ results: all, k }: Evaluation): string {
  const results = all
    .toSorted((a, b) => b.recall.mean - a.recall.mean)
    .filter(({ method }, i, sorted) => sorted.findIndex((other) => other.method === method) === i);
  const data = results.flatMap((result) =>
    result.recallByLength.map((recall, i) => ({ name: nameOf(result), length: i + 1, recall: 100 * recall })),
  );
  return draw("Recall by list length", {
    marginBottom: 45,
    marginTop: 30,
    x: { label: "list length", ticks: Math.min(k, 10), tickFormat: "d" },
    y: { label: "recall %", grid: true, zero: true },
    color: { legend: true, domain: results.map(nameOf) },
    marks: [Plot.line(data, { x: "length", y: "recall", z: "name", stroke: "name", marker: k <= 20 })],
  });
}

/** Recall against one measure of how widely suggestions spread, for each variety, beside the baselines. */
function tradeOff(
  { varieties, results, k }: Evaluation,
  figure: "popularShare" | "coverage",
  label: string,
  reference?: number,
): string {
  const point = (name: string, marks: VarietyPoint | Result) => ({
    name,
    x: 100 * marks[figure],
    y: 100 * marks.recall.mean,
  });
  const own = varieties.map((marks) => point(String(marks.variety), marks));
  const rivals = results
    .filter(({ method }) => ["common-neighbors", "adamic-adar"].includes(method))
    .map((marks) => point(marks.method, marks));
  const [ownColor, rivalColor] = FAMILIES.range;
  return draw(`Recall against ${label}`, {
    marginBottom: 45,
    marginTop: 30,
    insetLeft: 60,
    insetRight: 60,
    x: { label, grid: true, nice: true },
    y: { label: `recall@${k} %`, grid: true, zero: true, nice: true },
    marks: [
      Plot.line(own, { x: "x", y: "y", stroke: ownColor, marker: true }),
      Plot.dot(rivals, { x: "x", y: "y", fill: rivalColor }),
      Plot.text(own, { x: "x", y: "y", text: "name", dy: -12 }),
      Plot.text(rivals, { x: "x", y: "y", text: "name", dy: 12 }),
      Plot.ruleX(reference === undefined ? [] : [100 * reference], { strokeDasharray: "4 3" }),
    ],
  });
}

const varietySection = (evaluation: Evaluation): string =>
  evaluation.varieties.length === 0
    ? ""
    : `<h2>What variety costs</h2>
<p>Each blue point is a setting of <code>variety</code>. The dashed line is the top 1%'s share of the hidden friends.</p>
${tradeOff(evaluation, "popularShare", "% of a list that goes to the top 1%", evaluation.hiddenPopularShare)}
${tradeOff(evaluation, "coverage", "% of people who are suggested to any sampled user")}`;

/** `title` names the graph. */
export function htmlReport(title: string, evaluation: Evaluation): string {
  const { results, k, hiddenPopularShare } = evaluation;
  const [header, ...rows] = resultsOf(evaluation);
  const line = (tag: string, cells: readonly string[]) =>
    `<tr>${cells.map((cell) => `<${tag}>${escaped(cell)}</${tag}>`).join("")}</tr>`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>granch evaluation of ${escaped(title)}</title>
<style>${STYLE}</style>
<h1>Finding hidden friends in ${escaped(title)}</h1>
<p>${escaped(summaryOf(evaluation))}</p>
<p><b>${escaped(headlineOf(evaluation) ?? "")}</b></p>
<div class="wide"><table>
<thead>${line("th", header)}</thead>
<tbody>${rows.map((row) => line("td", row)).join("\n")}</tbody>
</table></div>
<ul>${notesOf(evaluation)
    .map((note) => `<li>${escaped(note)}</li>`)
    .join("\n")}</ul>
<h2>Recall@${k}</h2>
<p>The share of a user's hidden friends that are in the list. Gray bars are baselines.</p>
${bars(`recall@${k} %`, results, (result) => result.recall)}
<h2>Recall by list length</h2>
<p>Each method at its best horizon.</p>
${curves(evaluation)}
<h2>AUC</h2>
<p>How often a hidden friend ranks above a stranger within four hops. The dashed line is chance.</p>
${bars("AUC %", results, (result) => result.auc, 0.5)}
<h2>Concentration on popular accounts</h2>
<p>The share of a list that goes to the 1% with the most friends. The dashed line is their share of the hidden friends.</p>
${bars("popular %", results, (result) => ({ mean: result.popularShare, error: 0 }), hiddenPopularShare)}
${varietySection(evaluation)}
</html>
`;
}
