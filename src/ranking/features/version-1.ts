/** The features of ranker files of version 1. Those files depend on every formula here staying as it is. */
import type { Graph } from "../../graph/graph.js";
import type { Candidate } from "../../proximity/types.js";
import { log } from "./feature-set.js";
import { Neighborhood } from "./version-1-neighborhood.js";

/** In the order in which `describeVersion1` writes them. Most are logarithms or shares. */
export const VERSION_1_FEATURES: readonly string[] = [
  "gain",
  "gainOverBest",
  "position",
  "twoStepShare",
  "threeStepShare",
  "fourStepShare",
  "ownFriends",
  "ownClustering",
  "friends",
  "friendsGap",
  "mutuals",
  "noMutuals",
  "mutualsOverOwnFriends",
  "mutualsOverFriends",
  "candidateTies",
  "candidateTiesOverFriends",
  "lookalikeTies",
  "adamicAdar",
  "resourceAllocation",
  "smallestMutual",
  "tiesAmongMutuals",
  "communityAllocation",
  "outwardAllocation",
  "unsharedAllocation",
  "ownCircleShared",
  "bestOwnCircleShared",
  "otherCircleShared",
  "mutualCloseness",
  "secondCircle",
];

/** One row of `VERSION_1_FEATURES` per candidate. Candidates come nearest first, and all nodes are in the graph. */
export function describeVersion1(
  graph: Graph,
  source: number,
  candidates: readonly Candidate[],
): Float32Array {
  const indexes = candidates.map(({ id }) => graph.indexOf(id));
  const around = new Neighborhood(graph, source, indexes);
  const { firstCandidate, degree, toFriends, toCandidates } = around;
  const own = Math.max(1, graph.adjacency.count[source]);
  let ownTies = 0;
  for (let friend = 0; friend < firstCandidate; friend++) ownTies += toFriends[friend];

  const rows = new Float32Array(candidates.length * VERSION_1_FEATURES.length);
  candidates.forEach(({ gain, shares }, i) => {
    const place = firstCandidate + i;
    const friends = Math.max(1, degree[place]);
    const mutuals = toFriends[place];
    const total = shares.reduce((sum, share) => sum + share, Number.MIN_VALUE);
    let at = i * VERSION_1_FEATURES.length;
    around.linked(place);
    rows[at++] = log(gain, 1e-6);
    rows[at++] = log(gain, 1e-6) - log(candidates[0].gain, 1e-6);
    rows[at++] = log(i, 1);
    for (let steps = 2; steps <= 4; steps++) rows[at++] = (shares[steps - 1] ?? 0) / total;
    rows[at++] = Math.log(own);
    rows[at++] = Math.sqrt(ownTies) / own;
    rows[at++] = Math.log(friends);
    rows[at++] = Math.abs(Math.log(friends / own));
    rows[at++] = log(mutuals, 1);
    rows[at++] = mutuals === 0 ? 1 : 0;
    rows[at++] = Math.sqrt(mutuals / own);
    rows[at++] = Math.sqrt(mutuals / friends);
    rows[at++] = log(toCandidates[place], 1);
    rows[at++] = Math.sqrt(toCandidates[place] / friends);
    rows[at++] = log(lookalikeTies(around, place, own), 0.05);
    describeMutuals(around, place, own, rows.subarray(at));
  });
  return rows;
}

/** Σ over the candidates linked to this one, of the cosine between their friends and the person's. */
function lookalikeTies(around: Neighborhood, place: number, own: number): number {
  const { found, degree, toFriends, toCandidates } = around;
  let sum = 0;
  for (let i = toFriends[place], end = i + toCandidates[place]; i < end; i++) {
    sum += toFriends[found[i]] / Math.sqrt(own * degree[found[i]]);
  }
  return sum;
}

/** The features from `adamicAdar` on: sums over the mutual friends, each weighed by how much it says. */
function describeMutuals(around: Neighborhood, place: number, own: number, row: Float32Array): void {
  const { found, degree, toFriends, toCandidates } = around;
  const mutuals = toFriends[place];
  let adamicAdar = 0;
  let allocation = 0;
  let largestAllocation = 0;
  let ties = 0;
  let community = 0;
  let outward = 0;
  let unshared = 0;
  let ownCircle = 0;
  let bestOwnCircle = 0;
  let otherCircle = 0;
  let closeness = 0;
  let secondCircle = 0;
  for (let i = 0; i < mutuals; i++) {
    const mutual = found[i];
    const friends = degree[mutual];
    const inner = around.shared(mutual, place, "friends");
    const outer = around.shared(mutual, place, "candidates");
    adamicAdar += 1 / Math.log(friends + 1);
    allocation += 1 / friends;
    largestAllocation = Math.max(largestAllocation, 1 / friends);
    ties += inner;
    community += (1 + inner) / Math.max(1, friends - 1 - inner);
    outward += 1 / Math.max(1, friends - 1 - toFriends[mutual]);
    unshared += 1 / Math.max(1, friends - 1 - toFriends[mutual] - outer);
    const circleShared = (1 + inner) / (1 + toFriends[mutual]);
    ownCircle += circleShared;
    bestOwnCircle = Math.max(bestOwnCircle, circleShared);
    otherCircle += (1 + inner) / (1 + inner + outer);
    closeness += (1 + toFriends[mutual]) / Math.sqrt(own * friends);
    secondCircle += outer / Math.max(1, toCandidates[mutual]);
  }
  const each = 1 / Math.max(1, mutuals);
  row[0] = log(adamicAdar, 0.1);
  row[1] = log(allocation, 0.003);
  row[2] = log(largestAllocation, 0.003);
  row[3] = ties / Math.max(1, mutuals * (mutuals - 1));
  row[4] = log(community, 0.003);
  row[5] = log(outward, 0.003);
  row[6] = log(unshared, 0.003);
  row[7] = ownCircle * each;
  row[8] = bestOwnCircle;
  row[9] = otherCircle * each;
  row[10] = closeness * each;
  row[11] = secondCircle * each;
}
