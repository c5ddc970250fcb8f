/**
 * Learns a ranker from a graph's own edges. A tenth is set aside first, and serves only to judge the
 * result: training sees it neither as edges nor as answers.
 */
import type { Graph } from "../graph/graph.js";
import { type Random, seededRandom } from "../graph/random.js";
import { DEFAULT_SETTINGS } from "../proximity/settings.js";
import { describe } from "../ranking/features.js";
import { RANKER_CANDIDATES, rank } from "../ranking/rank.js";
import { type Model, RANKER_FORMAT, RANKER_VERSION, type Ranker } from "../ranking/ranker.js";
import { type Example, train } from "../ranking/train.js";
import { chooseHorizon } from "./horizon.js";
import { difference, type Estimate, estimate, percent, recall } from "./metrics.js";
import { indexesOf, searchUsers } from "./search.js";
import { type EdgeTimes, holdOut, pairKey, type Split, sampleUsers } from "./split.js";

interface TuneOptions {
  readonly horizon: number | "auto";
  /** The length of the lists that it is judged on. */
  readonly k: number;
  readonly seed: number;
  readonly threads: number;
  /** Hold out the latest edges instead of random ones. */
  readonly times?: EdgeTimes;
  /** The most searches to learn from. Default `TRAINING_LISTS`. */
  readonly lists?: number;
  readonly progress?: (step: string) => void;
}

export interface Tuning {
  readonly ranker: Ranker;
  /** What was decided and why, as a sentence. */
  readonly verdict: string;
  /** Why the horizon was chosen, if it was `auto`. */
  readonly horizonReason?: string;
  /** The different hidden edges that were among the training lists' candidates. */
  readonly trainingEdges: number;
  /** On the edges set aside. Absent if there was too little to train on. */
  readonly validation?: {
    readonly edges: number;
    readonly users: number;
    readonly k: number;
    readonly defaultRecall: Estimate;
    readonly tunedRecall: Estimate;
    readonly lead: Estimate;
  };
}

export const TRAINING_LISTS = 20_000;
const SHARE = 0.1;
/** A small graph is split again and again; by then two thirds of its edges have been answers. */
const MOST_FOLDS = 10;
/** Splits by time step back into the past, which soon says little about the present. */
const MOST_FOLDS_BY_TIME = 2;
const VALIDATION_USERS = 5000;
const FEWEST_TRAINING_EDGES = 30;

type Settled = TuneOptions & { readonly horizon: number };

const searchFor = ({ horizon, k, threads }: Settled) => ({
  search: { ...DEFAULT_SETTINGS, horizon, candidates: Math.max(k, RANKER_CANDIDATES), forRanker: true },
  threads,
});

export async function tune(graph: Graph, options: TuneOptions): Promise<Tuning> {
  const { horizon, k, seed, threads, times, progress } = options;
  const random = seededRandom(seed);
  const aside = holdOut(graph, SHARE, random, times);
  if (horizon !== "auto") return learn(aside, { ...options, horizon }, random);
  progress?.("choosing the horizon");
  const choice = await chooseHorizon(
    { graph: aside.known },
    { k, seed: seed + 1, threads, measure: "hitting" },
  );
  return {
    ...(await learn(aside, { ...options, horizon: choice.horizon }, random)),
    horizonReason: choice.reason,
  };
}

async function learn(aside: Split, options: Settled, random: Random): Promise<Tuning> {
  const { horizon, k, progress } = options;
  const rankerOf = (model: Model | null): Ranker => ({
    format: RANKER_FORMAT,
    version: RANKER_VERSION,
    horizon,
    model,
  });
  const { examples, edges: trainingEdges } = await collect(aside.known, options, random);
  if (trainingEdges < FEWEST_TRAINING_EDGES || aside.hiddenEdges === 0) {
    const verdict = "The default order stays: the graph has too few edges to learn from and to judge by.";
    return { ranker: rankerOf(null), verdict, trainingEdges };
  }

  progress?.(`training on ${examples.length} lists`);
  const learned = rankerOf(train(examples, trainingEdges, random));
  const users = sampleUsers(aside, VALIDATION_USERS, random);
  progress?.(`validating on ${users.length} users`);
  const recalls = await searchUsers(aside.known, users, searchFor(options), (expansion, user) =>
    [undefined, learned].map((ranker) =>
      recall(indexesOf(aside.known, rank(aside.known, expansion, ranker), k), aside.friendsOf(user)),
    ),
  );
  const [before, after] = [0, 1].map((column) => recalls.map((row) => row[column]));
  const lead = difference(after, before);
  const better = lead.mean > lead.error;
  const margin = `${percent(lead.mean)} ± ${percent(lead.error)} points`;
  return {
    ranker: better ? learned : rankerOf(null),
    verdict: better
      ? `The tuned ranker is kept: it leads the default order by ${margin}.`
      : `The default order stays: the tuned ranker's lead of ${margin} is no clear gain.`,
    trainingEdges,
    validation: {
      edges: aside.hiddenEdges,
      users: users.length,
      k,
      defaultRecall: estimate(before),
      tunedRecall: estimate(after),
      lead,
    },
  };
}

/** Hides some edges, searches without them, and keeps the lists in which one turns up. */
async function collect(graph: Graph, options: Settled, random: Random) {
  const { times, lists = TRAINING_LISTS, progress } = options;
  const examples: Example[] = [];
  const found = new Set<number>();
  let whole = graph;
  for (let fold = 0, left = lists; left > 0 && fold < (times ? MOST_FOLDS_BY_TIME : MOST_FOLDS); fold++) {
    const split = holdOut(whole, SHARE, random, times);
    const users = sampleUsers(split, left, random);
    if (users.length === 0) break;
    progress?.(`searching for ${users.length} users of training split ${fold + 1}`);
    await searchUsers(split.known, users, searchFor(options), ({ candidates }, user) => {
      const hidden = new Set(split.friendsOf(user));
      const nodes = indexesOf(graph, candidates, candidates.length);
      const hits = [...nodes.keys()].filter((position) => hidden.has(nodes[position]));
      for (const position of hits) found.add(pairKey(user, nodes[position]));
      if (hits.length > 0) examples.push({ rows: describe(split.known, user, candidates), hits });
    });
    left -= users.length;
    if (times) whole = split.known;
  }
  return { examples, edges: found.size };
}
