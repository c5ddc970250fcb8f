// From an AP-set to lists. Cheap optimistic scores name the members of a ranking, the few nodes worth
// exact treatment; every other node, touched or not, only raises the bound on what is outside.
import {
  addRow,
  arrivedAt,
  CUTOFF,
  control,
  copyRow,
  DEGREE,
  DEPTH,
  DROP_ERROR,
  FLOOR,
  f32At,
  fillRow,
  GAIN_ERROR,
  INBOUND,
  i32At,
  inFirstLane,
  LISTED,
  LOWER,
  laneBits,
  level,
  MEMBER,
  nodeAt,
  OUTSIDE,
  raiseRow,
  rowOf,
  SCREENED,
  SLOT,
  SPREAD_ERROR,
  setI32,
  stateOf,
  TEMPORARY,
  UPPER,
} from "./access";
import { touch } from "./ap-set";
import { isAnyOpen, isOpen, missingGain } from "./boundary";
import { bound, candidateOf, pullAgain, pullFriends } from "./candidates";
import { barredLanes, emptyLists, listedSlot, listSize, mayWinTie, offerTo, rankingTag, TIE } from "./heaps";
import { chunkCount, firstNodeAt, scoredAt, scoreOfNode, scoreUnreached } from "./one-lane";
import { scores } from "./scores";
import { bitsAbove, largestOf, largestUpTo } from "./sixteen";
import {
  ALL_LANES,
  degreeTree,
  horizon,
  isOneLane,
  LANES,
  mayDrop,
  members,
  overflowed,
  ROW,
  rounding,
  STAYING,
  shortlist,
  slotCount,
  treeLeaves,
  work,
} from "./state";
import { pull } from "./steps";

let memberCount: i32 = 0;
/** Members below this have their bounds. */
let bounded: i32 = 0;

function memberAt(index: i32): usize {
  return <usize>i32At(members, index);
}

function isMember(slot: i32): bool {
  return <i32>load<u16>(stateOf(slot) + MEMBER) === rankingTag();
}

function admit(slot: i32): void {
  const candidate = candidateOf(slot);
  if (overflowed) return;
  store<u16>(stateOf(slot) + MEMBER, rankingTag());
  setI32(members, memberCount++, <i32>candidate);
}

/** The lanes in which `row > factor · than`. */
function lanesAbove(row: usize, factor: f32, than: usize): i32 {
  let lanes = 0;
  for (let q: usize = 0; q < ROW; q += 16) {
    lanes |= laneBits(f32x4.gt(v128.load(row + q), f32x4.mul(f32x4.splat(factor), v128.load(than + q))), q);
  }
  return lanes;
}

/** One quarter of (d(j) + inbound) · score. */
function optimistic(score: v128, degree: v128, q: usize): v128 {
  return f32x4.mul(score, f32x4.add(degree, v128.load(control(INBOUND) + q)));
}

/** Fills the lists with the members of largest lower gain, and sets FLOOR and OUTSIDE. */
export function select(): void {
  for (; bounded < memberCount; bounded++) bound(memberAt(bounded));
  emptyLists();
  fillRow(control(FLOOR), 0);
  for (let i = 0; i < memberCount; i++) {
    const candidate = memberAt(i);
    const slot = load<i32>(candidate + SLOT);
    store<i32>(candidate + LISTED, 0);
    const reaching = lanesAbove(candidate + LOWER, 1 - TIE, control(FLOOR)) & ~barredLanes(slot);
    if (reaching === 0) continue;
    const beating = reaching & lanesAbove(candidate + LOWER, 1 + TIE, control(FLOOR));
    offerTo(beating === reaching || mayWinTie(slot) ? reaching : beating, candidate + LOWER, slot);
  }
  for (let lane = 0; lane < LANES; lane++) {
    for (let i = 0; i < listSize(lane); i++) {
      const listed = candidateOf(listedSlot(lane, i)) + LISTED;
      store<i32>(listed, load<i32>(listed) | (1 << lane));
    }
  }
  copyRow(control(OUTSIDE), control(SCREENED));
  for (let i = 0; i < memberCount; i++) {
    const candidate = memberAt(i);
    const skipped = load<i32>(candidate + LISTED) | barredLanes(load<i32>(candidate + SLOT));
    raiseRow(control(OUTSIDE), candidate + UPPER, skipped);
  }
}

/**
 * Whether a node must become a member: it may be listed by what arrived, or pass the CUTOFF with the
 * error of this depth. If not, its upper gain goes into SCREENED. `score` may be the row TEMPORARY.
 */
