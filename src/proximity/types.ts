/** `commute` is the round trip; `hitting` is the way from the node to its neighbor. */
export type Measure = "commute" | "hitting";

/** A true interval around a truncated hitting or commute time. */
export interface Bounds {
  /** The paper's optimistic bound. */
  readonly lower: number;
  /** The paper's pessimistic bound. */
  readonly upper: number;
}

export interface Neighbor extends Bounds {
  readonly id: string;
}

export interface NeighborList {
  readonly node: string;
  /** No eligible node left out has more than (1 + ε) times the gain of a listed one. */
  readonly certified: boolean;
  /** The ε that is proven: the one asked for if certified, else the larger one reached, or null for none. */
  readonly epsilon: number | null;
  /** Nearest first; ties by id. */
  readonly neighbors: readonly Neighbor[];
}

export interface SearchSettings {
  /** The length of a list. Default 10. */
  readonly k: number;
  /** The truncation T, from 2 to 16. Default 6. */
  readonly horizon: number;
  /** The slack allowed on the gain. Default 0.1. */
  readonly epsilon: number;
  /** Default `commute`. */
  readonly measure: Measure;
  /** Whether current friends are eligible. Default false. */
  readonly includeFriends: boolean;
  /** Edge visits per node after which `local` stops tightening a full list. Default: no limit. */
  readonly budget?: number;
}

export interface PairBounds {
  readonly commute: Bounds;
  /** From the first node to the second. */
  readonly hitting: Bounds;
  /** From the second node to the first. */
  readonly reverseHitting: Bounds;
}

/** One of a node's nearest eligible nodes by hitting time: the raw material of a suggestion. */
export interface Candidate extends Bounds {
  readonly id: string;
  /** The node at which the search found them. It saves a look-up, but may since have become someone else's. */
  readonly place: number;
  /** Their place among the candidates, and so their row of `shapes`. */
  readonly row: number;
  /** A close lower bound on the hitting gain. `lower` and `upper` bound the commute time. */
  readonly gain: number;
  /** With `byMutuals`: the number of mutual friends, for those who have the most. */
  readonly mutuals?: number;
  /** `shares[t - 1]` is the part of `gain` owed to walks of `t` steps. Empty unless asked for. */
  readonly shares: readonly number[];
}

export interface ApSetSummary {
  /** How many nodes the search tracked. Up to 16 nearby destinations share one set. */
  readonly size: number;
  /** A lower bound on the time to every eligible node that is not listed. */
  readonly outside: number;
  /** The largest mass per unit of degree that was left on the boundary; 0 if none was. */
  readonly threshold: number;
}

/** All that one search finds out about a node. */
export interface Expansion extends NeighborList {
  readonly apSet: ApSetSummary;
  /** The smallest lower gain in a full list, else 0. */
  readonly floor: number;
  /** The drift that the certificate and the bounds outlast. 0 unless the search was `durable`. */
  readonly room: number;
  /** Nearest first by hitting time, and then the further followers likewise. */
  readonly candidates: readonly Candidate[];
  /** If asked for: a row of a ranker's features for each candidate, and then for each 1 if three steps lead there. */
  readonly shapes?: Float32Array;
}

export interface Search extends SearchSettings {
  /** How many candidates to find beside the neighbors. Default 0. */
  readonly candidates?: number;
  /** In a directed graph, up to this many further candidates: the nearest eligible followers. Default 0. */
  readonly followers?: number;
  /** The further candidates are not followers, but those with the most mutual friends. */
  readonly byMutuals?: boolean;
  /** Whether the candidates feed a ranker, so that their far end may be rougher. */
  readonly forRanker?: boolean;
  /** With `forRanker`: whether the candidates must carry `shares`. */
  readonly withShares?: boolean;
  /** Whether the expansion must carry `shapes`. */
  readonly withShapes?: boolean;
  /** Whether the neighbors may be left out, because nobody will look at them. */
  readonly candidatesOnly?: boolean;
  /** Search tighter than ε and widen the bounds by the room gained, so that a cached list outlasts drift. */
  readonly durable?: boolean;
}
