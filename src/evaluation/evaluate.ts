/** `granch evaluate`: hides edges, lets every method look for them, and marks the answers. */

import { InputError } from "../common/errors.js";
import { seededRandom } from "../common/random.js";
import type { Graph } from "../graph/graph.js";
import { ApSetBuilder, type ApSetSettings } from "../proximity/paper/ap-set.js";
import { timeScaleOf } from "../ranking/features/time-scale.js";
import { defaultHorizon } from "../ranking/rank.js";
import { builtInOf, checkRanker, parseRanker, type Ranker } from "../ranking/ranker.js";
import {
  adamicAdar,
  commonNeighbors,
  followersThenSalsa,
  hopCount,
  pageRank,
  popular,
  salsa,
} from "./baselines.js";
import { chooseHorizon } from "./choose-horizon.js";
import { thousands } from "./metrics.js";
import {
  type ProbeGains,
  probeGains,
  type Run,
  runBaseline,
  runExact,
  runLocal,
  runPaper,
} from "./run-methods.js";
import { suggestTo } from "./search-users.js";
import { holdOut, type SplitKind, withoutTimes } from "./split.js";
import { type Marks, mark, markLists, popularShare, setTrial, type Trial } from "./trial.js";
import { tune } from "./tune.js";

const BASELINES = {
  hops: (graph: Graph) => hopCount(graph.adjacency),
  "common-neighbors": commonNeighbors,
  "adamic-adar": adamicAdar,
  pagerank: (graph: Graph, users: number[]) => pageRank(graph.adjacency, users, 0.15),
  // Shorter walks are often the stronger rival at finding friends.
  "pagerank-0.5": (graph: Graph, users: number[]) => pageRank(graph.adjacency, users, 0.5),
  salsa,
  "followers-salsa": followersThenSalsa,
  popular,
};
const GENERAL = parseRanker("general", "general");
const FOR_FOLLOWS: readonly Method[] = ["salsa", "followers-salsa"];
const BY_HORIZON = ["commute", "hitting", "paper", "exact"] as const;
const BASELINE_NAMES = Object.keys(BASELINES) as (keyof typeof BASELINES)[];
export const METHODS = [...BY_HORIZON, "general", "tuned", ...BASELINE_NAMES] as const;
export type Method = (typeof METHODS)[number];

/** `range` and `hops` are for the method `paper`, at every horizon. */
interface EvaluateOptions extends Omit<ApSetSettings, "horizon"> {
  /** A ranker is tuned at the first. Default: the ranker's or the usual one, and tuning chooses its own. */
  readonly horizons?: readonly (number | "auto")[];
  readonly k: number;
  /** The share of edges to hold out. */
  readonly holdout: number;
  readonly seed: number;
  readonly threads: number;
  /** Default `random`. */
  readonly split?: SplitKind;
  /** The most users to ask for. Default: 1,000, or fewer beyond 250,000 edges. */
  readonly users?: number;
  /** These run whatever they cost. Default: all that suit the graph, but `paper` and `exact` only where they are quick. */
  readonly methods?: readonly Method[];
  /** Default: one is tuned on the edges that are not held out. */
  readonly ranker?: Ranker;
  /** For `hitting`, `general` and `tuned`. Default 0. */
  readonly variety?: number;
  readonly progress?: (step: string) => void;
}

export interface Result extends Marks {
  readonly method: Method;
  /** Null for the baselines. */
  readonly horizon: number | null;
  readonly millisecondsPerUser: number;
}

/** What one setting of `variety` does to the given ranker, or else to `general`. */
export interface VarietyPoint extends Pick<Marks, "recall" | "popularShare" | "coverage"> {
  readonly variety: number;
}

export interface Evaluation {
  /** The version of this JSON layout. */
  readonly version: 1;
  readonly nodes: number;
  readonly edges: number;
  readonly directed: boolean;
  readonly split: SplitKind;
  readonly seed: number;
  readonly hiddenEdges: number;
  readonly users: number;
  readonly k: number;
  /** What `popularShare` is for the hidden friends themselves. */
  readonly hiddenPopularShare: number;
  readonly results: readonly Result[];
  /** Empty if neither `general` nor a given ranker was run. */
  readonly varieties: readonly VarietyPoint[];
  /** What was sampled, skipped or chosen. */
  readonly notes: readonly string[];
}

/** The most edge visits for `paper` or `exact` unless --methods names them. A count, unlike a time, is the same on every machine. */
const MOST_VISITS = 4e9;
const VARIETIES = [0, 0.25, 0.5, 0.75, 1];
/** PageRank reads every edge for every user, so users × edges is held to this. */
const USER_EDGES = 2.5e8;