function contends(slot: i32, score: usize, depth: i32, mayRefine: bool): bool {
  const degree = v128.load32_splat(stateOf(slot) + DEGREE);
  const upper = control(TEMPORARY);
  const stayed = v128.load32_splat(score + 4 * STAYING);
  let lanes = 0;
  for (let q: usize = 0; q < ROW; q += 16) {
    const arrived = optimistic(v128.load(score + q), degree, q);
    const most = f32x4.add(arrived, missingGain(stayed, degree, depth, q));
    v128.store(upper + q, most);
    const listable = f32x4.gt(arrived, v128.load(control(FLOOR) + q));
    lanes |= laneBits(v128.or(listable, f32x4.gt(most, v128.load(control(CUTOFF) + q))), q);
  }
  if (mayRefine && (lanes & ~barredLanes(slot)) !== 0) return true;
  raiseRow(control(SCREENED), upper, barredLanes(slot));
  return false;
}

function examine(slot: i32, score: usize, workLimit: f64): void {
  if (isMember(slot) || !contends(slot, score, 0, work < workLimit)) return;
  if (isOneLane) {
    const candidate = candidateOf(slot);
    let sum: f32 = 0;
    for (let t = 1; t < horizon; t++) sum += <f32>(horizon - t) * load<f32>(arrivedAt(candidate, t));
    if (!contends(slot, inFirstLane(control(TEMPORARY), sum), 1, true)) return;
  } else if (isAnyOpen()) {
    pull(nodeAt(slot), level(0), control(TEMPORARY));
    if (!contends(slot, control(TEMPORARY), 1, true)) return;
  }
  admit(slot);
}

/** Touches the nodes under a branch of the degree tree that exceed `limit`; returns the largest degree left. */
function touchHubs(branch: i32, limit: f32): f32 {
  const largest = f32At(degreeTree, branch);
  if (largest <= limit) return largest;
  if (isOneLane && branch >= treeLeaves >> 4) {
    scoreUnreached(branch - (treeLeaves >> 4));
    return 0;
  }
  if (branch < treeLeaves) return max(touchHubs(2 * branch, limit), touchHubs(2 * branch + 1, limit));
  touch(branch - treeLeaves);
  return 0;
}

/** Bounds the untouched nodes. Those whose degree alone could carry them past a CUTOFF get a slot. */
function screenUntouched(smallestHub: f32): void {
  let limit = f32.POSITIVE_INFINITY;
  for (let lane = 0; lane < LANES; lane++) {
    const error = f32At(control(GAIN_ERROR), lane);
    if (error === 0) continue;
    const degree = f32At(control(CUTOFF), lane) / error - f32At(control(INBOUND), lane);
    const asHub = (degree * error - f32At(control(DROP_ERROR), lane)) / f32At(control(SPREAD_ERROR), lane);
    limit = min(limit, mayDrop && asHub > degree ? asHub : degree);
  }
  const largest = touchHubs(1, max(limit, smallestHub));
  for (let q: usize = 0; q < ROW; q += 16) {
    const upper = missingGain(f32x4.splat(0), f32x4.splat(largest), 0, q);
    v128.store(control(SCREENED) + q, upper);
  }
}

/** After `seed`: takes the seeded nodes as members, then all that could pass (1 + slack) · their floor. */
export function screen(slack: f32, smallestHub: f32, workLimit: f64): void {
  memberCount = 0;
  bounded = 0;
  for (let lane = 0; lane < LANES; lane++) {
    for (let i = 0; i < listSize(lane); i++) if (!isMember(listedSlot(lane, i))) admit(listedSlot(lane, i));
  }
  if (overflowed) return;
  select();
  const cutoff = control(CUTOFF);
  fillRow(cutoff, 0);
  addRow(cutoff, (1 + slack) * (1 - 2 * rounding), control(FLOOR));
  screenUntouched(work < workLimit ? smallestHub : f32.POSITIVE_INFINITY);
  if (isOneLane) screenOne(workLimit);
  else screenTouched(workLimit);
  addRow(control(SCREENED), rounding, control(SCREENED));
}

/** `examine` for every slot, with the common case, a node far below every list, kept in registers. */
function screenTouched(workLimit: f64): void {
  const sums = scores;
  const inbound = control(INBOUND);
  const error = control(GAIN_ERROR);
  const floor = control(FLOOR);
  let ma = f32x4.splat(0);
  let mb = ma;
  let mc = ma;
  let md = ma;
  let nearCount = 0;
  for (let slot = 1, extent = slotCount; slot < extent; slot++) {
    const row = rowOf(sums, slot);
    const degree = v128.load32_splat(stateOf(slot) + DEGREE);
    const a = f32x4.mul(f32x4.add(v128.load(row), v128.load(error)), f32x4.add(degree, v128.load(inbound)));
    const b = f32x4.mul(
      f32x4.add(v128.load(row, 16), v128.load(error, 16)),
      f32x4.add(degree, v128.load(inbound, 16)),
    );
    const c = f32x4.mul(
      f32x4.add(v128.load(row, 32), v128.load(error, 32)),
      f32x4.add(degree, v128.load(inbound, 32)),
    );
    const d = f32x4.mul(
      f32x4.add(v128.load(row, 48), v128.load(error, 48)),
      f32x4.add(degree, v128.load(inbound, 48)),
    );
    const near = v128.or(
      v128.or(f32x4.gt(a, v128.load(floor)), f32x4.gt(b, v128.load(floor, 16))),
      v128.or(f32x4.gt(c, v128.load(floor, 32)), f32x4.gt(d, v128.load(floor, 48))),
    );
    if (v128.any_true(near)) {
      setI32(shortlist, nearCount++, slot);
    } else if (barredLanes(slot) !== ALL_LANES) {
      ma = f32x4.pmax(ma, a);
      mb = f32x4.pmax(mb, b);
      mc = f32x4.pmax(mc, c);
      md = f32x4.pmax(md, d);
    }
  }
  const far = control(TEMPORARY);
  v128.store(far, ma);
  v128.store(far, mb, 16);
  v128.store(far, mc, 32);
  v128.store(far, md, 48);
  raiseRow(control(SCREENED), far, 0);
  for (let i = 0; i < nearCount; i++)
    examine(i32At(shortlist, i), rowOf(scores, i32At(shortlist, i)), workLimit);
}

