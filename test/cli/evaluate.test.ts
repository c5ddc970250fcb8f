import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseHTML } from "linkedom";
import { afterAll, beforeAll, expect, test } from "vitest";
import { runGranch } from "../support/processes.js";

const cwd = mkdtempSync(join(tmpdir(), "granch-evaluate-"));
const granch = (line, input = "") => runGranch(line.split(" "), { cwd, input });
const GRAPH = "<img>&amp;.txt";

beforeAll(() => granch(`generate --nodes 200 --output ${GRAPH}`));
afterAll(() => rmSync(cwd, { recursive: true }));

test("without flags it prints every method, and the report holds the same figures and no active content", async () => {
  const { code, stdout } = await granch(`evaluate ${GRAPH} --html report.html`);
  expect(code).toBe(0);
  expect(stdout).toMatch(/^200 nodes and 540 edges; 54 edges hidden at random/);
  expect(stdout).toMatch(/granch \(general\) finds .* and counting mutual friends finds .*\n$/);
  const { document } = parseHTML(readFileSync(join(cwd, "report.html"), "utf8"));
  const rows = [...document.querySelectorAll("tbody tr")].map((row) =>
    [...row.children].map((cell) => cell.textContent),
  );
  expect(rows).toHaveLength(11);
  for (const row of rows) expect(stdout.replace(/ +/g, " ")).toContain(row.join(" "));
  expect(document.querySelector("h1").textContent).toContain(GRAPH);
  expect(document.querySelectorAll("svg[aria-label]")).toHaveLength(6);
  expect(document.querySelectorAll("script, img, link, [href], [src]")).toHaveLength(0);
});

test("JSON has a result per method and horizon, and the seed decides all but the times", async () => {
  const run = async (seed) => {
    const flags = `--horizon 3,4 --methods commute,paper,adamic-adar --k 5 --seed ${seed} --format json`;
    const { stdout } = await granch(`evaluate ${GRAPH} ${flags}`);
    return JSON.parse(stdout, (key, value) => (key === "millisecondsPerUser" ? undefined : value));
  };
  const [first, again, other] = await Promise.all([7, 7, 8].map(run));
  expect(first.results.map(({ method, horizon }) => `${method} ${horizon}`).join()).toBe(
    "commute 3,paper 3,commute 4,paper 4,adamic-adar null",
  );
  expect(again).toEqual(first);
  expect(other.results).not.toEqual(first.results);
});

test("a longer --range or more --hops make the paper's method track more pairs", async () => {
  const pairsWith = async (flags) => {
    const { stdout } = await granch(`evaluate ${GRAPH} --horizon 3 --methods paper --format json ${flags}`);
    return JSON.parse(stdout).results[0].pairsPerUser;
  };
  const [short, usual, wide] = await Promise.all(["--range 2.5", "--hops 1", "--hops 3"].map(pairsWith));
  expect(short).toBeLessThan(usual);
  expect(wide).toBeGreaterThan(usual);
});

test("a split by time hides the latest edges", async () => {
  const ring = Array.from({ length: 18 }, (_, u) => `${u},${(u + 1) % 18},${1_600_000_000 + u}\n`);
  const input = `source,target,time\n0,2,1700000000\n${ring.join("")}9,11,1700000000\n`;
  const { stdout } = await granch("evaluate - --split time --methods commute --k 2 --format json", input);
  expect(JSON.parse(stdout)).toMatchObject({ hiddenEdges: 2, users: 4, results: [{ recall: { mean: 1 } }] });
});

test.each([
  ["--methods katz", "The methods are commute"],
  ["--horizon 6,3 --range 5", "below the horizon 3"],
  ["--methods exact --hops 2", "paper only"],
  ["--holdout 10", "between 0 and 1"],
  ["--ranker none.json", "none.json: cannot read the ranker"],
  [`--html ${GRAPH}`, "this is an input"],
])("evaluate %s is refused", async (flags, message) => {
  const { code, stderr } = await granch(`evaluate ${GRAPH} ${flags}`);
  expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
});
