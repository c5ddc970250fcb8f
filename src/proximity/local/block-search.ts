/** Drives the kernel through one attempt at a block of up to 16 nodes. */
import type { Finding } from "./finding.js";
import type { GraphImage } from "./graph-image.js";
import { type Kernel, NEIGHBORS, SUGGESTIONS } from "./kernel.js";
import { LANES } from "./layout.js";
import { ListReader } from "./list-reader.js";
import type { Request } from "./request.js";
import { Thresholds } from "./thresholds.js";
import { losesNoWalk, returnPlan, rounding, slackOf, underflow } from "./tolerances.js";

const BOTH_LISTS = 0x10001;
/** A ranker reorders its candidates anyway, so the last of them need not be the right ones. */
const RANKER_SLACK = 0.5;
/** While the AP-set is this small, spreading everything is cheaper than deciding what to spread. */
const SMALL_AP_SET = 48;
/** About how much a floor rises with each further level. */
const GROWTH = 1.4;
/** Pushing this share of the edges costs as much as pulling them all, unless they are so few that they are cached. */
const PUSHED_SHARE = 1 / 3;
const ALWAYS_PUSHED = 4096;
/** The y that a node without a slot may be dropped with, as a share of its level's threshold. Level 2's is discounted. */
const DROPPED_SHARE = 0.3;
const DROPPED_SHARE_AT_2 = 1;
/** Under this slack the shares shrink with it, since no pull wins back what was dropped, and a retry costs more. */
const FULL_DROP_SLACK = 0.1;
/** A node with more than this many times the mean degree is dropped by its mass instead of its y. */
const ORDINARY_DEGREE = 2;

/** `plain` gives every touched node a slot. `dropping` and `one-lane` suit dense graphs; see the kernel's files. */
export type Walk = "plain" | "dropping" | "one-lane";

/** How many nodes a walk takes at once. */
export const LANES_OF: Record<Walk, number> = { plain: LANES, dropping: LANES - 1, "one-lane": 1 };

interface Ranking {
  readonly list: number;
  readonly length: number;
  readonly commute: number;
  readonly slack: number;
  readonly thresholds: Thresholds;
  /** Each lane's optimistic floor so far. */
  readonly floors: Float32Array;
}

interface Attempt {
  readonly finding: Finding;
  /** `short`: fewer than k were found. `stuck`: a lower threshold would not help. */
  readonly outcome: "done" | "short" | "loose" | "stuck";
}

export class BlockSearch {
  /** Edge visits of all attempts. */
  work = 0;
  readonly #kernel: Kernel;
  readonly #image: GraphImage;
  readonly #request: Request;
  readonly #rankings: Ranking[];
  readonly #underflow: number;
  readonly #reader: ListReader;
  /** Where few are eligible, short lists are too common and their walks too long to leave them to float64. */
  readonly #provesShortLists: boolean;
  #walk: Walk = "plain";
  #lanes = 0;
  /** The level that the floors were last estimated at, or 0. */
  #floorsLevel = 0;

  constructor(kernel: Kernel, image: GraphImage, request: Request) {
    const { search } = request;
    this.#kernel = kernel;
    this.#image = image;
    this.#request = request;
    this.#underflow = underflow(image, search.horizon);
    this.#reader = new ListReader(kernel, request, this.#underflow);
    const ranking = (list: number, length: number, commute: boolean, slack: number): Ranking => {
      const thresholds = new Thresholds(image, search.horizon, slack);
      return { list, length, commute: +commute, slack, thresholds, floors: new Float32Array(LANES) };
    };
    this.#rankings = [ranking(NEIGHBORS, search.k, search.measure === "commute", slackOf(search))];
    if (search.candidates) {
      const slack = search.forRanker ? Math.max(RANKER_SLACK, search.epsilon) : search.epsilon;
      this.#rankings.push(ranking(SUGGESTIONS, search.candidates, false, slack));
    }
    kernel.useGraph(image);
    kernel.filter = request.filter;
    this.#provesShortLists =
      (image.isDivided || request.filter.length > 0) && losesNoWalk(image, search.horizon);
  }

