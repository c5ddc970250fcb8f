import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { readRanker } from "../../src/ranking/ranker-file.js";
import { runGranch } from "../support/processes.js";

const cwd = mkdtempSync(join(tmpdir(), "granch-tune-"));
const granch = (line, input = "") => runGranch(line.split(" "), { cwd, input });

beforeAll(() => granch("generate --nodes 600 --output graph.txt"));
afterAll(() => rmSync(cwd, { recursive: true }));

test("tune reports held-out recall and writes a ranker that evaluate takes", async () => {
  const tuned = await granch("tune graph.txt --output ranker.json --horizon 4 --lists 1500 --format json");
  const { order, validation } = JSON.parse(tuned.stdout);
  const ranker = readRanker(join(cwd, "ranker.json"));
  expect([ranker.horizon, ranker.model ? "tuned" : "default"]).toEqual([4, order]);
  expect(validation).toMatchObject({ edges: 162, k: 10 });
  expect(validation.tunedRecall.mean).toBeGreaterThan(0.5);

  const { stdout } = await granch("evaluate graph.txt --ranker ranker.json --methods hitting,tuned");
  expect(stdout).toMatch(/\nhitting +4 .*\ntuned +4 .*it has seen the hidden edges/s);
});

test("with --horizon auto it says what it chose", async () => {
  const { stdout } = await granch("tune graph.txt -o auto.json --horizon auto --lists 500");
  expect(stdout).toMatch(new RegExp(`^Horizon ${readRanker(join(cwd, "auto.json")).horizon}: `));
  expect(stdout).toMatch(/training never saw.*\ndefault +\d.*\ntuned +\d.*Wrote auto.json/s);
});

test("a tiny graph gets a ranker that keeps the default order", async () => {
  const { code, stdout } = await granch("tune - --output tiny.json", "a b\nb c\nc a\n");
  expect([code, readRanker(join(cwd, "tiny.json")).model]).toEqual([0, null]);
  expect(stdout).toContain("The default order stays");
});

test.each([
  ["--output graph.txt", "this is an input"],
  ["--output .", "this is a folder"],
  ["--output missing/r.json", "its folder is missing"],
  ["--output r.json --split time", "no edge has a time"],
  ["--output r.json --horizon 1", "from 2 to 16"],
])("tune %s is refused and touches no file", async (flags, message) => {
  const files = () => readdirSync(cwd).map((name) => readFileSync(join(cwd, name), "utf8"));
  const before = files();
  expect(await granch(`tune graph.txt ${flags}`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(message),
  });
  expect(files()).toEqual(before);
});
