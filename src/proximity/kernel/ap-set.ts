// Grows the AP-set of a block, level by level. y_t is the mass that arrived at step t, per unit of degree.
import {
  addRow,
  BARRED,
  BOUNDARY,
  control,
  copyRow,
  countOf,
  DEGREE,
  DROPPED,
  degreeOf,
  EXTENTS,
  f32At,
  fillRow,
  i32At,
  inFirstLane,
  level,
  nodeAt,
  PULLED,
  rowOf,
  SOURCE_DEGREE,
  SOURCE_RETURN_LOWER,
  SOURCE_RETURN_UPPER,
  SOURCE_SEGMENTS,
  SOURCES,
  STATE_SIZE,
  setF32,
  setI32,
  startOf,
  stateOf,
  TEMPORARY,
  THRESHOLD,
} from "./access";
import { discountLevel2, isOpen, recordDropped, recordUnspread, resetBoundary } from "./boundary";
import { hiddenLanes } from "./eligibility";
import { admitDeferred, forgetDeferred, pushOrDefer } from "./fringe";
import { beginOne, clearOne, pullOne, scoreUnreached, setValue, spreadOne } from "./one-lane";
import { returnTimes } from "./returns";
import {
  anyHidden,
  hasFilter,
  horizon,
  isOneLane,
  LONGEST_SUM,
  longestRow,
  mayDrop,
  nodeOf,
  ROW,
  reserveSlots,
  resetCounters,
  STAYING,
  setSlotCount,
  shortlist,
  slotCount,
  slotOf,
  slotStates,
  targets,
} from "./state";
import { pull, push } from "./steps";
import { fitsWholeGraph, pullLevel, slotAllNodes } from "./whole-graph";

/** Slots below this have their state filled in. */
let described: i32 = 1;
/** Levels up to this one hold y; the next holds mass that has yet to be divided by the degrees. */
export let divided: i32 = 0;
/** Every node has a slot, in the graph's order. */
let isWhole: bool = false;
/** How many nodes the last `spread` pushed from. */
let pushedNodes: i32 = 0;

export function setDivided(t: i32): void {
  divided = t;
}

function describeNewSlots(): void {
  const isRestricted = anyHidden || hasFilter;
  for (; described < slotCount; described++) {
    const node = nodeAt(described);
    // A barred node may have no edges, and its zero mass is divided like any other.
    store<f32>(stateOf(described) + DEGREE, max(degreeOf(node), f32.MIN_NORMAL_VALUE));
    if (isRestricted)
      store<i32>(
        stateOf(described) + BARRED,
        load<i32>(stateOf(described) + BARRED) | (hiddenLanes(node) * 0x10001),
      );
  }
}

/** The node's slot, new or old; 0 if there is no room. */
export function touch(node: i32): i32 {
  let slot = i32At(slotOf, node);
  if (slot === 0 && reserveSlots(1)) {
    slot = slotCount;
    setSlotCount(slot + 1);
    setI32(slotOf, node, slot);
    setI32(nodeOf, slot, node);
    describeNewSlots();
  }
  return slot;
}

/** Takes a node out of a lane's lists: `lists` is 1 for neighbors, 0x10000 for suggestions, or both. */
export function bar(lane: i32, node: i32, lists: i32): void {
  const at = stateOf(touch(node)) + BARRED;
  store<i32>(at, load<i32>(at) | (lists << lane));
}

export function barFriends(lane: i32, lists: i32): void {
  const source = i32At(control(SOURCES), lane);
  const end = startOf(source) + countOf(source);
  for (let edge = startOf(source); edge < end; edge++) bar(lane, i32At(targets, edge), lists);
}

/** Starts a walk at each of the first `lanes` nodes of the row SOURCES. None of them is isolated. */
export function begin(lanes: i32): void {
  resetCounters();
  described = 1;
  divided = 0;
  isWhole = false;
  forgetDeferred();
  resetBoundary();
  memory.fill(control(BOUNDARY), 0, <usize>(SOURCE_RETURN_UPPER + 16 - BOUNDARY) * ROW);
  for (let lane = 0; lane < lanes; lane++) {
    const source = i32At(control(SOURCES), lane);
    const degree = degreeOf(source);
    if (isOneLane) beginOne(source, i32At(control(SOURCE_SEGMENTS), 0));
    else setF32(rowOf(level(0), touch(source)), lane, 1 / degree);
    setF32(control(SOURCE_DEGREE), lane, degree);
    bar(lane, source, 0x10001);
    const times = returnTimes(source);
    for (let t = 1; t < horizon; t++) {
      setF32(control(SOURCE_RETURN_LOWER + t), lane, f32At(times, 2 * t - 1));
      setF32(control(SOURCE_RETURN_UPPER + t), lane, f32At(times, 2 * t));
    }
  }
  if (!isOneLane) setI32(control(EXTENTS), 0, slotCount);
}

/** What turns the mass that arrived at a slot into y. */
export function shareOf(slot: i32): v128 {
  return f32x4.div(f32x4.splat(1), v128.load32_splat(stateOf(slot) + DEGREE));
}

/** A hub's pushed sum may have had too many terms for the rounding bound, so its mass is pulled instead. */
function sumLongRowsAgain(t: i32): void {
  for (let slot = 1; slot < slotCount; slot++) {
    if (countOf(nodeAt(slot)) <= LONGEST_SUM) continue;
    pullInPlace(slot, t);
    const row = rowOf(level(t), slot);
    copyRow(control(TEMPORARY), row);
    fillRow(row, 0);
    addRow(row, degreeOf(nodeAt(slot)), control(TEMPORARY));
  }
}

