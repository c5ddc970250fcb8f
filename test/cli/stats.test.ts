import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";

const MAIN = fileURLToPath(new URL("../../dist/src/cli/main.js", import.meta.url));

function start(...flags) {
  return spawn(process.execPath, [MAIN, "stats", "-", ...flags]);
}

async function stats(input, ...flags) {
  const child = start(...flags);
  child.stdin.on("error", () => {}).end(input);
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, "close"),
  ]);
  return { stdout, stderr, code };
}

test("stats counts a graph from gzipped standard input", async () => {
  const csv = "From;To;Weight;Note\na;b;1,5;x\nb;c;2;x\nc;b;4;x\nd;e;1;x\nf;f;1;x\n";
  const { stdout, stderr } = await stats(gzipSync(csv), "--format", "json");
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toMatchObject({
    format: "edges",
    gzip: true,
    encoding: "utf-8",
    delimiter: "semicolon",
    columns: { source: "From", target: "To", weight: "Weight", ignored: ["Note"] },
    rows: 5,
    repeated: 1,
    selfLoops: 1,
    nodes: 6,
    isolated: 1,
    edges: 3,
    degrees: { min: 0, median: 1, mean: 1, max: 2 },
    weights: { min: 1, max: 4, total: 6.5 },
    components: { count: 3, largest: 3 },
  });
});

test("an erased node counts nowhere, and a larger graph needs more memory", async () => {
  const events = '{"source":"a","target":"b"}\n{"source":"b","target":"c"}\n';
  const [whole, less] = await Promise.all(
    [events, `${events}{"op":"erase","node":"b"}\n`].map(async (input) =>
      JSON.parse((await stats(input, "--format", "json")).stdout),
    ),
  );
  expect(less).toMatchObject({ nodes: 2, isolated: 2, edges: 0, components: { count: 2, largest: 1 } });
  expect(whole.memory.processBytes).toBeGreaterThan(less.memory.processBytes);
  expect(whole.memory.redisBytes).toBeGreaterThan(less.memory.redisBytes);
});

test("weights that differ and times each add to the memory", async () => {
  const inputs = [
    "source,target\na,b\nb,c\n",
    "source,target,weight\na,b,1\nb,c,2\n",
    "source,target,time\na,b,2020-01-01\nb,c,2020-01-02\n",
  ];
  const [plain, weighted, timed] = await Promise.all(
    inputs.map(async (input) => JSON.parse((await stats(input, "--format", "json")).stdout).memory),
  );
  expect([weighted, timed].map(({ processBytes }) => processBytes - plain.processBytes)).toEqual([32, 16]);
});

test("flags choose how the file is read", async () => {
  const flags =
    "--format json --delimiter : --skip-lines 1 --no-header --source-column 2 --target-column 3 --weight 1 --repeats sum --skip-bad-rows";
  const { stdout } = await stats("junk\n2:a:b\n3:b:a\n0:a:c\n", ...flags.split(" "));
  expect(JSON.parse(stdout)).toMatchObject({ nodes: 2, edges: 1, skipped: 1, weights: { max: 5 } });
});

test("the table shows the file's text without its escape codes", async () => {
  const { stdout } = await stats("from,to,\x1b[2Jnote\na,b,x\n");
  expect(stdout).toMatch(/^edges +1$/m);
  expect(stdout).toMatch(/^ignored +\\u001b\[2Jnote$/m);
});

test("a bad row ends the command with its place, though the writer keeps the pipe open", async () => {
  const child = start();
  child.stdin.on("error", () => {}).write(`a b 1\nb c -1\n${"a b 1\n".repeat(400_000)}`);
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, "exit")]);
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining('standard input:2: weight "-1" is not positive'),
  ]);
});

test("a reader that has left is no error", async () => {
  const child = start();
  child.stdout.destroy();
  child.stdin.end("1 2\n");
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, "exit")]);
  expect([code, stderr]).toEqual([0, ""]);
});

test("with --directed and --groups, stats counts people, follows and groups", async () => {
  const groups = fileURLToPath(new URL("../connectors/file/fixtures/clubs.csv", import.meta.url));
  const { stdout } = await stats(
    "a b\nb a\na c\nx y\n",
    "--format",
    "json",
    "--directed",
    "--groups",
    groups,
  );
  expect(JSON.parse(stdout)).toMatchObject({
    nodes: 6,
    isolated: 1,
    edges: 4,
    groups: 1,
    memberships: 2,
    degrees: { max: 2 },
    weights: { total: 4 },
    components: { count: 2, largest: 4 },
  });
});
