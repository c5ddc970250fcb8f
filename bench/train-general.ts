/**
 * Trains the ranker `general`, and judges it on graphs that it was not trained on, leaving each out in turn.
 *
 *     npx tsx bench/train-general.ts --data DIR --write     # writes src/ranking/general.json; then build again
 *     npx tsx bench/train-general.ts --data DIR [--models friends,times] [--graphs a,b] [--variety 0,0.5]
 */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { readGraphFile } from "../dist/connectors/file/read.js";
import { type Random, seededRandom, shuffle } from "../dist/src/common/random.js";
import { adamicAdar, pageRank } from "../dist/src/evaluation/baselines.js";
import { estimate, percent, recall } from "../dist/src/evaluation/metrics.js";
import { runBaseline } from "../dist/src/evaluation/run-methods.js";
import { suggestTo } from "../dist/src/evaluation/search-users.js";
import { holdOut, type SplitKind, sampleUsers, withoutTimes } from "../dist/src/evaluation/split.js";
import { collectExamples, factsOf } from "../dist/src/evaluation/training-examples.js";
import { popularShare } from "../dist/src/evaluation/trial.js";
import { GraphBuilder } from "../dist/src/graph/builder.js";
import type { Graph } from "../dist/src/graph/graph.js";
import { Network } from "../dist/src/network/network.js";
import { DEFAULT_SETTINGS } from "../dist/src/proximity/settings.js";
import { featuresFor } from "../dist/src/ranking/features/describe.js";
import { GENERAL_CANDIDATES, type GeneralModels } from "../dist/src/ranking/general.js";
import { defaultHorizon, modelSearch } from "../dist/src/ranking/rank.js";
import { type Model, parseRanker, type Ranker } from "../dist/src/ranking/ranker.js";
import { type Example, train } from "../dist/src/ranking/train.js";
import { graphPath, table } from "./support.js";

type Kind = keyof GeneralModels;

const TIMED = ["facebook-wosn-links", "CollegeMsg", "bitcoin-otc", "digg-reply"];
const SMALL = ["ca-GrQc", "facebook_combined", "lastfm-asia", "Middlebury45", "Reed98", "twitch-ENGB"];
const LARGE = ["ca-CondMat", "dblp-2010", "deezer-HU", "musae-github", "soc-Slashdot0902"];
const EMAIL = "email-Eu-core";
const FOLLOWS = ["wiki-Vote.directed", "soc-Slashdot0902.directed", EMAIL];

/** Each graph gives a model up to `examples` lists in which a hidden friend turned up, out of `lists` searches. */
const PLANS: Record<
  Kind,
  { graphs: string[]; judgedOn?: string[]; lists: number; examples: number; splits: SplitKind[] }
> = {
  friends: { graphs: [...SMALL, ...LARGE, ...TIMED], lists: 4000, examples: 1600, splits: ["random"] },
  times: { graphs: TIMED, lists: 12_000, examples: 3000, splits: ["time"] },
  follows: {
    // Most real follows here are mutual, so three graphs of friendships are turned into follows that are not.
    graphs: [...FOLLOWS, "twitch-ENGB", "lastfm-asia", "Reed98"],
    judgedOn: FOLLOWS,
    lists: 3000,
    examples: 1500,
    splits: ["random"],
  },
  // Only one public graph here has groups, so the others get generated ones, and only that one is judged.
  groups: {
    graphs: [...SMALL, EMAIL],
    judgedOn: [EMAIL],
    lists: 2500,
    examples: 1500,
    splits: ["newcomers", "random"],
  },
};
const K = 10;
/** The more graphs agree on something, the less it needs holding back. This weakens the prior of `train`. */
const EVIDENCE = 4;
const USERS = 3000;
/** A small graph is split again, up to this many times, until it has given that many users. */
const MOST_SPLITS = 10;

const { values } = parseArgs({
  options: {
    data: { type: "string" },
    write: { type: "boolean" },
    models: { type: "string", default: Object.keys(PLANS).join() },
    graphs: { type: "string" },
    variety: { type: "string", default: "0" },
    seed: { type: "string", default: "1" },
  },
});
const data = values.data ?? assert.fail("--data must name the folder with the graphs");
const seed = Number(values.seed);

/** Groups of about 40 that follow the graph's communities, as schools do: a tenth of the members are misplaced. */
function withGeneratedGroups(graph: Graph, random: Random): Graph {
  const people = shuffle([...graph.ids.keys()], random);
  const count = Math.ceil(people.length / 40);
  const groupOf = new Map(people.slice(0, count).map((u, group) => [u, group]));
  const sizes = new Array<number>(count).fill(1);
  for (let round = 0; round < 6; round++) {
    for (const u of people) {
      const votes = new Map<number, number>();
      for (const group of Array.from(graph.friends(u), (v) => groupOf.get(v))) {
        if (group !== undefined) votes.set(group, (votes.get(group) ?? random()) + 1);
      }
      // A large group's votes count less, or one group would take over.
      const worth = ([group, count]: [number, number]): number => count / Math.sqrt(10 + sizes[group]);
      const [chosen] = [...votes].sort((a, b) => worth(b) - worth(a))[0] ?? [];
      if (chosen === undefined) continue;
      if (groupOf.has(u)) sizes[groupOf.get(u) as number]--;
      groupOf.set(u, chosen);
      sizes[chosen]++;
    }
  }
  const { groups } = new Network(graph);
  for (const [u, group] of groupOf)
    groups.join({
      op: "join",
      node: graph.ids[u],
      group: String(random() < 0.1 ? Math.floor(random() * count) : group),
    });
  return graph;
}

