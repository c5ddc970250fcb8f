/** What the shape of the graph says about a pair: their mutual friends, and the paths of three steps. */

import {
  LONGEST_ROW,
  MOST_FRIENDS,
  type Surroundings,
  strideOf,
} from "../../proximity/short/surroundings.js";
import { type FeatureSet, log } from "./feature-set.js";

const SIZES = ["ownFriends", "ownClustering", "friends", "friendsGap", "twoSteps"];
const COUNTS = ["mutuals", "noMutuals", "mutualsOverOwnFriends", "mutualsOverFriends"];
/** A lookalike is a friend of the candidate who shares friends with the person; likeness is their cosine. */
const PATHS = [
  "threeSteps",
  "threeStepsByOverlap",
  "dampedPaths",
  "lookalikes",
  "lookalikesOverFriends",
  "likeness",
  "meanLikeness",
  "bestLikeness",
  "cubedLikeness",
  "closerLookalikes",
  "closerLookalikesOverFriends",
  "likenessInMutuals",
  "strangers",
];
const MUTUALS = [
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
  "bothCirclesShared",
  "mutualCloseness",
  "closenessToBoth",
  "secondCircle",
];

const mutualBits = new Int32Array(MOST_FRIENDS / 32);
/** By mutual friend: its ties to the other mutual friends, then its ties to the candidate's other friends. */
const ties = new Int32Array(2 * MOST_FRIENDS);

/** The places of a candidate's friends that are within the surroundings: the person's own friends, and lookalikes. */
const ownPlaces = new Int32Array(MOST_FRIENDS);
const lookalikePlaces = new Int32Array(LONGEST_ROW);
/** Beside `lookalikePlaces`: how many of the mutual friends each has, and 1 ÷ √ of its number of friends. */
const sharedMutuals = new Int32Array(LONGEST_ROW);
const dampings = new Float64Array(LONGEST_ROW);

export const friendFeatures: FeatureSet = {
  names: [...SIZES, ...COUNTS, ...PATHS, ...MUTUALS],
  begin(around) {
    const { count } = around.graph.adjacency;
    const own = Math.max(1, count[around.person]);
    let ownTies = 0;
    for (let place = 1; place <= around.friendEdges.length; place++) ownTies += around.paths[place];
    return (arrival, row, first) => {
      const friends = Math.max(1, count[arrival]);
      around.mutualsOf(arrival, mutualBits);
      const mutuals: number[] = [];
      for (let word = 0; word < around.words; word++) {
        for (let bits = mutualBits[word]; bits !== 0; bits &= bits - 1) {
          const i = 32 * word + 31 - Math.clz32(bits & -bits);
          mutuals.push(i);
          ties[i] = ties[MOST_FRIENDS + i] = 0;
        }
      }
      let at = first;
      row[at++] = Math.log(own);
      row[at++] = Math.sqrt(ownTies) / own;
      row[at++] = Math.log(friends);
      row[at++] = Math.abs(Math.log(friends / own));
      row[at++] = log(around.chance[around.placeOf[arrival]], 1e-4);
      row[at++] = log(mutuals.length, 1);
      row[at++] = mutuals.length === 0 ? 1 : 0;
      row[at++] = Math.sqrt(mutuals.length / own);
      row[at++] = Math.sqrt(mutuals.length / friends);
      describePaths(around, arrival, mutuals.length, row, at);
      describeMutuals(around, arrival, mutuals, row, at + PATHS.length);
    };
  },
};

/** Writes `PATHS`, and counts `ties`. */
function describePaths(
  around: Surroundings,
  arrival: number,
  mutuals: number,
  row: Float32Array,
  first: number,
): void {
  const { start, count, target, degree, weights, weightMask } = around.graph.adjacency;
  const { placeOf, paths, chance, damped } = around;
  const lastFriend = around.friendEdges.length;
  const friends = Math.max(1, count[arrival]);
  const stride = strideOf(friends);
  const perOwn = 1 / Math.sqrt(Math.max(1, count[around.person]));
  let threeSteps = 0;
  let byOverlap = 0;
  let dampedPaths = 0;
  let lookalikes = 0;
  let likeness = 0;
  let best = 0;
  let cubed = 0;
  let closer = 0;
  let own = 0;
  for (let at = start[arrival], end = at + count[arrival]; at < end; at += stride) {
    const node = target[at];
    const place = placeOf[node];
    if (place === 0) continue;
    const step = (chance[place] * weights[at & weightMask]) / degree[node];
    const damping = 1 / Math.sqrt(count[node]);
    threeSteps += step;
    dampedPaths += damped[place] * damping;
    if (place <= lastFriend) {
      ownPlaces[own++] = place;
      continue;
    }
    const cosine = paths[place] * perOwn * damping;
    byOverlap += step * paths[place];
    lookalikePlaces[lookalikes] = place;
    dampings[lookalikes++] = damping;
    likeness += cosine;
    best = Math.max(best, cosine);
    cubed += cosine * cosine * cosine;
    closer += +(paths[place] >= mutuals);
  }
  let inMutuals = 0;
  if (mutuals > 0) {
    countTies(around, ownPlaces, own, 0, stride);
    countTies(around, lookalikePlaces, lookalikes, MOST_FRIENDS, stride);
    for (let i = 0; i < lookalikes; i++)
      inMutuals += sharedMutuals[i] * sharedMutuals[i] * dampings[i] * dampings[i];
  }
  let at = first;
  row[at++] = log(stride * threeSteps, 1e-5);
  row[at++] = log(stride * byOverlap, 1e-5);
  row[at++] = log(stride * dampedPaths, 0.01);
  row[at++] = log(stride * lookalikes, 1);
  row[at++] = Math.sqrt((stride * lookalikes) / friends);
  row[at++] = log(stride * likeness, 0.05);
  row[at++] = likeness / Math.max(1, lookalikes);
  row[at++] = best;
  row[at++] = log(stride * cubed, 0.001);
  row[at++] = log(stride * closer, 1);
  row[at++] = (stride * closer) / friends;
  row[at++] = log((stride * inMutuals * perOwn) / Math.sqrt(friends), 0.01);
  row[at++] = log(Math.max(0, friends - mutuals - stride * lookalikes), 1);
}

