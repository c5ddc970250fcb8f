// What the shape of the graph says about the surrounded person and one other: their mutual friends, and the paths
// of three steps. ../../ranking/features/friends.ts names these features, in the order in which they are written.
import { countOf, exactDegreeOf, exactWeightAt, f64At, i32At, setF64, setI32, startOf } from "./access";
import { deferred, targets } from "./state";
import {
  CHANCE,
  DAMPED,
  friendCount,
  LONGEST_ROW,
  MOST_FRIENDS,
  NODE,
  PATHS,
  person,
  placeAt,
  placeOf,
  strideOf,
  THROUGH,
  unread,
  words,
} from "./surroundings";

// The scratch, in `deferred`. First the bits of the mutual friends.
/** By mutual friend: its ties to the other mutual friends, then its ties to the candidate's other friends. */
const TIES: usize = MOST_FRIENDS / 8;
const OUTER_TIES: usize = TIES + 4 * MOST_FRIENDS;
/** Four words hold 32 counters of four bits each. */
const COUNTERS: usize = OUTER_TIES + 4 * MOST_FRIENDS;
const MUTUALS: usize = COUNTERS + 16;
/** The places of a candidate's friends that are within the surroundings: the person's own friends, and lookalikes. */
const OWN_PLACES: usize = MUTUALS + 4 * MOST_FRIENDS;
const LOOKALIKES: usize = OWN_PLACES + 4 * MOST_FRIENDS;
/** Beside the lookalikes: how many of the mutual friends each has, and 1 ÷ its number of friends. */
const SHARED: usize = LOOKALIKES + 4 * LONGEST_ROW;
const INVERSES: usize = SHARED + 4 * LONGEST_ROW;
const NIBBLE_LIMIT: i32 = 15;

let written: usize = 0;
let ownTies: f64 = 0;

function write(value: f64): void {
  store<f32>(written, <f32>value);
  written += 4;
}

/** `least` keeps the logarithm of nothing finite. */
function writeLog(value: f64, least: f64): void {
  write(Math.log(value + least));
}

/** The rows are written from `at` on, one after the other. */
export function beginShapes(at: usize): void {
  written = at;
  ownTies = 0;
  for (let place = 1; place <= friendCount; place++) ownTies += load<i32>(placeAt(place), PATHS);
}

/** Sets the bits and the list of the mutual friends, clears their ties, and returns their number. */
function findMutuals(arrival: i32): i32 {
  const record = placeAt(placeOf(arrival));
  for (let word = 0; word < words; word++) setI32(deferred, word, i32At(record + THROUGH, word));
  for (let at = startOf(arrival), end = unread === 0 ? at : at + countOf(arrival); at < end; at++) {
    const i = placeOf(i32At(targets, at)) - 1;
    if (i >= 0 && i < friendCount) setI32(deferred, i >> 5, i32At(deferred, i >> 5) | (1 << i));
  }
  let mutuals = 0;
  for (let word = 0; word < words; word++) {
    for (let bits = i32At(deferred, word); bits !== 0; bits &= bits - 1) {
      const i = 32 * word + ctz(bits);
      setI32(deferred + MUTUALS, mutuals++, i);
      setI32(deferred + TIES, i, 0);
      setI32(deferred + OUTER_TIES, i, 0);
    }
  }
  return mutuals;
}

/**
 * Adds `stride` to `ties[i]` for each of the places that mutual friend `i` leads to, and fills `SHARED`. It
 * counts for 32 friends at once, since on a dense graph most places have many.
 */