export async function evaluate(graph: Graph, options: EvaluateOptions): Promise<Evaluation> {
  const { k, holdout, seed, split: by = "random" } = options;
  checkRanker(options.ranker, graph.directed);
  const unsuited = options.methods?.find((method) => FOR_FOLLOWS.includes(method) && !graph.directed);
  if (unsuited)
    throw new InputError(`the method ${unsuited} is for follows. Add --directed, or leave it out.`);
  if ((options.range ?? options.hops) !== undefined && options.methods?.includes("paper") === false)
    throw new InputError("--range and --hops apply to the method paper only. Add it to --methods.");
  const random = seededRandom(seed);
  const split = holdOut(graph, holdout, random, by);
  if (split.hiddenEdges === 0 || split.known.edgeCount === 0) {
    throw new InputError(
      by === "time"
        ? "a split by time leaves no later edge between earlier nodes. Raise --holdout, or use --split random."
        : `the graph has too few edges (${graph.edgeCount}) to hold out some and keep others.`,
    );
  }
  const users = options.users ?? Math.max(100, Math.min(1000, Math.floor(USER_EDGES / graph.edgeCount)));
  const trial = setTrial(graph, split, { users, k, seed }, random);
  const { questions } = trial;
  const contest = new Contest(trial, options);
  if (questions.length < split.users.length) {
    const sample = `${thousands(questions.length)} of the ${thousands(split.users.length)}`;
    contest.notes.push(`Sampled ${sample} users with a hidden friend; --users changes that.`);
  }
  const unasked = graph.edgeCount - split.known.edgeCount - split.hiddenEdges;
  if (by === "time" && unasked > 0) {
    contest.notes.push(
      `${thousands(unasked)} later edges are not counted, because one of their ends had no earlier edge.`,
    );
  }
  if (by === "random" && timeScaleOf(graph) !== null) {
    contest.notes.push(
      "The edges have times. A random split flatters tuning, and general is judged without the times here. --split time asks who becomes friends next.",
    );
  }
  await contest.run();
  return {
    version: 1,
    nodes: graph.nodeCount,
    edges: graph.edgeCount,
    directed: graph.directed,
    split: by,
    seed,
    hiddenEdges: split.hiddenEdges,
    users: questions.length,
    k,
    hiddenPopularShare: popularShare(
      split.known,
      questions.map(({ hidden }) => hidden),
    ),
    results: contest.results,
    varieties: contest.varieties,
    notes: contest.notes,
  };
}

/** Runs the methods. It is given only the known graph to choose and to tune with. */
class Contest {
  readonly results: Result[] = [];
  readonly varieties: VarietyPoint[] = [];
  readonly notes: string[] = [];
  #timeless?: Trial;
  readonly #gains = new Map<number, ProbeGains>();

  constructor(
    private readonly trial: Trial,
    private readonly options: EvaluateOptions,
  ) {}

  async run(): Promise<void> {
    const { trial } = this;
    const { methods, split, range, hops, ranker: given } = this.options;
    const { directed } = trial.known;
    const suits = (method: Method): boolean =>
      method === "popular" ? split === "newcomers" : directed || !FOR_FOLLOWS.includes(method);
    const wanted = (method: Method): boolean => methods?.includes(method) ?? suits(method);
    const horizons = new Set<number>();
    for (const asked of this.options.horizons ?? [given?.horizon ?? defaultHorizon(directed)])
      horizons.add(asked === "auto" ? await this.#choose() : asked);
    const shortest = Math.min(...horizons);
    if (range !== undefined && !(range > 0 && range < shortest))
      throw new InputError(`--range must be above 0 and below the horizon ${shortest}, not ${range}.`);
    if ((range ?? hops) !== undefined)
      this.notes.push(`The settings of paper are T′ = ${range ?? "the default"} and p = ${hops ?? 1}.`);
    for (const horizon of horizons) {
      for (const method of BY_HORIZON.filter(wanted)) {
        if (method === "commute" || method === "hitting") {
          await this.#enter(method, horizon, () => this.#local(horizon, method));
        } else if (this.#affordable(method, horizon)) {
          await this.#enter(method, horizon, () =>
            method === "paper" ? runPaper(trial, { horizon, range, hops }) : runExact(trial, horizon),
          );
        }
      }
    }
    if (wanted("general")) {
      await this.#enter("general", GENERAL.horizon, () => this.#local(GENERAL.horizon, GENERAL));
      if (!given) await this.#tryVarieties(GENERAL);
    }
    if (wanted("tuned")) {
      const ranker = await this.#ranker(this.options.horizons ? [...horizons][0] : "auto");
      await this.#enter("tuned", ranker.horizon, () => this.#local(ranker.horizon, ranker));
      if (given) await this.#tryVarieties(given);
    }
    for (const method of BASELINE_NAMES.filter(wanted)) {
      await this.#enter(method, null, () => runBaseline(trial, BASELINES[method]));
    }
  }