/** Four words hold 32 counters of four bits each. */
const NIBBLE_LIMIT = 15;
const counters = new Int32Array(4);

/**
 * Adds `stride` to `ties[first + i]` for each of the places that mutual friend `i` leads to, and fills
 * `sharedMutuals`. It counts for 32 friends at once, since on a dense graph most places have many.
 */
function countTies(
  { through, words }: Surroundings,
  places: Int32Array,
  length: number,
  first: number,
  stride: number,
): void {
  const shared = sharedMutuals;
  for (let i = 0; i < length; i++) shared[i] = 0;
  for (let word = 0; word < words; word++) {
    const mask = mutualBits[word];
    for (let i = 0; mask !== 0 && i < length; ) {
      let a = 0;
      let b = 0;
      let c = 0;
      let d = 0;
      for (const end = Math.min(length, i + NIBBLE_LIMIT); i < end; i++) {
        const bits = through[places[i] * words + word] & mask;
        const inA = bits & 0x11111111;
        const inB = (bits >>> 1) & 0x11111111;
        const inC = (bits >>> 2) & 0x11111111;
        const inD = (bits >>> 3) & 0x11111111;
        a = (a + inA) | 0;
        b = (b + inB) | 0;
        c = (c + inC) | 0;
        d = (d + inD) | 0;
        const nibbles = (inA + inB + inC + inD) | 0;
        shared[i] =
          (shared[i] + (Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24)) | 0;
      }
      counters[0] = a;
      counters[1] = b;
      counters[2] = c;
      counters[3] = d;
      for (let bits = mask; bits !== 0; bits &= bits - 1) {
        const bit = 31 - Math.clz32(bits & -bits);
        ties[first + 32 * word + bit] += stride * ((counters[bit & 3] >>> (bit & 28)) & 15);
      }
    }
  }
}

/** Writes `MUTUALS`: sums over the mutual friends, each weighed by how much it says. */
function describeMutuals(
  { graph, person, nodes, paths }: Surroundings,
  arrival: number,
  mutuals: readonly number[],
  row: Float32Array,
  first: number,
): void {
  const { count } = graph.adjacency;
  let adamicAdar = 0;
  let allocation = 0;
  let largestAllocation = 0;
  let tiesAmong = 0;
  let community = 0;
  let outward = 0;
  let unshared = 0;
  let ownCircle = 0;
  let bestOwnCircle = 0;
  let otherCircle = 0;
  let bothCircles = 0;
  let toPerson = 0;
  let toBoth = 0;
  let secondCircle = 0;
  for (const i of mutuals) {
    const friends = count[nodes[i + 1]];
    const withPerson = paths[i + 1];
    const inner = Math.min(ties[i], withPerson);
    const outer = Math.min(ties[MOST_FRIENDS + i], friends);
    const ownShare = (1 + inner) / (1 + withPerson);
    const otherShare = (1 + inner) / (1 + inner + outer);
    const closeness = (1 + withPerson) / Math.sqrt(count[person] * friends);
    adamicAdar += 1 / Math.log(friends + 1);
    allocation += 1 / friends;
    largestAllocation = Math.max(largestAllocation, 1 / friends);
    tiesAmong += inner;
    community += (1 + inner) / Math.max(1, friends - 1 - inner);
    outward += 1 / Math.max(1, friends - 1 - withPerson);
    unshared += 1 / Math.max(1, friends - 1 - withPerson - outer);
    ownCircle += ownShare;
    bestOwnCircle = Math.max(bestOwnCircle, ownShare);
    otherCircle += otherShare;
    bothCircles += (ownShare * otherShare) / Math.sqrt(friends);
    toPerson += closeness;
    toBoth += (closeness * (1 + inner + outer)) / Math.sqrt(count[arrival] * friends);
    secondCircle += outer / Math.max(1, outer, friends - 2 - withPerson);
  }
  const each = 1 / Math.max(1, mutuals.length);
  let at = first;
  row[at++] = log(adamicAdar, 0.1);
  row[at++] = log(allocation, 0.003);
  row[at++] = log(largestAllocation, 0.003);
  row[at++] = (tiesAmong * each) / Math.max(1, mutuals.length - 1);
  row[at++] = log(community, 0.003);
  row[at++] = log(outward, 0.003);
  row[at++] = log(unshared, 0.003);
  row[at++] = ownCircle * each;
  row[at++] = bestOwnCircle;
  row[at++] = otherCircle * each;
  row[at++] = log(bothCircles, 0.01);
  row[at++] = toPerson * each;
  row[at++] = log(toBoth, 0.01);
  row[at++] = secondCircle * each;
}