  /**
   * Searches the request's nodes at `indexes`, with all thresholds multiplied by `tightness` and about
   * `budget` edge visits per node. Returns undefined if their AP-set does not fit the scratch.
   */
  attempt(indexes: readonly number[], tightness: number, budget: number, walk: Walk): Attempt[] | undefined {
    this.#useWalk(walk);
    const { call } = this.#kernel;
    const workLimit = budget * indexes.length;
    // Spreading every node would overrun a budget.
    const mostPushed = Number.isFinite(budget)
      ? Number.POSITIVE_INFINITY
      : Math.max(ALWAYS_PUSHED, PUSHED_SHARE * this.#image.entries);
    this.#begin(indexes);
    for (let level = 0; level < this.#request.search.horizon - 1; level++) {
      this.#setThresholds(level, tightness, workLimit);
      call.spread(level, mostPushed);
      if (walk === "dropping") this.#setDropLimits(level + 1, tightness);
      call.finishLevel(level + 1);
    }
    call.score(this.#request.search.horizon - 1, 0);
    const attempts = call.overflowed.value ? undefined : this.#conclude(indexes, workLimit);
    this.work += call.work.value;
    call.clear();
    return attempts;
  }

  #useWalk(walk: Walk): void {
    const { search, filter } = this.#request;
    const { returnStamp, meanWeight, entries, size } = this.#image;
    const { steps, threshold } = returnPlan(search);
    const isOneLane = walk === "one-lane";
    const error = rounding(this.#image, search.horizon, isOneLane);
    this.#walk = walk;
    this.#kernel.call.useSearch(search.horizon, error, returnStamp, steps, threshold, +(filter.length > 0));
    this.#kernel.call.useWalk(
      +isOneLane,
      +(walk === "dropping"),
      (ORDINARY_DEGREE * meanWeight * entries) / size,
    );
  }

  #begin(indexes: readonly number[]): void {
    const { call, sources, segments } = this.#kernel;
    const { positions, barred, search } = this.#request;
    this.#lanes = indexes.length;
    this.#floorsLevel = 0;
    for (const { floors } of this.#rankings) floors.fill(0);
    segments.fill(1);
    indexes.forEach((index, lane) => {
      sources[lane] = positions[index];
      segments[lane] = this.#request.segments[index];
    });
    call.begin(indexes.length);
    indexes.forEach((index, lane) => {
      call.barFriends(lane, search.includeFriends ? 0x10000 : BOTH_LISTS);
      for (const position of barred.get(positions[index]) ?? []) call.bar(lane, position, BOTH_LISTS);
    });
  }

  /** Fills the kernel's lists by optimistic score. Scores only grow, so the last floors still hold. */
  #seed({ list, length, commute, floors }: Ranking): void {
    const { call, floor } = this.#kernel;
    call.rankBy(list, length, commute);
    for (let lane = 0; lane < LANES; lane++) floor[lane] = floors[lane] * 0.999;
    call.seed();
    floors.set(floor);
  }