  async #enter(method: Method, horizon: number | null, run: () => Run | Promise<Run>): Promise<void> {
    this.options.progress?.(horizon === null ? method : `${method} at horizon ${horizon}`);
    const { answers, millisecondsPerUser } = await run();
    this.results.push({ method, horizon, ...mark(this.trial, answers), millisecondsPerUser });
  }

  #local(horizon: number, order: "commute" | "hitting" | Ranker): Promise<Run> {
    const gains = this.#gains.get(horizon) ?? probeGains(this.trial, horizon);
    this.#gains.set(horizon, gains);
    const { threads, variety } = this.options;
    return runLocal(this.#trialFor(order), { horizon, threads, gains, order, variety });
  }

  /** With times, `general` looks for the next friends. Only a split by time asks for those. */
  #trialFor(order: string | Ranker): Trial {
    if (typeof order === "string" || builtInOf(order) !== "general" || this.options.split === "time")
      return this.trial;
    this.#timeless ??= { ...this.trial, known: withoutTimes(this.trial.known) };
    return this.#timeless;
  }

  async #tryVarieties(ranker: Ranker): Promise<void> {
    const { k, threads, progress } = this.options;
    const trial = this.#trialFor(ranker);
    const users = trial.questions.map(({ user }) => user);
    for (const variety of VARIETIES) {
      progress?.(`variety ${variety}`);
      const found = await suggestTo(trial.known, users, {
        ranker,
        variety,
        horizon: ranker.horizon,
        length: k,
        threads,
      });
      this.varieties.push({
        variety,
        ...markLists(
          trial,
          found.map(({ nodes }) => nodes),
        ),
      });
    }
  }

  async #choose(): Promise<number> {
    const { k, seed, threads, progress } = this.options;
    progress?.("choosing the horizon");
    const choice = { k, threads, seed: seed + 1, measure: "hitting" } as const;
    const { horizon, reason } = await chooseHorizon({ graph: this.trial.known }, choice);
    this.notes.push(reason);
    return horizon;
  }

  async #ranker(horizon: number | "auto"): Promise<Ranker> {
    const { k, seed, threads, split = "random", progress, ranker } = this.options;
    if (ranker) {
      if (!builtInOf(ranker))
        this.notes.push(
          "The ranker was given. If it was tuned on this graph it has seen the hidden edges, which can flatter it.",
        );
      return ranker;
    }
    const tuning = await tune(this.trial.known, { horizon, k, seed: seed + 1, threads, split, progress });
    this.notes.push(
      `Tuning saw none of the hidden edges, and was validated on a split of its own. ${tuning.verdict}`,
    );
    return tuning.ranker;
  }

  #affordable(method: "paper" | "exact", horizon: number): boolean {
    const { methods, range, hops } = this.options;
    if (methods) return true;
    const { known } = this.trial;
    const visits =
      method === "exact" ? exactVisits(known, horizon) : paperVisits(known, { horizon, range, hops });
    if (visits <= MOST_VISITS) return true;
    this.notes.push(
      `Skipped ${method} at horizon ${horizon}: it works through all nodes, in over ` +
        `${MOST_VISITS / 1e9} billion edge visits. --methods ${method} runs it anyway.`,
    );
    return false;
  }
}

function exactVisits({ nodeCount, edgeCount }: Graph, horizon: number): number {
  return nodeCount * (2 * edgeCount + nodeCount) * (horizon - 1);
}

/**
 * Estimates the work of all AP-sets, as far as `MOST_VISITS`. A few hubs can cost more than all
 * others, so it samples the half with fewer friends, then the lower half of the rest, and so on.
 */
function paperVisits({ adjacency }: Graph, settings: ApSetSettings): number {
  const { size, count } = adjacency;
  const hubsFirst = new Int32Array(size).map((_, u) => u).sort((a, b) => count[b] - count[a]);
  const builder = new ApSetBuilder(adjacency, settings);
  let total = 0;
  for (let end = size; end > 0; end >>= 1) {
    const stride = Math.ceil((end - (end >> 1)) / 16);
    for (let at = end >> 1; at < end && total <= MOST_VISITS; at += stride) {
      const before = builder.visits;
      builder.build(hubsFirst[at], (MOST_VISITS - total) / stride);
      total += stride * (builder.visits - before);
    }
  }
  return total;
}
