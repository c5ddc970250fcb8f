/** What the store holds at the end of a stream of edges, against exact values. */
import assert from "node:assert/strict";
import { auditor } from "../dist/src/proximity/audit.js";
import { Engine } from "../dist/src/proximity/local/engine.js";
import { DEFAULT_SETTINGS } from "../dist/src/proximity/settings.js";
import { suggestionLists } from "../dist/src/ranking/suggest.js";
import { parseListRecord } from "../dist/src/store/list-record.js";
import { PATIENCE_MS, type Served, serving } from "./served.js";
import { SECONDS, sendAt } from "./stream.js";
import { type BenchOptions, realEdges, sampleOf, table } from "./support.js";

const RATES = [10, 100, 1000];
const SAMPLE = 600;

/**
 * Reads the sample straight from Redis, so that no read mends what it looks at. The planner may not have seen
 * the last edges yet, so a list also counts as marked if it is dirty or replaced once it has.
 */
async function sample({ redis, server }: Served, ids: readonly string[]) {
  // Marks go first: one is cleared only after its list was replaced.
  const read = () =>
    Promise.all(["dirty", "lists"].map((key) => redis.client.hmget(`granch:v1:${key}`, ...ids)));
  const [marks, texts] = await read();
  for (let status = await server.status(); status.planned < status.version; ) status = await server.status();
  const [laterMarks, laterTexts] = await read();
  return {
    texts,
    marked: ids.map((_, i) => (marks[i] ?? laterMarks[i]) !== null || texts[i] !== laterTexts[i]),
  };
}

async function judge(served: Served, ids: readonly string[]): Promise<Record<string, unknown>> {
  const { network } = served;
  const { texts, marked } = await sample(served, ids);
  const audit = auditor(network, DEFAULT_SETTINGS);
  const engine = new Engine(network, { threads: 0 });
  const freshOf = new Map<string, string[]>();
  for await (const lists of suggestionLists(network, engine, ids, {})) {
    for (const { node, suggestions } of lists)
      freshOf.set(
        node,
        suggestions.map(({ id }) => id),
      );
  }
  await engine.close();
  let [wrong, uncertified, overlap] = [0, 0, 0];
  ids.forEach((node, i) => {
    const record = parseListRecord(texts[i] as string);
    const neighbors = record.neighbors.map(([id, lower, upper]) => ({ id, lower, upper }));
    const problems = audit({ node, certified: record.certified, neighbors });
    if (!marked[i]) assert.deepEqual(problems, [], `the list of ${node} is served as current`);
    if (problems.length > 0) wrong++;
    if (problems.some((problem) => !problem.includes("outside ["))) uncertified++;
    const fresh = freshOf.get(node) as string[];
    const shown = record.suggestions
      .filter(([id]) => network.isEligible(node, id))
      .slice(0, DEFAULT_SETTINGS.k);
    overlap += fresh.length === 0 ? 1 : shown.filter(([id]) => fresh.includes(id)).length / fresh.length;
  });
  const percent = (count: number): string => `${((100 * count) / ids.length).toFixed(1)}%`;
  return {
    "marked stale": percent(marked.filter(Boolean).length),
    "really wrong": percent(wrong),
    "wrong in more than an interval": percent(uncertified),
    "top ten in common with the fresh one": percent(overlap),
  };
}

export async function staleness({ data }: BenchOptions): Promise<void> {
  const graph = process.env.LIVE_GRAPHS?.split(",")[0] ?? "deezer-HU";
  const print = table(`${SAMPLE} lists of ${graph} after ${SECONDS} seconds of a stream`);
  const edges = await realEdges(data, graph);
  const count = SECONDS * RATES.reduce((sum, rate) => sum + rate);
  const held = edges.slice(-count);
  const run = async (served: Served): Promise<void> => {
    const ids = sampleOf(served.network.graph.ids, SAMPLE);
    for (const rate of RATES) {
      await served.server.settled(PATIENCE_MS);
      await Promise.all(await sendAt(rate, held.splice(0, rate * SECONDS), served.add));
      print({ "edges a second": rate, ...(await judge(served, ids)) });
    }
    await served.check();
  };
  await serving(edges.slice(0, -count), {}, run);
}