  /** A lane whose list is not full yet has the floor 0, and so spreads everything. */
  #setThresholds(level: number, tightness: number, workLimit: number): void {
    const { call, threshold } = this.#kernel;
    threshold.fill(0);
    if (this.#walk === "dropping") threshold[LANES - 1] = Number.POSITIVE_INFINITY;
    if (level < 2 || tightness === 0 || (this.#walk !== "one-lane" && call.slotCount.value < SMALL_AP_SET))
      return;
    if (this.#needsFloors(level)) this.#estimateFloors(level);
    // A lane pushes at most 1 ÷ threshold units of degree per level.
    const levelsLeft = this.#request.search.horizon - 1 - level;
    const visitsLeft = Math.max(1e-3, (workLimit - call.work.value) / this.#lanes / levelsLeft);
    const affordable = 1 / (visitsLeft * this.#image.meanWeight);
    for (let lane = 0; lane < this.#lanes; lane++) {
      const least = tightness * this.#thresholdOf(lane, level);
      threshold[lane] = this.#rankings[0].floors[lane] > 0 ? Math.max(least, affordable) : least;
    }
  }

  #thresholdOf(lane: number, level: number): number {
    const { sources, degrees } = this.#kernel;
    let least = Number.POSITIVE_INFINITY;
    for (const { floors, thresholds, commute } of this.#rankings) {
      least = Math.min(least, thresholds.at(level, floors[lane], commute * degrees[sources[lane]]));
    }
    return least * GROWTH ** (level - this.#floorsLevel);
  }

  /** Level 2 is not complete yet, so its floors are a first guess, and are estimated again. */
  #setDropLimits(level: number, tightness: number): void {
    const { dropLimit } = this.#kernel;
    dropLimit.fill(0)[LANES - 1] = Number.POSITIVE_INFINITY;
    if (level < 2) return;
    const isGuess = this.#floorsLevel === 0;
    if (isGuess) this.#estimateFloors(level, true);
    const scale = tightness * Math.min(1, this.#rankings[0].slack / FULL_DROP_SLACK);
    const share = scale * (level === 2 ? DROPPED_SHARE_AT_2 : DROPPED_SHARE);
    const spreadLevel = Math.min(level, this.#request.search.horizon - 2);
    for (let lane = 0; lane < this.#lanes; lane++)
      dropLimit[lane] = share * this.#thresholdOf(lane, spreadLevel);
    if (isGuess) this.#floorsLevel = 0;
  }

  /** An estimate reads the whole AP-set, so the last and largest levels go by an earlier one. */
  #needsFloors(level: number): boolean {
    if (this.#floorsLevel === 0) return true;
    if (level >= this.#floorsLevel + 2 && level < this.#request.search.horizon - 3) return true;
    return this.#rankings.some(({ floors }) => floors.subarray(0, this.#lanes).includes(0));
  }

  #estimateFloors(level: number, isPartial = false): void {
    this.#kernel.call.score(level, +isPartial);
    for (const ranking of this.#rankings) {
      this.#seed(ranking);
      if (this.#floorsLevel === 0) ranking.thresholds.plan(ranking.floors);
    }
    this.#floorsLevel = level;
  }

  /** Leaves the ranking's lists in the kernel, and returns the lanes that missed its slack. */
  #rank(ranking: Ranking, workLimit: number): number {
    const { call } = this.#kernel;
    this.#seed(ranking);
    call.screen(0.98 * ranking.slack, ranking.thresholds.covered[0] / 2, workLimit);
    if (call.overflowed.value) return 0;
    call.select();
    let loose = this.#looseLanes(ranking.slack);
    for (let round = 0; round < 2 && loose !== 0 && call.work.value < workLimit; round++) {
      call.deepen(loose, 0.98 * ranking.slack, round);
      call.select();
      loose = this.#looseLanes(ranking.slack);
    }
    call.sortLists();
    return loose;
  }

  #looseLanes(slack: number): number {
    const { floor, outside } = this.#kernel;
    let lanes = 0;
    for (let lane = 0; lane < this.#lanes; lane++) {
      // The floor may stand a few ties above the smallest lower gain of the list.
      const least = floor[lane] * (1 - 2e-5) - this.#underflow;
      if (floor[lane] > 0 && (1 + slack) * least < outside[lane] + this.#underflow) lanes |= 1 << lane;
    }
    return lanes;
  }

  #conclude(indexes: readonly number[], workLimit: number): Attempt[] | undefined {
    const { call, boundary, listSizes } = this.#kernel;
    const [nearest, suggested] = this.#rankings;
    let loose = this.#rank(nearest, workLimit);
    if (call.overflowed.value) return undefined;
    const outside = this.#kernel.outside.slice();
    const sizes = listSizes.slice();
    const neighbors = this.#reader.neighbors(nearest.length, this.#lanes);
    let candidates: number[][] = [];
    if (suggested) {
      loose |= this.#rank(suggested, workLimit);
      if (!call.overflowed.value) candidates = this.#reader.candidates(suggested.length, this.#lanes);
      if (call.overflowed.value) return undefined;
    }
    const apSetSize = this.#walk === "one-lane" ? call.reachedCount.value : call.slotCount.value - 1;
    return indexes.map((index, lane) => {
      const isShort = sizes[lane] < nearest.length;
      const isComplete = isShort && this.#provesShortLists && outside[lane] === 0 && boundary[lane] === 0;
      const finding = {
        index,
        apSetSize,
        threshold: boundary[lane] * this.#image.scale,
        outside: isComplete ? 0 : outside[lane] + this.#underflow,
        neighbors: neighbors[lane],
        candidates: candidates[lane] ?? [],
      };
      if (isShort && !isComplete) return { finding, outcome: "short" };
      if (((loose >> lane) & 1) === 0) return { finding, outcome: "done" };
      return { finding, outcome: boundary[lane] > 0 ? "loose" : "stuck" };
    });
  }
}