function countTies(listed: usize, length: i32, ties: usize, stride: i32): void {
  const shared = deferred + SHARED;
  for (let i = 0; i < length; i++) setI32(shared, i, 0);
  for (let word = 0; word < words; word++) {
    const mask = i32At(deferred, word);
    for (let i = 0; mask !== 0 && i < length; ) {
      let counters = i32x4.splat(0);
      for (const end = min(length, i + NIBBLE_LIMIT); i < end; i++) {
        const bits = i32At(placeAt(i32At(listed, i)) + THROUGH, word) & mask;
        const shifted = i32x4(bits, bits >>> 1, bits >>> 2, bits >>> 3);
        counters = i32x4.add(counters, v128.and(shifted, i32x4.splat(0x11111111)));
        setI32(shared, i, i32At(shared, i) + popcnt(bits));
      }
      v128.store(deferred + COUNTERS, counters);
      for (let bits = mask; bits !== 0; bits &= bits - 1) {
        const bit = ctz(bits);
        const count = (i32At(deferred + COUNTERS, bit & 3) >>> (bit & 28)) & 15;
        setI32(ties, 32 * word + bit, i32At(ties, 32 * word + bit) + stride * count);
      }
    }
  }
}

/** Also counts the ties. */
function writePaths(arrival: i32, mutuals: i32): void {
  const friends = <f64>max(1, countOf(arrival));
  const stride = strideOf(countOf(arrival));
  const perOwn = 1 / sqrt(<f64>max(1, countOf(person)));
  const edges = deferred + SHARED;
  let near = 0;
  for (let at = startOf(arrival), end = at + countOf(arrival); at < end; ) {
    const first = at;
    let picked = 0;
    for (let bit = 1; bit !== 0 && at < end; bit <<= 1, at += stride)
      picked |= select(bit, 0, placeOf(i32At(targets, at)) !== 0);
    for (; picked !== 0; picked &= picked - 1) setI32(edges, near++, first + stride * ctz(picked));
  }
  let threeSteps: f64 = 0;
  let byOverlap: f64 = 0;
  let dampedPaths: f64 = 0;
  let likeness: f64 = 0;
  let best: f64 = 0;
  let cubed: f64 = 0;
  let lookalikes = 0;
  let closer = 0;
  let own = 0;
  for (let i = 0; i < near; i++) {
    const node = i32At(targets, i32At(edges, i));
    const place = placeOf(node);
    const record = placeAt(place);
    const step = (load<f64>(record, CHANCE) * exactWeightAt(i32At(edges, i))) / exactDegreeOf(node);
    const damping = 1 / sqrt(<f64>countOf(node));
    threeSteps += step;
    dampedPaths += load<f64>(record, DAMPED) * damping;
    if (place <= friendCount) {
      setI32(deferred + OWN_PLACES, own++, place);
      continue;
    }
    const paths = load<i32>(record, PATHS);
    const cosine = <f64>paths * perOwn * damping;
    byOverlap += step * <f64>paths;
    setI32(deferred + LOOKALIKES, lookalikes, place);
    setF64(deferred + INVERSES, lookalikes++, damping * damping);
    likeness += cosine;
    best = select(cosine, best, cosine > best);
    cubed += cosine * cosine * cosine;
    closer += <i32>(paths >= mutuals);
  }
  let inMutuals: f64 = 0;
  if (mutuals > 0) {
    countTies(deferred + OWN_PLACES, own, deferred + TIES, stride);
    countTies(deferred + LOOKALIKES, lookalikes, deferred + OUTER_TIES, stride);
    for (let i = 0; i < lookalikes; i++) {
      const shared = <f64>i32At(deferred + SHARED, i);
      inMutuals += shared * shared * f64At(deferred + INVERSES, i);
    }
  }
  const scale = <f64>stride;
  writeLog(scale * threeSteps, 1e-5);
  writeLog(scale * byOverlap, 1e-5);
  writeLog(scale * dampedPaths, 0.01);
  writeLog(scale * lookalikes, 1);
  write(sqrt((scale * lookalikes) / friends));
  writeLog(scale * likeness, 0.05);
  write(likeness / <f64>max(1, lookalikes));
  write(best);
  writeLog(scale * cubed, 0.001);
  writeLog(scale * closer, 1);
  write((scale * closer) / friends);
  writeLog((scale * inMutuals * perOwn) / sqrt(friends), 0.01);
  writeLog(max(0, friends - mutuals - scale * lookalikes), 1);
}

