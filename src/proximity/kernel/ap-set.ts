// Grows the AP-set of a block, level by level. With y_t the mass that arrived per unit of degree,
// and ρ_s the largest y_s that was not spread,  y_t(j) ≤ p_t(i,j) / d(j) ≤ y_t(j) + Σ_{s<t} ρ_s.
import {
  addRow,
  BARRED,
  BOUNDARY,
  control,
  copyRow,
  countOf,
  DEGREE,
  degreeOf,
  ERROR,
  EXTENTS,
  f32At,
  fillRow,
  GAIN_ERROR,
  i32At,
  level,
  nodeAt,
  PULLED,
  raiseRow,
  rowOf,
  SOURCE_DEGREE,
  SOURCE_RETURN_LOWER,
  SOURCE_RETURN_UPPER,
  SOURCES,
  STATE_SIZE,
  setF32,
  setI32,
  spareRows,
  startOf,
  stateOf,
  TEMPORARY,
  THRESHOLD,
} from "./access";
import { hiddenLanes } from "./eligibility";
import { returnTimes } from "./returns";
import {
  anyHidden,
  hasFilter,
  hasLongRows,
  horizon,
  LONGEST_SUM,
  nodeOf,
  ROW,
  reserveSlots,
  resetCounters,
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
/** Bit `s`: some mass was left on the boundary of level `s`. */
let openLevels: i32 = 0;
/** Levels up to this one hold y; the next holds mass that has yet to be divided by the degrees. */
let divided: i32 = 0;
/** Every node has a slot, in the graph's order. */
let isWhole: bool = false;
/** By slot. Times a degree, a score is an optimistic gain, because R(L) ≤ L. */
export let scores: usize = 0;

export function isAnyOpen(): bool {
  return openLevels !== 0;
}

/** Levels 0 and 1 never are: the driver spreads them whole. */
export function isOpen(t: i32): bool {
  return t >= 0 && ((openLevels >> t) & 1) !== 0;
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
  openLevels = 0;
  divided = 0;
  isWhole = false;
  memory.fill(control(BOUNDARY), 0, <usize>(SOURCE_RETURN_UPPER + 16 - BOUNDARY) * ROW);
  for (let lane = 0; lane < lanes; lane++) {
    const source = i32At(control(SOURCES), lane);
    const degree = degreeOf(source);
    setF32(rowOf(level(0), touch(source)), lane, 1 / degree);
    setF32(control(SOURCE_DEGREE), lane, degree);
    bar(lane, source, 0x10001);
    const times = returnTimes(source);
    for (let t = 1; t < horizon; t++) {
      setF32(control(SOURCE_RETURN_LOWER + t), lane, f32At(times, 2 * t - 1));
      setF32(control(SOURCE_RETURN_UPPER + t), lane, f32At(times, 2 * t));
    }
  }
  setI32(control(EXTENTS), 0, slotCount);
}

/** What turns the mass that arrived at a slot into y. */
function shareOf(slot: i32): v128 {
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
  recordBoundary(t, control(TEMPORARY));
  pullLevel(t + 1);
  divided = t + 1;
}

/**
 * Turns level `t` into y_t, spreads every node that passes the THRESHOLD of any lane, and records ρ_t.
 * If those nodes have more than `mostPushed` edges, all nodes are spread.
 */
export function spread(t: i32, mostPushed: f64): void {
  const threshold = control(THRESHOLD);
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
  v128.store(left, d, 48);
  const isAnyLeft = v128.any_true(v128.or(v128.or(a, b), v128.or(c, d)));
  if (<f64>edgesOfShortlist(spreadNodes) > mostPushed && fitsWholeGraph()) {
    spreadWhole(t);
    return;
  }
  if (isAnyLeft) openLevels |= 1 << t;
  recordBoundary(t, left);

  for (let i = 0; i < spreadNodes; i++) {
    const slot = i32At(shortlist, i);
    if (!reserveSlots(countOf(nodeAt(slot)))) break;
    push(nodeAt(slot), rowOf(rows, slot), next);
  }
  setI32(control(EXTENTS), t + 1, slotCount);
  describeNewSlots();
  if (spreadNodes > LONGEST_SUM && hasLongRows) sumLongRowsAgain(t + 1);
}

function recordBoundary(t: i32, left: usize): void {
  raiseRow(control(BOUNDARY), left, 0);
  const error = control(ERROR + t + 1);
  copyRow(error, control(ERROR + t));
  addRow(error, 1, left);
  for (let depth = 0; depth < 3; depth++) {
    addRow(control(GAIN_ERROR + depth), <f32>max(0, horizon - (t + 1) - depth), error);
  }
}

/** Replaces a slot's row of level `t` by the pull from the level before, once. */
export function pullInPlace(slot: i32, t: i32): void {
  const pulled = <i32>load<u16>(stateOf(slot) + PULLED);
  if (((pulled >> t) & 1) !== 0) return;
  store<u16>(stateOf(slot) + PULLED, pulled | (1 << t));
  pull(nodeAt(slot), level(t - 1), rowOf(level(t), slot));
  if (slot >= i32At(control(EXTENTS), t)) setI32(control(EXTENTS), t, slot + 1);
}

/**
 * Sets the scores to Σ_{s≤t} (T − s) · y_s, after level `t − 1` was spread. The search is bound by
 * memory, so this is one pass, and at the last level it reuses rows that are spent. The scores then take
 * the last level's place. Level 0 becomes Σ_s (T − 1 − s) · y_s, from which one pull gives a node's
 * score at depth 1.
 */
export function score(t: i32): void {
  const isLast = t === horizon - 1;
  const extents = control(EXTENTS);
  const rows = level(t);
  const sums = isLast ? rows : spareRows();
  const earlier = isLast && openLevels !== 0 ? i32At(extents, t - 1) : 0;
  const last = f32x4.splat(<f32>(horizon - t));
  const isMass = t > divided;
  let first = 0;
  for (let slot = 1, extent = slotCount; slot < extent; slot++) {
    while (first < t && slot >= i32At(extents, first)) first++;
    const share = isMass ? shareOf(slot) : f32x4.splat(1);
    const row = rowOf(rows, slot);
    let a = f32x4.mul(v128.load(row), share);
    let b = f32x4.mul(v128.load(row, 16), share);
    let c = f32x4.mul(v128.load(row, 32), share);
    let d = f32x4.mul(v128.load(row, 48), share);
    if (!isLast) {
      v128.store(row, a);
      v128.store(row, b, 16);
      v128.store(row, c, 32);
      v128.store(row, d, 48);
    }
    // Horner's way: `pa` to `pd` sum the levels so far, and `qa` to `qd` sum those sums.
    let pa = f32x4.splat(0);
    let pb = pa;
    let pc = pa;
    let pd = pa;
    let qa = pa;
    let qb = pa;
    let qc = pa;
    let qd = pa;
    for (let s = first; s < t; s++) {
      const y = rowOf(level(s), slot);
      pa = f32x4.add(pa, v128.load(y));
      pb = f32x4.add(pb, v128.load(y, 16));
      pc = f32x4.add(pc, v128.load(y, 32));
      pd = f32x4.add(pd, v128.load(y, 48));
      qa = f32x4.add(qa, pa);
      qb = f32x4.add(qb, pb);
      qc = f32x4.add(qc, pc);
      qd = f32x4.add(qd, pd);
    }
    if (slot < earlier) {
      const before = rowOf(level(0), slot);
      v128.store(before, qa);
      v128.store(before, qb, 16);
      v128.store(before, qc, 32);
      v128.store(before, qd, 48);
    }
    // Level 0 counts here too, but only at a lane's own source, which is never eligible.
    a = f32x4.add(qa, f32x4.mul(last, f32x4.add(a, pa)));
    b = f32x4.add(qb, f32x4.mul(last, f32x4.add(b, pb)));
    c = f32x4.add(qc, f32x4.mul(last, f32x4.add(c, pc)));
    d = f32x4.add(qd, f32x4.mul(last, f32x4.add(d, pd)));
    const sum = rowOf(sums, slot);
    v128.store(sum, a);
    v128.store(sum, b, 16);
    v128.store(sum, c, 32);
    v128.store(sum, d, 48);
  }
  divided = t;
  scores = sums;
  if (earlier > 0) setI32(extents, 0, earlier);
}

/** Leaves the scratch all zero, as the next block expects it. */
export function clear(): void {
  for (let slot = 1; slot < slotCount; slot++) setI32(slotOf, nodeAt(slot), 0);
  for (let t = 0; t < horizon; t++) memory.fill(level(t), 0, <usize>i32At(control(EXTENTS), t) * ROW);
  memory.fill(slotStates, 0, <usize>slotCount * STATE_SIZE);
  fillRow(control(EXTENTS), 0);
}
