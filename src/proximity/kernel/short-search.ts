// The exact search for horizons 3 and 4. A walk that short cannot have met a stranger j before, so with p_t the
// chance that it is at j after t steps, and q(v) = p_2(v) ÷ d(v),
//
//     hitting gain = (T − 2) · p_2 + (T − 3) · p_3        p_3(j) = Σ_v w(v,j) · q(v)
//     commute gain = hitting gain · (1 + d(i) ÷ d(j))
//
// The third step is taken only from the nodes whose q is above some r. What is known by then gives the list a
// floor, and the rest adds at most r · d(j). So p_3 is summed in full only where that can pass the floor.
import { appendPicked, exactDegreeOf, fetchRows, i32At, setI32 } from "./access";
import {
  ANY_ORDER,
  emptyList,
  FOUND,
  FURTHER,
  floorOf,
  lengthOf,
  listedNode,
  mostOf,
  NEAREST,
  offer,
  SPARE,
} from "./best";
import { isListable } from "./eligibility";
import {
  close,
  edgesLeft,
  gainOf,
  knownOf,
  largestLeft,
  nodeList,
  shortLength,
  stepFrom,
  touch,
} from "./short-walk";

/** A third step with fewer edges than this for each entry wanted is taken in full. */
const FEW_EDGES: i32 = 30;
/** While too few people are known to give a floor, r falls by this factor at a time. */
const STAGE: f64 = 8;
/** r · d(j) is at most this share of the floor, for all but the hubs. */
const SLACK: f64 = 0.9;
/** Covers the rounding of a bound. */
const MARGIN: f64 = 1 + 1e-9;

let segment: i32 = 0;
/** d(i) where the nearest go by commute gain, else 0. */
let commuteInbound: f64 = 0;
/** Enough people to fill each list are known to have this gain. */
let nearestFloor: f64 = 0;
let foundFloor: f64 = 0;

export function wantLists(nearest: i32, found: i32, further: i32, inbound: f64, ofSegment: i32): void {
  emptyList(NEAREST, nearest);
  emptyList(FOUND, found);
  emptyList(FURTHER, further);
  commuteInbound = inbound;
  segment = ofSegment;
  nearestFloor = foundFloor = 0;
}

function admits(node: i32): bool {
  if (isListable(node, segment)) return true;
  close(node);
  return false;
}

/** Fills the spare list with the best of these nodes by the known part of their gains. Returns its floor. */
function likeliest(most: i32, inbound: f64, least: f64, nodes: usize, length: i32): f64 {
  emptyList(SPARE, most);
  let floor = least;
  for (let i = 0; i < length; i++) {
    const node = i32At(nodes, i);
    const gain = inbound === 0 ? knownOf(node) : knownOf(node) * (1 + inbound / exactDegreeOf(node));
    if (!(gain >= floor) || !admits(node)) continue;
    offer(SPARE, node, gain, ANY_ORDER);
    // Among equals any will do.
    if (lengthOf(SPARE) === most) floor = floorOf(SPARE) * MARGIN;
  }
  return floorOf(SPARE);
}

/**
 * Takes so much of the third step that, of the nodes not reached, only those of a degree above `hubDegree` can
 * enter a list. Returns whether they can, and so have to be shown to `touchHub`.
 */
export function thirdStep(hubDegree: f64): bool {
  for (let enough: f64 = 0; enough === 0 && edgesLeft > 0; ) {
    if (edgesLeft <= FEW_EDGES * (mostOf(NEAREST) + mostOf(FOUND))) {
      stepFrom(0);
      break;
    }
    enough = Infinity;
    if (mostOf(NEAREST) > 0) {
      nearestFloor = likeliest(mostOf(NEAREST), commuteInbound, nearestFloor, nodeList(0), shortLength);
      enough = (SLACK * nearestFloor) / (hubDegree + commuteInbound);
    }
    if (mostOf(FOUND) > 0) {
      foundFloor = likeliest(mostOf(FOUND), 0, foundFloor, nodeList(0), shortLength);
      enough = min(enough, (SLACK * foundFloor) / hubDegree);
    }
    stepFrom(enough > 0 ? enough : largestLeft / STAGE);
  }
  return edgesLeft > 0;
}

export function touchHub(node: i32): void {
  if (exactDegreeOf(node) > 0) touch(node);
}

/** Offers an eligible node's exact gain to both lists, and closes the node. */
function settle(node: i32): void {
  const gain = gainOf(node);
  close(node);
  offer(NEAREST, node, gain * (1 + commuteInbound / exactDegreeOf(node)), 0);
  offer(FOUND, node, gain, 0);
}

function mayPass(node: i32, inbound: f64, floor: f64): bool {
  const degree = exactDegreeOf(node);
  return (knownOf(node) + largestLeft * degree) * (degree + inbound) * MARGIN >= floor * degree;
}

/** Fills the third list with those of the nodes whose bounds pass the floor. Returns their number. */
function pickRivals(nodes: usize, length: i32, inbound: f64, floor: f64): i32 {
  let count = 0;
  for (let first = 0; first < length; first += 32) {
    let picked = 0;
    for (let i = min(first + 32, length) - 1; i >= first; i--)
      picked = 2 * picked + <i32>inline.always(mayPass(i32At(nodes, i), inbound, floor));
    count = appendPicked(nodeList(2), count, nodes, first, picked);
  }
  return count;
}

/** Settles every node whose bound passes the floor. The likeliest go first, so that the floor rises early. */
function fill(list: i32, inbound: f64, known: f64): void {
  if (mostOf(list) === 0) return;
  const floor = max(known, floorOf(list));
  const rivals = nodeList(2);
  let count = pickRivals(nodeList(0), shortLength, inbound, floor);
  likeliest(mostOf(list), inbound, floor, rivals, count);
  // The walk is over, so the list of the nodes left is free.
  const first = nodeList(1);
  for (let i = 0; i < lengthOf(SPARE); i++) setI32(first, i, listedNode(SPARE, i));
  if (edgesLeft > 0) fetchRows(first, lengthOf(SPARE));
  for (let i = 0; i < lengthOf(SPARE); i++) settle(i32At(first, i));
  count = pickRivals(rivals, count, inbound, floorOf(list));
  if (edgesLeft > 0) fetchRows(rivals, count);
  for (let i = 0; i < count; i++) {
    const node = i32At(rivals, i);
    if (mayPass(node, inbound, floorOf(list)) && admits(node)) settle(node);
  }
}

export function fillLists(): void {
  fill(NEAREST, commuteInbound, nearestFloor);
  fill(FOUND, 0, foundFloor);
}

/** For a node that is neither the source, nor a friend, nor barred. */
export function offerFurther(node: i32): void {
  if (isListable(node, segment)) offer(FURTHER, node, gainOf(node), 0);
}
