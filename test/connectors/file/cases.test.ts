import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readGraphFile } from "../../../connectors/file/read.js";
import { edgesOf, fixture, read } from "./support.js";

const path = (name) => fixture(`cases/${name}`);
const cases = Object.entries(JSON.parse(readFileSync(path("expected.json"), "utf8"))).filter(
  ([, { edges }]) => edges,
);

test.each(cases)("%s gives its graph without flags, also without its name", async (name, expected) => {
  const file = await readGraphFile(path(name));
  const { graph } = file.network;
  const linked = graph.ids.filter((_, u) => graph.friends(u).length > 0).length;
  expect([linked, graph.edgeCount]).toEqual([expected.nodes_with_edges, expected.edges]);
  expect(edgesOf(await read(readFileSync(path(name)), {}, 7))).toEqual(edgesOf(file));
});

test("the files that hold one graph give the same edges", async () => {
  const names = [
    "edges.csv.zst",
    "edges.dot",
    "edges.parquet",
    "edges.xlsx",
    "edges.zip",
    "list-pipes.csv",
    "matrix.csv",
    "missing-na.csv",
    "names.adjlist",
    "node-link-pretty.json",
    "nodes-then-edges.tgf",
  ];
  const expected = edgesOf(await readGraphFile(path("edges.csv.bz2")));
  for (const name of names)
    expect([name, edgesOf(await readGraphFile(path(name)))]).toEqual([name, expected]);
});

test("a dictionary after commas gives the weights", async () => {
  let total = 0;
  (await readGraphFile(path("dict-after-commas.csv"))).network.graph.forEachLink((_u, _v, weight) => {
    total += weight;
  });
  expect(total).toBe(48);
});

test("pandas' index is no time", async () => {
  const { network, report } = await readGraphFile(path("pandas-index-no-time.csv"), { times: true });
  expect([network.graph.hasTimes, report.columns.time]).toEqual([false, undefined]);
});
