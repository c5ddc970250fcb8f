/**
 * The figures of docs/evaluation.md: recall, AUC and concentration on real graphs. With --ranking,
 * the time that a ranker adds to a list instead. `--back N` first drops the latest tenth N times.
 *
 *     npx tsx bench/suggestions.ts --data DIR [--graphs a,b] [--users 4000] [--seed 1] [--methods a,b]
 *         [--directed] [--split time [--back 0,2]]
 */
import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { readGraphFile } from "../dist/connectors/file/read.js";
import { seededRandom, shuffle } from "../dist/src/common/random.js";
import { evaluate, type Method } from "../dist/src/evaluation/evaluate.js";
import { alignedText, notesOf, resultsOf, summaryOf } from "../dist/src/evaluation/result-table.js";
import { searchUsers } from "../dist/src/evaluation/search-users.js";
import { holdOut, linkTimes, type SplitKind } from "../dist/src/evaluation/split.js";
import { tune } from "../dist/src/evaluation/tune.js";
import type { Graph } from "../dist/src/graph/graph.js";
import { DEFAULT_SETTINGS } from "../dist/src/proximity/settings.js";
import { firstSearch } from "../dist/src/ranking/lengthen.js";
import { rank } from "../dist/src/ranking/rank.js";
import { graphPath } from "./support.js";

const GRAPHS = "lastfm-asia,ca-CondMat,facebook_combined,deezer-HU,facebook-wosn-links,musae-github";
const METHODS = "commute,hitting,tuned,hops,common-neighbors,adamic-adar,pagerank,pagerank-0.5";

const { values } = parseArgs({
  options: {
    data: { type: "string" },
    graphs: { type: "string", default: GRAPHS },
    methods: { type: "string", default: METHODS },
    users: { type: "string", default: "4000" },
    seed: { type: "string", default: "1" },
    split: { type: "string", default: "random" },
    back: { type: "string", default: "0" },
    threads: { type: "string", default: String(availableParallelism()) },
    directed: { type: "boolean" },
    ranking: { type: "boolean" },
  },
});
assert(values.data, "--data must name the folder with the graphs, each as NAME.txt.gz");
const [users, seed, threads] = [values.users, values.seed, values.threads].map(Number);
const { k } = DEFAULT_SETTINGS;
const split = values.split as SplitKind;

for (const name of values.graphs.split(",")) {
  const { network } = await readGraphFile(graphPath(values.data, name), { directed: values.directed });
  if (values.ranking) {
    console.log(`${name}: ${(await microsecondsPerList(network.graph)).toFixed(0)} µs per ranked list`);
    continue;
  }
  for (const steps of values.back.split(",").map(Number)) {
    let { graph } = network;
    for (let step = 0; step < steps; step++) graph = holdOut(graph, 0.1, seededRandom(seed), "time").known;
    const last = linkTimes(graph).at(-1);
    await report(last ? `${name} to ${new Date(1000 * last).toISOString().slice(0, 10)}` : name, graph);
  }
}

async function report(name: string, graph: Graph): Promise<void> {
  const methods = values.methods.split(",") as Method[];
  const evaluation = await evaluate(graph, { k, users, seed, threads, holdout: 0.1, split, methods });
  const { results } = evaluation;
  // A list of ten nodes drawn blindly would find this share.
  const chance = k / evaluation.nodes;
  for (const { method, recall } of results)
    assert(recall.mean > chance, `${method} is no better than chance`);
  console.log(
    `${name}: ${summaryOf(evaluation)}\n${alignedText(resultsOf(evaluation))}${notesOf(evaluation).join("\n")}`,
  );
  const [rival] = results
    .filter(({ horizon }) => horizon === null)
    .sort((a, b) => b.recall.mean - a.recall.mean);
  const tuned = results.find(({ method }) => method === "tuned");
  if (!rival || !tuned) return;
  console.log(
    `tuned ÷ ${rival.method}, the best baseline: ${(tuned.recall.mean / rival.recall.mean).toFixed(3)}\n`,
  );
}

async function microsecondsPerList(graph: Graph): Promise<number> {
  const { ranker } = await tune(graph, { horizon: "auto", k, seed, threads, split });
  assert(ranker.model, "tuning kept the default order, so there is nothing to time");
  const people = [...graph.ids.keys()].filter((u) => graph.isPerson(u));
  const sample = shuffle(people, seededRandom(seed)).slice(0, users);
  const search = firstSearch(graph, { ...DEFAULT_SETTINGS, horizon: ranker.horizon }, { ranker });
  const expansions = await searchUsers(graph, sample, { search, threads }, (expansion) => expansion);
  const idsOf = (list: readonly { id: string }[]) => list.map(({ id }) => id).sort();
  for (const expansion of expansions) {
    const ranked = rank(graph, expansion, { ranker });
    assert.deepEqual(idsOf(ranked), idsOf(expansion.candidates));
    assert(ranked.every(({ score }) => Number.isFinite(score)));
  }
  const started = performance.now();
  for (const expansion of expansions) rank(graph, expansion, { ranker });
  return (1000 * (performance.now() - started)) / expansions.length;
}
