/**
 * Learns a ranker from a graph's own edges. A tenth is set aside first, and serves only to judge the
 * result: training sees it neither as edges nor as answers.
 */

import { seededRandom } from "../common/random.js";
import type { Graph } from "../graph/graph.js";
import { DEFAULT_SETTINGS } from "../proximity/settings.js";
import { featuresFor } from "../ranking/features/describe.js";
import { timeScaleOf } from "../ranking/features/time-scale.js";
import { defaultHorizon, modelSearch } from "../ranking/rank.js";
import {
  builtInOf,
  RANKER_FORMAT,
  RANKER_VERSION,
  type Ranker,
  type Version2Ranker,
} from "../ranking/ranker.js";
import { train } from "../ranking/train.js";
import { cheapest, type Judged, judge, type Panel, recallsByHorizon } from "./compare-rankers.js";
import { difference, type Estimate, estimate, percent } from "./metrics.js";
import { holdOut, type Split, type SplitKind, sampleUsers, withoutTimes } from "./split.js";
import { collectExamples, factsOf, SHARE } from "./training-examples.js";

export interface TuneOptions {
  readonly horizon: number | "auto";
  /** The length of the lists that it is judged on. */
  readonly k: number;
  readonly seed: number;
  readonly threads: number;
  /** Default: `time` where most edges have one and the latest are enough to judge by, and else `random`. */
  readonly split?: SplitKind;
  /** The most searches to learn from. Default `TRAINING_LISTS`. */
  readonly lists?: number;
  /** The ranker to beat, with the horizon that it is served at. Default: the default order. */
  readonly current?: Ranker;
  readonly progress?: (step: string) => void;
}

export interface Tuning {
  /** It has a model only if that beat the current order. */
  readonly ranker: Version2Ranker;
  /** What was decided and why, as a sentence. */
  readonly verdict: string;
  readonly split: SplitKind;
  /** Why the result may promise too much. */
  readonly warning?: string;
  /** Why the horizon was chosen, if it was `auto`. */
  readonly horizonReason?: string;
  /** The different hidden edges that were among the training lists' candidates. */
  readonly trainingEdges: number;
  /** On the edges set aside. Absent if there was too little to train on. */
  readonly validation?: {
    readonly edges: number;
    readonly users: number;
    readonly k: number;
    /** Of the ranker to beat. */
    readonly defaultRecall: Estimate;
    readonly tunedRecall: Estimate;
    readonly lead: Estimate;
  };
}

export const TRAINING_LISTS = 20_000;
const CHOOSING_USERS = 2000;
const VALIDATION_USERS = 5000;
const FEWEST_TRAINING_EDGES = 30;
/** A model sees three steps, and this is the cheapest horizon that reaches as far. */
const TRAINING_HORIZON = 4;
/** The settings to try, cheapest first. */
const HORIZONS = [3, TRAINING_HORIZON, DEFAULT_SETTINGS.horizon];
const CANDIDATES = [50, 100];

export async function tune(graph: Graph, options: TuneOptions): Promise<Tuning> {
  const hasTimes = timeScaleOf(graph) !== null;
  const byTime = hasTimes && !options.split ? await tuneBy(graph, { ...options, split: "time" }) : undefined;
  if (byTime?.validation) return byTime;
  const tuning = await tuneBy(graph, options);
  if (!hasTimes || options.split === "time") return tuning;
  const cause = byTime ? "too few of the latest edges join people who had one before" : "--split says so";
  return {
    ...tuning,
    warning: `The edges have times, but it was not judged by time, because ${cause}. Expect less gain on future friendships.`,
  };
}