/** Each friendship becomes a follow, more often of the better connected of the two. Few are returned. */
function asFollows(graph: Graph, random: Random): Graph {
  const follows = new GraphBuilder({ directed: true });
  const { count } = graph.adjacency;
  graph.forEachLink((u, v) => {
    const [from, to] = (random() * (count[u] + count[v]) < count[v] ? [u, v] : [v, u]).map((end) =>
      follows.node(graph.ids[end]),
    );
    follows.edge(from, to);
    if (random() < 0.05) follows.edge(to, from);
  });
  return follows.build();
}

async function load(kind: Kind, name: string): Promise<Graph> {
  const groups = kind === "groups" && name === EMAIL ? graphPath(data, `${EMAIL}-departments`) : undefined;
  const { graph } = (
    await readGraphFile(graphPath(data, name), {
      directed: kind === "follows" && FOLLOWS.includes(name),
      groups,
    })
  ).network;
  if (kind === "follows" && !graph.directed) return asFollows(graph, seededRandom(seed));
  if (kind === "groups" && !groups) return withGeneratedGroups(graph, seededRandom(seed));
  return kind === "times" ? graph : withoutTimes(graph);
}

async function examplesOf(kind: Kind, graph: Graph): Promise<Example[]> {
  const { lists, examples: most } = PLANS[kind];
  const search = {
    ...DEFAULT_SETTINGS,
    horizon: 4,
    ...modelSearch(GENERAL_CANDIDATES, graph.directed),
    candidatesOnly: true,
  };
  const random = seededRandom(seed);
  const by = kind === "times" ? "time" : "random";
  const { examples } = await collectExamples(
    graph,
    { by, facts: factsOf, search, lists, threads: 0 },
    random,
  );
  return shuffle(examples, random).slice(0, most);
}

function trained(kind: Kind, all: readonly Example[]): Model {
  const features = featuresFor({
    directed: kind === "follows",
    groups: kind === "groups",
    timeScale: kind === "times" ? 1 : null,
  });
  // Training rescales the rows in place.
  return train(
    features,
    all.map((example) => ({ ...example, rows: example.rows.slice() })),
    EVIDENCE * all.length,
    seededRandom(seed),
  );
}

async function judge(graph: Graph, by: SplitKind, ranker: Ranker): Promise<Record<string, string>> {
  const figures = new Map<string, number[]>();
  const note = (name: string, more: number[]): void =>
    void figures.set(name, [...(figures.get(name) ?? []), ...more]);
  const random = seededRandom(seed + 1);
  for (let splits = 0, asked = 0; asked < USERS && splits < (by === "time" ? 1 : MOST_SPLITS); splits++) {
    const split = holdOut(graph, 0.1, random, by);
    const { known, friendsOf } = split;
    const users = sampleUsers(split, USERS - asked, random);
    asked += users.length;
    const mark = (name: string, lists: readonly (readonly number[])[]): void =>
      note(
        name,
        lists.map((list, i) => recall(list, friendsOf(users[i]))),
      );
    const listsOf = async (order: { ranker?: Ranker; variety?: number }, horizon: number) =>
      (await suggestTo(known, users, { ...order, horizon, length: K, threads: 0 })).map(({ nodes }) => nodes);
    const trial = {
      known,
      k: K,
      seed,
      questions: users.map((user) => ({ user, hidden: friendsOf(user), probes: new Int32Array(0) })),
    };
    const baseline = (...[scorer]: [Parameters<typeof runBaseline>[1]]) =>
      runBaseline(trial, scorer).answers.map(({ list }) => list);
    mark("adamic-adar", baseline(adamicAdar));
    if (by === "newcomers")
      mark(
        "pagerank",
        baseline(({ adjacency }, sources) => pageRank(adjacency, sources, 0.15)),
      );
    if (graph.directed) mark("default", await listsOf({}, defaultHorizon(true)));
    for (const variety of values.variety.split(",").map(Number)) {
      const [name, lists] = [
        variety ? `variety ${variety}` : "general",
        await listsOf({ ranker, variety }, ranker.horizon),
      ];
      mark(name, lists);
      note(`${name}: top 1%`, [popularShare(known, lists)]);
    }
    note("hidden: top 1%", [popularShare(known, users.map(friendsOf))]);
  }
  const mean = (name: string): number => estimate(figures.get(name) ?? []).mean;
  const percents = Object.fromEntries([...figures.keys()].map((name) => [name, percent(mean(name))]));
  return { ...percents, "general ÷ adamic-adar": (mean("general") / mean("adamic-adar")).toFixed(3) };
}

const models: Partial<Record<Kind, Model>> = {};
for (const kind of values.models.split(",") as Kind[]) {
  const { graphs, judgedOn = graphs, splits } = PLANS[kind];
  const examples = new Map<string, Example[]>();
  for (const name of graphs) examples.set(name, await examplesOf(kind, await load(kind, name)));
  if (values.write) {
    models[kind] = trained(kind, [...examples.values()].flat());
    continue;
  }
  for (const by of splits) {
    const row = table(
      `The model for ${kind}, trained without the graph that it is judged on. Split: ${by}. Recall@${K} in %.`,
    );
    for (const name of judgedOn.filter((any) => values.graphs?.split(",").includes(any) ?? true)) {
      const model = trained(
        kind,
        graphs.flatMap((other) => (other === name ? [] : (examples.get(other) as Example[]))),
      );
      const ranker = { ...parseRanker("general", "general"), models: { [kind]: model } } as Ranker;
      row({ graph: name, ...(await judge(await load(kind, name), by, ranker)) });
    }
  }
}
if (values.write) {
  assert.equal(Object.keys(models).length, Object.keys(PLANS).length, "--write needs all models");
  writeFileSync(new URL("../src/ranking/general.json", import.meta.url), `${JSON.stringify(models)}\n`);
}