/** Sums over the mutual friends, each weighed by how much it says. */
function writeMutuals(arrival: i32, mutuals: i32): void {
  let adamicAdar: f64 = 0;
  let allocation: f64 = 0;
  let largestAllocation: f64 = 0;
  let tiesAmong: f64 = 0;
  let community: f64 = 0;
  let outward: f64 = 0;
  let unshared: f64 = 0;
  let ownCircle: f64 = 0;
  let bestOwnCircle: f64 = 0;
  let otherCircle: f64 = 0;
  let bothCircles: f64 = 0;
  let toPerson: f64 = 0;
  let toBoth: f64 = 0;
  let secondCircle: f64 = 0;
  for (let m = 0; m < mutuals; m++) {
    const i = i32At(deferred + MUTUALS, m);
    const friends = <f64>countOf(load<i32>(placeAt(i + 1), NODE));
    const withPerson = <f64>load<i32>(placeAt(i + 1), PATHS);
    const inner = min(<f64>i32At(deferred + TIES, i), withPerson);
    const outer = min(<f64>i32At(deferred + OUTER_TIES, i), friends);
    const ownShare = (1 + inner) / (1 + withPerson);
    const otherShare = (1 + inner) / (1 + inner + outer);
    const closeness = (1 + withPerson) / sqrt(friends * countOf(person));
    adamicAdar += 1 / Math.log(friends + 1);
    allocation += 1 / friends;
    largestAllocation = max(largestAllocation, 1 / friends);
    tiesAmong += inner;
    community += (1 + inner) / max(1, friends - 1 - inner);
    outward += 1 / max(1, friends - 1 - withPerson);
    unshared += 1 / max(1, friends - 1 - withPerson - outer);
    ownCircle += ownShare;
    bestOwnCircle = max(bestOwnCircle, ownShare);
    otherCircle += otherShare;
    bothCircles += (ownShare * otherShare) / sqrt(friends);
    toPerson += closeness;
    toBoth += (closeness * (1 + inner + outer)) / sqrt(friends * countOf(arrival));
    secondCircle += outer / max(max(1, outer), friends - 2 - withPerson);
  }
  const each = 1 / <f64>max(1, mutuals);
  writeLog(adamicAdar, 0.1);
  writeLog(allocation, 0.003);
  writeLog(largestAllocation, 0.003);
  write((tiesAmong * each) / <f64>max(1, mutuals - 1));
  writeLog(community, 0.003);
  writeLog(outward, 0.003);
  writeLog(unshared, 0.003);
  write(ownCircle * each);
  write(bestOwnCircle);
  write(otherCircle * each);
  writeLog(bothCircles, 0.01);
  write(toPerson * each);
  writeLog(toBoth, 0.01);
  write(secondCircle * each);
}

/** Whether a walk of at most three steps is known to reach the node. */
export function isNear(node: i32): bool {
  if (placeOf(node) > 0 || countOf(node) > LONGEST_ROW) return true;
  for (let at = startOf(node), end = at + countOf(node); at < end; at++)
    if (placeOf(i32At(targets, at)) > 0) return true;
  return false;
}

export function writeShape(arrival: i32): void {
  const own = <f64>max(1, countOf(person));
  const friends = <f64>max(1, countOf(arrival));
  const mutuals = findMutuals(arrival);
  writeLog(own, 0);
  write(sqrt(ownTies) / own);
  writeLog(friends, 0);
  write(abs(Math.log(friends / own)));
  writeLog(load<f64>(placeAt(placeOf(arrival)), CHANCE), 1e-4);
  writeLog(mutuals, 1);
  write(mutuals === 0 ? 1 : 0);
  write(sqrt(<f64>mutuals / own));
  write(sqrt(<f64>mutuals / friends));
  writePaths(arrival, mutuals);
  writeMutuals(arrival, mutuals);
}
