import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { runGranch } from "../support/processes.js";

const cwd = mkdtempSync(join(tmpdir(), "granch-generate-"));
const granch = (line, input = "") => runGranch(line.split(" "), { cwd, input });

afterAll(() => rmSync(cwd, { recursive: true }));

test("a generated file reads back at its size, and its first line makes it again", async () => {
  const { stdout } = await granch("generate --nodes 5000 -d 4 --seed 3");
  const stats = await granch("stats - --format json", stdout);
  expect(JSON.parse(stats.stdout)).toMatchObject({ nodes: 5000, edges: 13500 });
  await granch(`${/^# Generated data: granch (.*)/.exec(stdout)[1]} --output again.txt.gz`);
  expect(gunzipSync(readFileSync(join(cwd, "again.txt.gz"))).toString()).toBe(stdout);
});

test("an impossible size is refused", async () => {
  const { code, stderr } = await granch("generate --nodes 3 --edges 4");
  expect([code, stderr]).toEqual([1, expect.stringContaining("edges must be a whole number from 1 to 3")]);
});

test("reproduce names a missing graph before it starts", async () => {
  writeFileSync(join(cwd, "ca-CondMat.txt"), "a b\n");
  expect(await granch("reproduce --data .")).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("has no dblp-2010.txt.gz"),
  });
});