/** `screenTouched` for the one-lane walk. */
function screenOne(workLimit: f64): void {
  const inbound = v128.load32_splat(control(INBOUND));
  const error = v128.load32_splat(control(GAIN_ERROR));
  const floor = v128.load32_splat(control(FLOOR));
  let far = f32x4.splat(0);
  for (let place = 0; place < chunkCount; place++) {
    const row = scoredAt(place);
    const a = f32x4.mul(f32x4.add(v128.load(row), error), f32x4.add(v128.load(row, 64), inbound));
    const b = f32x4.mul(f32x4.add(v128.load(row, 16), error), f32x4.add(v128.load(row, 80), inbound));
    const c = f32x4.mul(f32x4.add(v128.load(row, 32), error), f32x4.add(v128.load(row, 96), inbound));
    const d = f32x4.mul(f32x4.add(v128.load(row, 48), error), f32x4.add(v128.load(row, 112), inbound));
    far = largestUpTo(floor, far, a, b, c, d);
    for (let rest = bitsAbove(floor, a, b, c, d); rest !== 0; rest &= rest - 1) {
      const slot = touch(firstNodeAt(place) + ctz(rest));
      if (!overflowed) examine(slot, inFirstLane(control(TEMPORARY), f32At(row, ctz(rest))), workLimit);
    }
  }
  raiseRow(control(SCREENED), inFirstLane(control(TEMPORARY), largestOf(far)), 0);
}

/** Whether the member's interval straddles (1 + slack) · floor in one of `lanes`, or is rivaled in its list. */
function isUndecided(candidate: usize, lanes: i32, slack: f32, orRivaled: bool): bool {
  if (load<i32>(candidate + DEPTH) === 2) return false;
  const mayPass = lanesAbove(candidate + UPPER, 1 + slack, control(FLOOR));
  let undecided = mayPass & ~lanesAbove(candidate + LOWER, 1 + slack, control(FLOOR));
  if (orRivaled)
    undecided |= lanesAbove(control(OUTSIDE), 1 + slack, candidate + LOWER) & load<i32>(candidate + LISTED);
  return (undecided & lanes & ~barredLanes(load<i32>(candidate + SLOT))) !== 0;
}

/** After `select`: takes the members that keep `lanes` from their certificate to depth 2. */
export function deepen(lanes: i32, slack: f32, orRivaled: bool): void {
  // The undecided move to the front of the members.
  let undecided = 0;
  for (let i = 0; i < memberCount; i++) {
    const candidate = memberAt(i);
    if (!isUndecided(candidate, lanes, slack, orRivaled)) continue;
    setI32(members, i, i32At(members, undecided));
    setI32(members, undecided++, <i32>candidate);
  }
  for (let t = 1; t < horizon - 1; t++) {
    if (isOpen(t - 1)) for (let i = 0; i < undecided; i++) pullFriends(memberAt(i), t);
  }
  for (let i = 0; i < undecided; i++) {
    pullAgain(memberAt(i));
    bound(memberAt(i));
  }
}

/** Bounds the listed members anew, after `rankBy` changed the measure. */
export function boundMembers(): void {
  for (let i = 0; i < memberCount; i++) if (load<i32>(memberAt(i) + LISTED) !== 0) bound(memberAt(i));
}

/** After a ranking by hitting time: the node's optimistic gain so far, or −1 if the lane may not list it or already does. */
export function promiseOf(lane: i32, node: i32): f32 {
  const slot = touch(node);
  const listed = isMember(slot) ? load<i32>(candidateOf(slot) + LISTED) : 0;
  if ((((barredLanes(slot) | listed) >> lane) & 1) !== 0) return -1;
  return (
    (isOneLane ? scoreOfNode(node) : f32At(rowOf(scores, slot), lane)) * load<f32>(stateOf(slot) + DEGREE)
  );
}

/** Bounds a node, listed or not, in the present measure. Returns its slot. */
export function boundNode(node: i32): i32 {
  const slot = touch(node);
  if (!overflowed) bound(candidateOf(slot));
  return slot;
}
