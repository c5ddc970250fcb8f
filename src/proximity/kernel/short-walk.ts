// The first three steps of a walk from one node, in float64. The third is taken only as far as it is asked for.
import {
  appendPicked,
  countOf,
  exactDegreeOf,
  exactWeightAt,
  f64At,
  fetchFriendsRows,
  fetchRows,
  i32At,
  setF64,
  setI32,
  startOf,
} from "./access";
import { masses, nodeCount, nodeRoom, perDegrees, targets, walk, weightMask } from "./state";
import { CHANCE, isWholeAround, NODE, placeAt, placeCount } from "./surroundings";

/** Added to every term, so that no node that was reached has a gain of 0. All of them stay far below `UNDERFLOW`. */
const TRACE: f64 = 1e-200;
const CLOSED: f64 = -Infinity;
/** Filling an array costs about as much as visiting one in so many of its places. */
const FILLED_FROM: i32 = 16;

/** How many nodes were reached. */
export let shortLength: i32 = 0;
/** Of the nodes whose third step is still to take: their number, their edges, and the largest q. */
let leftCount: i32 = 0;
export let edgesLeft: i32 = 0;
export let largestLeft: f64 = 0;
/** The nodes before this place are within two steps. */
let nearEnd: i32 = 0;
let hasThird: bool = true;

// `walk` holds three lists of nodes: those reached, those left, and one for a moment.
export function reachedAt(index: i32): i32 {
  return i32At(walk, index);
}

export function nodeList(number: i32): usize {
  return walk + <usize>number * <usize>(nodeRoom + 1) * 4;
}

/** The part of the node's hitting gain that is known, or −∞ once it is closed. */
export function knownOf(node: i32): f64 {
  return f64At(masses, node);
}

/** Counts the node as reached. */
export function touch(node: i32): void {
  if (knownOf(node) !== 0) return;
  setI32(walk, shortLength++, node);
  setF64(masses, node, TRACE);
}

export function close(node: i32): void {
  touch(node);
  setF64(masses, node, CLOSED);
}

export function isClosed(node: i32): bool {
  return knownOf(node) === CLOSED;
}

/** known(v) += mass · w(node,v) */
function spread(node: i32, mass: f64): void {
  const known = masses;
  const pool = targets;
  const isWeighted = weightMask !== 0;
  let term = mass * exactWeightAt(0) + TRACE;
  for (let first = startOf(node), end = first + countOf(node); first < end; first += 32) {
    let areNew = 0;
    for (let at = first, stop = min(first + 32, end); at < stop; at++) {
      if (isWeighted) term = mass * exactWeightAt(at) + TRACE;
      const next = i32At(pool, at);
      const before = f64At(known, next);
      setF64(known, next, before + term);
      areNew |= (<i32>(reinterpret<i64>(before) === 0)) << (at - first);
    }
    shortLength = inline.always(appendPicked(walk, shortLength, pool, first, areNew));
  }
}

/** Sets q = p_2 ÷ d, and the known gain (T − 2) · p_2. */
function divide(): void {
  const left = nodeList(1);
  let edges = 0;
  let largest: f64 = 0;
  for (let i = 1; i < nearEnd; i++) {
    const node = reachedAt(i);
    const value = knownOf(node) / exactDegreeOf(node);
    setF64(perDegrees, node, value);
    if (!hasThird) continue;
    setF64(masses, node, 2 * knownOf(node));
    setI32(left, i - 1, node);
    edges += countOf(node);
    if (value > largest) largest = value;
  }
  leftCount = hasThird ? nearEnd - 1 : 0;
  edgesLeft = edges;
  largestLeft = largest;
}

/** Takes two steps, and closes the source and its friends. */
export function takeTwoSteps(source: i32, horizon: i32): void {
  hasThird = horizon === 4;
  // What returns to the source goes on to its friends alone.
  close(source);
  const end = startOf(source) + countOf(source);
  if (isWholeAround(source)) {
    for (let place = 1; place < placeCount; place++) {
      const node = load<i32>(placeAt(place), NODE);
      setI32(walk, shortLength++, node);
      setF64(masses, node, load<f64>(placeAt(place), CHANCE) + TRACE);
    }
  } else {
    fetchFriendsRows(source);
    for (let at = startOf(source); at < end; at++) {
      const friend = i32At(targets, at);
      spread(friend, exactWeightAt(at) / exactDegreeOf(source) / exactDegreeOf(friend));
    }
  }
  nearEnd = shortLength;
  divide();
  for (let at = startOf(source); at < end; at++) close(i32At(targets, at));
}

/** Takes the third step from every node whose q is at least `least`. */
export function stepFrom(least: f64): void {
  const left = nodeList(1);
  const taken = nodeList(2);
  let count = 0;
  let kept = 0;
  let edges = 0;
  let largest: f64 = 0;
  for (let i = 0, end = leftCount; i < end; i++) {
    const node = i32At(left, i);
    const value = f64At(perDegrees, node);
    if (value >= least) {
      setI32(taken, count++, node);
      continue;
    }
    setI32(left, kept++, node);
    edges += countOf(node);
    if (value > largest) largest = value;
  }
  fetchRows(taken, count);
  for (let i = 0; i < count; i++) spread(i32At(taken, i), f64At(perDegrees, i32At(taken, i)));
  leftCount = kept;
  edgesLeft = edges;
  largestLeft = largest;
}

/** The exact hitting gain of a node that is neither the source nor a friend. */
export function gainOf(node: i32): f64 {
  if (leftCount === 0 && !isClosed(node)) return knownOf(node);
  const values = perDegrees;
  const pool = targets;
  const two = f64At(values, node) * exactDegreeOf(node);
  if (!hasThird) return two;
  let three: f64 = 0;
  let at = startOf(node);
  const end = at + countOf(node);
  for (; weightMask === 0 && at + 3 < end; at += 4) {
    const first = f64At(values, i32At(pool, at)) + f64At(values, i32At(pool, at + 1));
    three += first + (f64At(values, i32At(pool, at + 2)) + f64At(values, i32At(pool, at + 3)));
  }
  three *= exactWeightAt(0);
  for (; at < end; at++) three += f64At(values, i32At(pool, at)) * exactWeightAt(at);
  return 2 * two + three;
}

function zero(values: usize, length: i32): void {
  if (length > nodeCount / FILLED_FROM) memory.fill(values, 0, <usize>nodeCount * 8);
  else for (let i = 0; i < length; i++) setF64(values, reachedAt(i), 0);
}

/** The arrays by node hold zeros between two walks. */
export function endShort(): void {
  zero(perDegrees, nearEnd);
  zero(masses, shortLength);
  shortLength = nearEnd = 0;
}
