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
  scores,
  setF32,
  setI32,
  startOf,
  stateOf,
  TEMPORARY,
  THRESHOLD,
} from "./access";
import { returnTimes } from "./returns";
import {
  anyHidden,
  hidden,
  horizon,
  LONGEST_SUM,
  nodeOf,
  ROW,
  reserveSlots,
  resetCounters,
  setSlotCount,
  slotCount,
  slotOf,
  slotStates,
  targets,
} from "./state";
import { pull, push } from "./steps";

/** Slots below this have their state filled in. */
let described: i32 = 1;
/** Bit `s`: some mass was left on the boundary of level `s`. */
let openLevels: i32 = 0;
let lastSpreadNodes: i32 = 0;

export function isAnyOpen(): bool {
  return openLevels !== 0;
}

/** Levels 0 and 1 never are: the driver spreads them whole. */
export function isOpen(t: i32): bool {
  return t >= 0 && ((openLevels >> t) & 1) !== 0;
}

function describeNewSlots(): void {
  for (; described < slotCount; described++) {
    const node = nodeAt(described);
    store<f32>(stateOf(described) + DEGREE, degreeOf(node));
    if (anyHidden && load<u8>(hidden + <usize>node) !== 0) store<i32>(stateOf(described) + BARRED, -1);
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

/** Spreads every node of level `t` that passes the THRESHOLD of any lane, and records ρ_t. */
export function spread(t: i32): void {
  const threshold = control(THRESHOLD);
  const rows = level(t);
  const next = level(t + 1);
  const extent = i32At(control(EXTENTS), t);
  let a = f32x4.splat(0);
  let b = a;
  let c = a;
  let d = a;
  lastSpreadNodes = 0;
  for (let slot = 1; slot < extent; slot++) {
    const row = rowOf(rows, slot);
    const ya = v128.load(row);
    const yb = v128.load(row, 16);
    const yc = v128.load(row, 32);
    const yd = v128.load(row, 48);
    const passes = v128.or(
      v128.or(f32x4.gt(ya, v128.load(threshold)), f32x4.gt(yb, v128.load(threshold, 16))),
      v128.or(f32x4.gt(yc, v128.load(threshold, 32)), f32x4.gt(yd, v128.load(threshold, 48))),
    );
    if (v128.any_true(passes)) {
      const node = nodeAt(slot);
      if (!reserveSlots(countOf(node))) break;
      push(node, row, next);
      lastSpreadNodes++;
    } else {
      a = f32x4.pmax(a, ya);
      b = f32x4.pmax(b, yb);
      c = f32x4.pmax(c, yc);
      d = f32x4.pmax(d, yd);
    }
  }
  setI32(control(EXTENTS), t + 1, slotCount);
  const left = control(TEMPORARY);
  v128.store(left, a);
  v128.store(left, b, 16);
  v128.store(left, c, 32);
  v128.store(left, d, 48);
  if (v128.any_true(v128.or(v128.or(a, b), v128.or(c, d)))) openLevels |= 1 << t;
  recordBoundary(t, left);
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

/** Turns the mass that `spread` left at level `t` into y_t, and adds it to the scores. */
export function settle(t: i32): void {
  describeNewSlots();
  const rows = level(t);
  const sums = scores();
  const steps = f32x4.splat(<f32>(horizon - t));
  const mayBeLong = lastSpreadNodes > LONGEST_SUM;
  const extent = slotCount;
  for (let slot = 1; slot < extent; slot++) {
    const row = rowOf(rows, slot);
    const sum = rowOf(sums, slot);
    let share = f32x4.splat(1 / max<f32>(load<f32>(stateOf(slot) + DEGREE), f32.MIN_NORMAL_VALUE));
    if (mayBeLong && countOf(nodeAt(slot)) > LONGEST_SUM) {
      // Its pushed sum may have had too many terms for the rounding bound.
      pullInPlace(slot, t);
      share = f32x4.splat(1);
    }
    const a = f32x4.mul(v128.load(row), share);
    const b = f32x4.mul(v128.load(row, 16), share);
    const c = f32x4.mul(v128.load(row, 32), share);
    const d = f32x4.mul(v128.load(row, 48), share);
    v128.store(row, a);
    v128.store(row, b, 16);
    v128.store(row, c, 32);
    v128.store(row, d, 48);
    v128.store(sum, f32x4.add(v128.load(sum), f32x4.mul(steps, a)));
    v128.store(sum, f32x4.add(v128.load(sum, 16), f32x4.mul(steps, b)), 16);
    v128.store(sum, f32x4.add(v128.load(sum, 32), f32x4.mul(steps, c)), 32);
    v128.store(sum, f32x4.add(v128.load(sum, 48), f32x4.mul(steps, d)), 48);
  }
}

/**
 * Replaces level 0, which is spent, by Σ_s (T − 1 − s) · y_s. One pull from these rows then gives a
 * node's whole score at depth 1.
 */
export function gatherScores(): void {
  if (openLevels === 0) return;
  const sums = level(0);
  for (let slot = 1; slot < i32At(control(EXTENTS), 0); slot++)
    addRow(rowOf(sums, slot), <f32>(horizon - 2), rowOf(sums, slot));
  for (let s = 1; s < horizon - 1; s++) {
    const rows = level(s);
    const steps = f32x4.splat(<f32>(horizon - 1 - s));
    for (let at = ROW, end = <usize>i32At(control(EXTENTS), s) * ROW; at < end; at += ROW) {
      const sum = sums + at;
      const row = rows + at;
      v128.store(sum, f32x4.add(v128.load(sum), f32x4.mul(steps, v128.load(row))));
      v128.store(sum, f32x4.add(v128.load(sum, 16), f32x4.mul(steps, v128.load(row, 16))), 16);
      v128.store(sum, f32x4.add(v128.load(sum, 32), f32x4.mul(steps, v128.load(row, 32))), 32);
      v128.store(sum, f32x4.add(v128.load(sum, 48), f32x4.mul(steps, v128.load(row, 48))), 48);
    }
  }
  setI32(control(EXTENTS), 0, i32At(control(EXTENTS), horizon - 2));
}

/** Leaves the scratch all zero, as the next block expects it. */
export function clear(): void {
  for (let slot = 1; slot < slotCount; slot++) setI32(slotOf, nodeAt(slot), 0);
  for (let t = 0; t < horizon; t++) memory.fill(level(t), 0, <usize>i32At(control(EXTENTS), t) * ROW);
  memory.fill(scores(), 0, <usize>slotCount * ROW);
  memory.fill(slotStates, 0, <usize>slotCount * STATE_SIZE);
  fillRow(control(EXTENTS), 0);
}