async function tuneBy(graph: Graph, options: TuneOptions): Promise<Tuning> {
  const {
    horizon,
    k,
    seed,
    threads,
    split: by = "random",
    lists = TRAINING_LISTS,
    current,
    progress,
  } = options;
  const random = seededRandom(seed);
  const aside = holdOut(graph, SHARE, random, by);
  const facts = factsOf(aside.known);
  const plain: Version2Ranker = {
    format: RANKER_FORMAT,
    version: RANKER_VERSION,
    horizon: horizon === "auto" ? defaultHorizon(graph.directed) : horizon,
    candidates: CANDIDATES[CANDIDATES.length - 1],
    ...facts,
    model: null,
  };
  const rival = builtInOf(current)
    ? `the ranker ${builtInOf(current)}`
    : current?.model
      ? "the current ranker"
      : "the default order";
  const stays = `${rival.replace("the", "The")} stays`;

  const learnedAt = horizon === "auto" ? TRAINING_HORIZON : horizon;
  const search = {
    ...DEFAULT_SETTINGS,
    horizon: learnedAt,
    ...modelSearch(plain.candidates, graph.directed),
  };
  const collection = { by, facts, search, lists, threads, progress };
  const { examples, edges: trainingEdges } = await collectExamples(aside.known, collection, random);
  if (trainingEdges < FEWEST_TRAINING_EDGES || aside.hiddenEdges === 0) {
    return {
      ranker: plain,
      split: by,
      verdict: `${stays}: the graph has too few edges to learn from and to judge by.`,
      ...(horizon === "auto" && {
        horizonReason: `Horizon ${plain.horizon}, the default: too few edges to compare.`,
      }),
      trainingEdges,
    };
  }

  progress?.(`training on ${examples.length} lists`);
  const model = train(featuresFor(facts), examples, trainingEdges, random);
  const panelOf = (split: Split, most: number): Panel => ({
    split,
    users: sampleUsers(split, most, random),
    k,
    threads,
  });
  progress?.("choosing the settings of the search");
  const choosing = panelOf(holdOut(aside.known, SHARE, random, by), CHOOSING_USERS);
  const learned = await chooseSettings(choosing, { ...plain, horizon: learnedAt, model }, horizon === "auto");

  const validating = panelOf(aside, VALIDATION_USERS);
  progress?.(`validating on ${validating.users.length} users`);
  // With times, general looks for the next friends, which another split does not ask for.
  const isFair = by === "time" || builtInOf(current) !== "general";
  const { recalls: before } = await judge(
    isFair ? validating : withoutItsTimes(validating),
    current ?? plain,
  );
  const { recalls: after } = await judge(validating, learned.ranker);
  const lead = difference(after, before);
  const better = lead.mean > lead.error;
  const margin = `${percent(lead.mean)} ± ${percent(lead.error)} points`;
  return {
    ...(better ? learned : await chooseSettings(choosing, plain, horizon === "auto")),
    verdict: better
      ? `The tuned ranker is kept: it leads ${rival} by ${margin}.`
      : `${stays}: the tuned ranker's lead of ${margin} is within its error.`,
    split: by,
    trainingEdges,
    validation: {
      edges: aside.hiddenEdges,
      users: validating.users.length,
      k,
      defaultRecall: estimate(before),
      tunedRecall: estimate(after),
      lead,
    },
  };
}

const withoutItsTimes = (panel: Panel): Panel => ({
  ...panel,
  split: { ...panel.split, known: withoutTimes(panel.split.known) },
});

/** The fewest candidates, and then if `anyHorizon` the shortest horizon, that do about as well as any. */
async function chooseSettings(
  panel: Panel,
  given: Version2Ranker,
  anyHorizon: boolean,
): Promise<Pick<Tuning, "ranker" | "horizonReason">> {
  const tryEach = async (rankers: Version2Ranker[], known?: Judged): Promise<Judged[]> => {
    const tried: Judged[] = [];
    for (const ranker of rankers) {
      tried.push(ranker.horizon === known?.ranker.horizon ? known : await judge(panel, ranker));
    }
    return tried;
  };
  const pools = CANDIDATES.filter((count) => given.model && count >= Math.min(panel.k, given.candidates));
  const pool =
    pools.length > 0
      ? cheapest(await tryEach(pools.map((candidates) => ({ ...given, candidates }))))
      : undefined;
  const ranker = (pool?.ranker ?? given) as Version2Ranker;
  if (!anyHorizon) return { ranker };
  const tried = await tryEach(
    HORIZONS.map((horizon) => ({ ...ranker, horizon })),
    pool,
  );
  const { horizon } = cheapest(tried).ranker;
  return {
    ranker: { ...ranker, horizon },
    horizonReason:
      `Horizon ${horizon}: no longer horizon finds clearly more friends or gives fuller lists. ` +
      `Recall@${panel.k} for ${panel.users.length} users on a split of its own: ${recallsByHorizon(tried)}.`,
  };
}
