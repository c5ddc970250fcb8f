/**
 * Chooses how far a block spreads. Mass left on the boundary adds to a node's upper gain in proportion
 * to its degree, so thresholds are made to cover the degrees up to some limit, and the hubs above it are
 * pulled instead. Any choice here gives true bounds; a poor one only costs time.
 */
import type { GraphImage } from "./graph-image.js";

/** The share of a list's floor that the boundary may add to a covered node, by the depth of its pull. */
const FLOOR_SHARES = [0.7, 0.4, 0.2];
/** The share of the slack that it may add to an ordinary node at depth 2. */
const SLACK_SHARE = 1;
/** What a push really costs, in pulled edges, per edge that its threshold would allow. */
const PUSH_COST = 0.3;
/** What depth 2 costs per edge of a hub, in units of the graph's mean number of friends. */
const DEEPENING_COST = 4;

/** What ρ at a level adds to a score, if the last `depth` steps are exact. */
function levelWeight(horizon: number, level: number, depth: number): number {
  const steps = Math.max(0, horizon - 1 - level - depth);
  return (steps * (steps + 1)) / 2;
}

/** A level costs about 1 ÷ its threshold, so an allowance is best split by the roots of the levels' weights. */
function split(allowance: number, horizon: number, depth: number): number[] {
  const roots = Array.from({ length: horizon - 1 }, (_, level) =>
    Math.sqrt(levelWeight(horizon, level, depth)),
  );
  const sum = roots.slice(2).reduce((total, root) => total + root, 0);
  return roots.map((root) => (root === 0 ? Number.POSITIVE_INFINITY : allowance / (root * sum)));
}

export class Thresholds {
  /** By depth, the largest degree that is covered. */
  readonly covered = [0, 0, 0];
  readonly #image: GraphImage;
  /** By depth and level, in units of floor ÷ degree. */
  readonly #shares: number[][];
  readonly #slackShares: number[];

  constructor(image: GraphImage, horizon: number, slack: number) {
    this.#image = image;
    this.#shares = FLOOR_SHARES.map((share, depth) => split(share, horizon, depth));
    this.#slackShares = split(SLACK_SHARE * slack, horizon, 2);
  }

  /** Balances pushes against pulls for a block whose lanes have these floors. */
  plan(floors: Float32Array): void {
    const { hubEdges, meanWeight, largestDegree, entries, size } = this.#image;
    let inverseFloors = 0;
    for (const floor of floors) if (floor > 0) inverseFloors += 1 / floor;
    for (const depth of [0, 1]) {
      const shares = this.#shares[depth].slice(2);
      const pullCost = depth === 0 ? 1 : (DEEPENING_COST * entries) / size;
      let least = Number.POSITIVE_INFINITY;
      for (const [degree, edgesAbove] of hubEdges) {
        const allowed = (PUSH_COST * inverseFloors * degree) / meanWeight;
        let cost = Math.min(pullCost * edgesAbove, 2 * entries);
        // However low its threshold, a level pushes each edge once.
        for (const share of shares) cost += Math.min(allowed / share, entries);
        if (cost >= least) continue;
        least = cost;
        this.covered[depth] = degree;
      }
    }
    this.covered[2] = largestDegree;
  }

  /** `inbound` is the lane's own degree if the way back counts, else 0. */
  at(level: number, floor: number, inbound: number): number {
    const { covered } = this;
    let least = this.#slackShares[level] / (covered[0] + inbound);
    for (let depth = 0; depth < 3; depth++)
      least = Math.min(least, this.#shares[depth][level] / (covered[depth] + inbound));
    return floor * least;
  }
}
