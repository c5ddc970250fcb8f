/** `dense-lists.ts DIST FILE`: what a list costs in the build at DIST, as one line of JSON. ./dense.ts runs it. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const RUN_LENGTH = 240;
const RUNS = 20;
const SINGLES = 400;
/** An audit walks the whole graph, so a large one gets fewer. */
const AUDITED_EDGES = 50e6;

const [dist, file] = process.argv.slice(2);
const load = (path: string) => import(pathToFileURL(join(dist, path)).href);
const { readGraphFile } = await load("connectors/file/read.js");
const { Engine } = await load("src/proximity/local/engine.js");
const { auditor } = await load("src/proximity/audit.js");
const { DEFAULT_SETTINGS } = await load("src/proximity/settings.js");
const { suggestionLists } = await load("src/ranking/suggest.js");

const { network } = await readGraphFile(file);
const ids: string[] = network.graph.ids;
const engine = new Engine(network, { threads: 1 });
await engine.prepare(DEFAULT_SETTINGS);
const inOrder: string[] = [];
ids.forEach((id, u) => {
  inOrder[engine.localityOf(u)] = id;
});

/** The mean of `count` calls at evenly spread places from 0 to 1, after a fifth as many elsewhere to warm up. */
async function meanMs(count: number, call: (place: number) => Promise<void>): Promise<number> {
  for (let i = 0; i < count; i += 5) await call(i / count);
  const began = performance.now();
  for (let i = 0; i < count; i++) await call((i + 0.5) / count);
  return (performance.now() - began) / count;
}

const aloneMs = await meanMs(SINGLES, async (place) => {
  for await (const [list] of suggestionLists(network, engine, [ids[Math.floor(place * ids.length)]], {}))
    assert.equal(list.suggestions.length, DEFAULT_SETTINGS.k);
});

const sampled: { node: string }[] = [];
const runMs = await meanMs(RUNS, async (place) => {
  const first = Math.floor(place * (ids.length - RUN_LENGTH));
  const { expansions } = await engine.expand(inOrder.slice(first, first + RUN_LENGTH), DEFAULT_SETTINGS);
  assert.ok(expansions.every(({ certified }: { certified: boolean }) => certified));
  sampled.push(expansions[0]);
});

const audited = sampled.slice(0, Math.ceil(AUDITED_EDGES / network.graph.edgeCount));
audited.push(...(await engine.expand([ids[0]], DEFAULT_SETTINGS)).expansions);
assert.deepEqual(audited.flatMap(auditor(network, DEFAULT_SETTINGS)), []);
await engine.close();
console.log(JSON.stringify({ people: ids.length, aloneMs, inBuildMs: runMs / RUN_LENGTH }));
