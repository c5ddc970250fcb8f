/** A user's program, which .ci/check-package compiles and runs against the installed package. */
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { Graph, type NeighborList } from "granch";

const GRANCH = "node_modules/.bin/granch";
const granch = (...args: string[]): string =>
  execFileSync(GRANCH, args, { encoding: "utf8", maxBuffer: 1 << 26 });

const graph = Graph.from(
  [
    ["ana", "bo"],
    ["bo", "cy", 2],
  ],
  { threads: 2 },
);
const list: NeighborList = await graph.neighbors("ana");
assert.deepEqual([list.certified, list.neighbors.map(({ id }) => id)], [true, ["cy"]]);
// @ts-expect-error The types know the measures.
await assert.rejects(graph.neighbors("ana", { measure: "distance" }));

granch("generate", "--nodes", "600", "--edges", "2000", "--output", "edges.txt");
const lines = granch("neighbors", "edges.txt", "--threads", "2", "--format", "ndjson").trim().split("\n");
assert.equal(lines.filter((line) => JSON.parse(line).certified).length, 600);

granch("evaluate", "edges.txt", "--methods", "hitting,hops", "--html", "report.html");
assert.equal(readFileSync("report.html", "utf8").match(/<svg[^>]* aria-label=/g)?.length, 4);
for (const bundled of ["@observablehq/plot", "linkedom"]) assert.ok(!existsSync(`node_modules/${bundled}`));

const server = spawn(GRANCH, ["serve", "--edges", "edges.txt", "--port", "0", "--log-level", "warn"], {
  stdio: ["ignore", "pipe", "inherit"],
  timeout: 60_000,
});
try {
  const [url] = /http:\S+/.exec(String(await once(server.stdout, "data"))) as string[];
  const { suggestions } = (await (await fetch(`${url}/v1/nodes/1/suggestions`)).json()) as {
    suggestions: unknown[];
  };
  assert.equal(suggestions.length, 10);
  const page = await (await fetch(url)).text();
  const assets = [...page.matchAll(/(?:src|href)="([^"#:]+\.(?:js|css))[^"]*"/g)].map(
    ([, path]) => new URL(path, url),
  );
  assert.ok(assets.length > 0);
  for (const asset of assets) assert.equal((await fetch(asset)).status, 200, asset.href);
} finally {
  server.kill();
}
console.log("The installed package works: library, types, command, threads, report, server and dashboard.");
