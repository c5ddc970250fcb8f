/**
 * The figures of docs/evaluation.md: recall, AUC and concentration on real graphs. With --ranking,
 * the time that a ranker adds to a list instead.
 *
 *     npx tsx bench/suggestions.ts --data DIR [--graphs a,b] [--users 4000] [--seed 1] [--split time]
 */
import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { readGraphFile } from "../dist/connectors/file/read.js";
import { evaluate, METHODS } from "../dist/src/evaluation/evaluate.js";
import { searchUsers } from "../dist/src/evaluation/search.js";
import { alignedText, notesOf, resultsOf, summaryOf } from "../dist/src/evaluation/table.js";
import { tune } from "../dist/src/evaluation/tune.js";
import type { Graph } from "../dist/src/graph/graph.js";
import { seededRandom, shuffle } from "../dist/src/graph/random.js";
import { DEFAULT_SETTINGS } from "../dist/src/proximity/settings.js";
import { candidateSearch, rank } from "../dist/src/ranking/rank.js";
import { graphPath } from "./support.js";

const GRAPHS = "lastfm-asia,ca-CondMat,facebook_combined,deezer-HU,facebook-wosn-links,musae-github";

const { values } = parseArgs({
  options: {
    data: { type: "string" },
    graphs: { type: "string", default: GRAPHS },
    users: { type: "string", default: "4000" },
    seed: { type: "string", default: "1" },
    split: { type: "string", default: "random" },
    threads: { type: "string", default: String(availableParallelism()) },
    ranking: { type: "boolean" },
  },
});
assert(values.data, "--data must name the folder with the graphs, each as NAME.txt.gz");
const [users, seed, threads] = [values.users, values.seed, values.threads].map(Number);
const { k, horizon } = DEFAULT_SETTINGS;

for (const name of values.graphs.split(",")) {
  const byTime = values.split === "time";
  const { network, timeline } = await readGraphFile(graphPath(values.data, name), { times: byTime });
  assert(!byTime || timeline, `${name} has no times`);
  if (values.ranking) {
    console.log(`${name}: ${(await microsecondsPerList(network.graph)).toFixed(0)} µs per ranked list`);
    continue;
  }
  const evaluation = await evaluate(network.graph, {
    ...{ k, users, seed, threads, horizons: [horizon], holdout: 0.1, times: timeline },
    methods: METHODS.filter((method) => method !== "paper" && method !== "exact"),
  });
  const { results } = evaluation;
  const rival = results
    .filter((result) => result.horizon === null)
    .reduce((best, other) => (other.recall.mean > best.recall.mean ? other : best));
  const tuned = results.find(({ method }) => method === "tuned")?.recall.mean ?? 0;
  // A list of ten nodes drawn blindly would find this share.
  const chance = k / evaluation.nodes;
  for (const { method, recall } of results)
    assert(recall.mean > chance, `${method} is no better than chance`);
  console.log(
    `${name}: ${summaryOf(evaluation)}\n${alignedText(resultsOf(evaluation))}${notesOf(evaluation).join("\n")}`,
  );
  console.log(`tuned ÷ ${rival.method}, the best baseline: ${(tuned / rival.recall.mean).toFixed(3)}\n`);
}

async function microsecondsPerList(graph: Graph): Promise<number> {
  const { ranker } = await tune(graph, { horizon, k, seed, threads });
  assert(ranker.model, "tuning kept the default order, so there is nothing to time");
  const sample = shuffle([...graph.ids.keys()], seededRandom(seed)).slice(0, users);
  const search = { ...DEFAULT_SETTINGS, ...candidateSearch(ranker, k) };
  const expansions = await searchUsers(graph, sample, { search, threads }, (expansion) => expansion);
  const idsOf = (list: readonly { id: string }[]) => list.map(({ id }) => id).sort();
  for (const expansion of expansions) {
    const ranked = rank(graph, expansion, ranker);
    assert.deepEqual(idsOf(ranked), idsOf(expansion.candidates));
    assert(ranked.every(({ score }) => Number.isFinite(score)));
  }
  const started = performance.now();
  for (const expansion of expansions) rank(graph, expansion, ranker);
  return (1000 * (performance.now() - started)) / expansions.length;
}
