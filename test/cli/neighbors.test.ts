import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { networkOf, shapes } from "../support/graphs.js";
import { brokenPromises } from "../support/oracle.js";
import { CLI, runGranch } from "../support/processes.js";

const folder = mkdtempSync(join(tmpdir(), "granch-"));
afterAll(() => rmSync(folder, { recursive: true }));

const edges = shapes.local(700, seededRandom(1)).filter(([a, b]) => a !== b);
const network = networkOf(edges);
const file = join(folder, "edges.txt.gz");
writeFileSync(
  file,
  gzipSync(`# generated\n${edges.map(([a, b], i) => `${a}\t${b}\t${1159660800 + i}\n`).join("")}`),
);

async function lines(...args) {
  const { code, stdout, stderr } = await runGranch([...args, "--format", "ndjson"]);
  expect(code, stderr).toBe(0);
  return stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
}

test("without --node every node gets a certified list, the same on any number of threads", async () => {
  const lists = await lines("neighbors", file, "--threads", 1);
  expect(lists.filter((list) => list.certified)).toHaveLength(700);
  expect(brokenPromises(network, lists)).toEqual([]);
  expect(await lines("neighbors", file, "--threads", 3)).toEqual(lists);
});

test.each(["local", "paper", "exact"])("the flags reach the method %s", async (method) => {
  const flags = ["--k", 4, "--horizon", 5, "--epsilon", 0.02, "--measure", "hitting", "--include-friends"];
  const lists = await lines("neighbors", file, "--node", 7, "--node", 3, 11, "--method", method, ...flags);
  expect(lists.map(({ node, neighbors }) => [node, neighbors.length])).toEqual([
    ["7", 4],
    ["3", 4],
    ["11", 4],
  ]);
  expect(
    brokenPromises(network, lists, {
      k: 4,
      horizon: 5,
      epsilon: 0.02,
      measure: "hitting",
      includeFriends: true,
    }),
  ).toEqual([]);
});

test("suggestions come by hitting time, with commute bounds and their reasons", async () => {
  const [{ suggestions }] = await lines("suggest", file, "--node", 7);
  const [
    {
      neighbors: [nearest],
    },
  ] = await lines("neighbors", file, "--node", 7, "--measure", "hitting", "--method", "exact");
  expect(suggestions).toHaveLength(10);
  expect(suggestions[0]).toMatchObject({ id: nearest.id, score: expect.closeTo(6 - nearest.lower, 1) });
  expect(brokenPromises(network, [{ node: "7", neighbors: suggestions }])).toEqual([]);
  const friendsOf = (id) =>
    Array.from(network.graph.friends(network.graph.indexOf(id)), (v) => network.graph.ids[v]);
  for (const { id, reason } of suggestions) {
    const mutual = friendsOf(id).filter((friend) => friendsOf("7").includes(friend));
    expect(reason.mutualCount).toBe(mutual.length);
    expect(mutual).toEqual(expect.arrayContaining(reason.mutualFriends));
  }
});

test("ids stay text in CSV and in a table", async () => {
  const input = 'source,target\n=cmd(),m\nm,"x,\u001b[31m"\n';
  const csv = await runGranch(["neighbors", "-", "--node", "=cmd()", "--format", "csv"], { input });
  expect(csv.stdout).toMatch(
    /^node,rank,id,lower,upper,certified\n'=cmd\(\),1,"x,\\u001b\[31m",[\d.]+,[\d.]+,true\n$/,
  );
  const table = await runGranch(["suggest", "-"], { input });
  expect(table.stdout).toContain("x,\\u001b[31m");
  expect(table.stdout).not.toContain("\u001b");
});

test.each([
  [["--node", "nobody"], 'no node "nobody"'],
  [["--k", "0"], "--k"],
  [["--epsilon", "-1"], "--epsilon"],
  [["--method", "paper", "--range", "6"], "below the horizon 6"],
])("%j is refused with the cause and prints no list", async (flags, cause) => {
  const { code, stdout, stderr } = await runGranch(["neighbors", file, "--format", "csv", ...flags]);
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toContain(cause);
});

test("a closed pipe ends the command quietly", () => {
  const script = 'set -o pipefail; "$0" "$1" neighbors "$2" --time-column 3 --k 100 | head -n 1';
  const { status, stderr } = spawnSync("bash", ["-c", script, process.execPath, CLI, file], {
    encoding: "utf8",
  });
  expect([status, stderr.replace(/^note: .*\n/gm, "")]).toEqual([0, ""]);
});

test.each([
  ["neighbors", file, "--node", "1"],
  ["suggest", file, "--node", "1"],
  ["stats", file],
  ["--help"],
])("%s loads no client of Kafka, Neo4j or Redis", (...args) => {
  const record = join(folder, "loaded.json");
  const hook = join(folder, "hook.cjs");
  writeFileSync(
    hook,
    `process.on("exit", () => require("fs").writeFileSync(${JSON.stringify(record)}, Object.keys(require.cache).join()));`,
  );
  expect(spawnSync(process.execPath, ["--require", hook, CLI, ...args]).status).toBe(0);
  const loaded = readFileSync(record, "utf8");
  expect(loaded).toContain("commander");
  expect(loaded).not.toMatch(/kafkajs|neo4j-driver|ioredis|bullmq/);
});