function edgesOfShortlist(length: i32): i32 {
  let edges = 0;
  for (let i = 0; i < length; i++) edges += countOf(nodeAt(i32At(shortlist, i)));
  return edges;
}

/** Spreads all of level `t`, so that ρ_t = 0. */
function spreadWhole(t: i32): void {
  if (!isWhole) {
    slotAllNodes(t);
    described = 1;
    describeNewSlots();
    isWhole = true;
  }
  fillRow(control(TEMPORARY), 0);
  recordUnspread(t, control(TEMPORARY));
  pullLevel(t + 1);
  divided = t + 1;
}

/**
 * Turns level `t` into y_t, spreads every node that passes the THRESHOLD of any lane, and records ρ_t.
 * If those nodes have more than `mostPushed` edges, all nodes are spread.
 */
export function spread(t: i32, mostPushed: f64): void {
  pushedNodes = 0;
  const threshold = control(THRESHOLD);
  if (isOneLane) {
    const unspread = spreadOne(t, load<f32>(threshold));
    recordUnspread(t, inFirstLane(control(TEMPORARY), unspread));
    return;
  }
  const rows = level(t);
  const next = level(t + 1);
  const extent = i32At(control(EXTENTS), t);
  const isMass = t > divided;
  let a = f32x4.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let spreadNodes = 0;
  for (let slot = 1; slot < extent; slot++) {
    const row = rowOf(rows, slot);
    const share = isMass ? shareOf(slot) : f32x4.splat(1);
    const ya = f32x4.mul(v128.load(row), share);
    const yb = f32x4.mul(v128.load(row, 16), share);
    const yc = f32x4.mul(v128.load(row, 32), share);
    const yd = f32x4.mul(v128.load(row, 48), share);
    v128.store(row, ya);
    v128.store(row, yb, 16);
    v128.store(row, yc, 32);
    v128.store(row, yd, 48);
    const passes = v128.or(
      v128.or(f32x4.gt(ya, v128.load(threshold)), f32x4.gt(yb, v128.load(threshold, 16))),
      v128.or(f32x4.gt(yc, v128.load(threshold, 32)), f32x4.gt(yd, v128.load(threshold, 48))),
    );
    if (v128.any_true(passes)) {
      setI32(shortlist, spreadNodes++, slot);
    } else {
      a = f32x4.pmax(a, ya);
      b = f32x4.pmax(b, yb);
      c = f32x4.pmax(c, yc);
      d = f32x4.pmax(d, yd);
    }
  }
  divided = t;
  const left = control(TEMPORARY);
  v128.store(left, a);
  v128.store(left, b, 16);
  v128.store(left, c, 32);
  if (mayDrop) d = f32x4.replace_lane(d, 3, 0);
  v128.store(left, d, 48);
  if (<f64>edgesOfShortlist(spreadNodes) > mostPushed && fitsWholeGraph()) {
    spreadWhole(t);
    return;
  }
  recordUnspread(t, left);
  if (t === 2 && isOpen(1)) {
    discountLevel2();
    for (let i = 0; i < spreadNodes; i++) setF32(rowOf(rows, i32At(shortlist, i)), STAYING, 1);
  }

  for (let i = 0; i < spreadNodes; i++) {
    const slot = i32At(shortlist, i);
    if (mayDrop && t > 0 && pushOrDefer(nodeAt(slot), slot, rowOf(rows, slot), next)) continue;
    if (!reserveSlots(countOf(nodeAt(slot)))) break;
    push(nodeAt(slot), rowOf(rows, slot), next);
  }
  pushedNodes = spreadNodes;
  setI32(control(EXTENTS), t + 1, slotCount);
  describeNewSlots();
}

/** After `spread(t − 1)`: takes in or drops the mass that it put off, by the DROP_LIMIT, and records δ_t. */
export function finishLevel(t: i32): void {
  if (pushedNodes === 0) return;
  admitDeferred(level(t - 1), level(t), control(DROPPED + t));
  setI32(control(EXTENTS), t, slotCount);
  describeNewSlots();
  if (min(pushedNodes, longestRow) > LONGEST_SUM) sumLongRowsAgain(t);
  recordDropped(t);
}

/** Replaces a slot's row of level `t` by the pull from the level before, once. */
export function pullInPlace(slot: i32, t: i32): void {
  const pulled = <i32>load<u16>(stateOf(slot) + PULLED);
  if (((pulled >> t) & 1) !== 0) return;
  store<u16>(stateOf(slot) + PULLED, pulled | (1 << t));
  if (isOneLane) {
    scoreUnreached(nodeAt(slot) >> 4);
    setValue(nodeAt(slot), t, pullOne(nodeAt(slot), t - 1));
    return;
  }
  pull(nodeAt(slot), level(t - 1), rowOf(level(t), slot));
  if (slot >= i32At(control(EXTENTS), t)) setI32(control(EXTENTS), t, slot + 1);
}

/** Leaves the scratch all zero, as the next block expects it. */
export function clear(): void {
  clearOne();
  for (let slot = 1; slot < slotCount; slot++) setI32(slotOf, nodeAt(slot), 0);
  for (let t = 0; t < horizon; t++) memory.fill(level(t), 0, <usize>i32At(control(EXTENTS), t) * ROW);
  memory.fill(slotStates, 0, <usize>slotCount * STATE_SIZE);
  fillRow(control(EXTENTS), 0);
}
