// A candidate is a node that may enter a list. Its y_t are pulled from its friends, which makes the
// last step exact and leaves the error of the level before: Σ_{s<t−1} ρ_s at depth 1. At depth 2
// its friends are pulled first, which leaves Σ_{s<t−2} ρ_s.
import {
  arrivedAt,
  CANDIDATE,
  candidateAt,
  control,
  copyRow,
  countOf,
  DEPTH,
  DISCOUNT,
  DROPPED,
  degreeOf,
  ERROR,
  f32At,
  INBOUND,
  i32At,
  inFirstLane,
  LOWER,
  level,
  NODE,
  nodeAt,
  PULLED,
  rowOf,
  SLOT,
  SOURCE_RETURN_LOWER,
  SOURCE_RETURN_UPPER,
  startOf,
  stateOf,
  UPPER,
} from "./access";
import { pullInPlace, touch } from "./ap-set";
import { isOpen } from "./boundary";
import { pullOne, valueAt } from "./one-lane";
import { returnTimes } from "./returns";
import { horizon, isOneLane, mayDrop, nextCandidate, ROW, rounding, STAYING, targets } from "./state";
import { pull } from "./steps";

function pullInto(candidate: usize, t: i32): void {
  const node = load<i32>(candidate + NODE);
  if (isOneLane) inFirstLane(arrivedAt(candidate, t), pullOne(node, t - 1));
  else pull(node, level(t - 1), arrivedAt(candidate, t));
}

/** The slot's candidate, which is made and pulled to depth 1 on first use. */
export function candidateOf(slot: i32): usize {
  const state = stateOf(slot);
  if (load<i32>(state + CANDIDATE) !== 0) return candidateAt(load<i32>(state + CANDIDATE));
  store<i32>(state + CANDIDATE, nextCandidate());
  const candidate = candidateAt(load<i32>(state + CANDIDATE));
  store<i32>(candidate + SLOT, slot);
  store<i32>(candidate + NODE, nodeAt(slot));
  store<i32>(candidate + DEPTH, 1);
  const pulled = <i32>load<u16>(state + PULLED);
  for (let t = 1; t < horizon; t++) {
    const needsPull = isOpen(t - 1) && ((pulled >> t) & 1) === 0;
    // With all lanes, the last level's rows have become the scores.
    if (needsPull || (t === horizon - 1 && !isOneLane)) pullInto(candidate, t);
    else if (isOneLane) inFirstLane(arrivedAt(candidate, t), valueAt(nodeAt(slot), t));
    else copyRow(arrivedAt(candidate, t), rowOf(level(t), slot));
  }
  return candidate;
}

/** The first half of going to depth 2, for one level. */
export function pullFriends(candidate: usize, t: i32): void {
  const node = load<i32>(candidate + NODE);
  const end = startOf(node) + countOf(node);
  for (let edge = startOf(node); edge < end; edge++) pullInPlace(touch(i32At(targets, edge)), t);
}

/** The second half, once `pullFriends` has run for every level that follows an open one. */
export function pullAgain(candidate: usize): void {
  for (let t = 2; t < horizon; t++) {
    if (isOpen(t - 1) || isOpen(t - 2)) pullInto(candidate, t);
  }
  store<i32>(candidate + DEPTH, 2);
}

/** gain(i,j) = Σ_t y_t(j) · (R_j(T − t)·d(j) + R_i(T − t)·d(i)), the second term for commute time only. */
export function bound(candidate: usize): void {
  const node = load<i32>(candidate + NODE);
  const depth = load<i32>(candidate + DEPTH);
  const times = returnTimes(node);
  const degree = degreeOf(node);
  // Only nodes outside the set that STAYING walks from are ever dropped.
  const staying = 2 + depth < horizon ? f32At(arrivedAt(candidate, 2 + depth), STAYING) : 0;
  const fringeShare = f32x4.splat(mayDrop ? 1 - staying * (1 - 2 * rounding) : 1);
  for (let q: usize = 0; q < ROW; q += 16) {
    const inbound = v128.load(control(INBOUND) + q);
    let lower = f32x4.splat(0);
    let upper = lower;
    for (let t = 1; t < horizon; t++) {
      const least = v128.load(arrivedAt(candidate, t) + q);
      const exactFrom = max(0, t - depth);
      let error = f32x4.mul(fringeShare, v128.load(control(DROPPED + exactFrom) + q));
      error = f32x4.add(error, v128.load(control(ERROR + exactFrom) + q));
      if (exactFrom > 2) {
        const stayed = v128.load32_splat(arrivedAt(candidate, t) + 4 * STAYING);
        error = f32x4.sub(error, f32x4.mul(stayed, v128.load(control(DISCOUNT) + q)));
      }
      const most = f32x4.add(least, error);
      const backLeast = f32x4.mul(inbound, v128.load(control(SOURCE_RETURN_LOWER + t) + q));
      const backMost = f32x4.mul(inbound, v128.load(control(SOURCE_RETURN_UPPER + t) + q));
      lower = f32x4.add(
        lower,
        f32x4.mul(least, f32x4.add(backLeast, f32x4.splat(degree * f32At(times, 2 * t - 1)))),
      );
      upper = f32x4.add(
        upper,
        f32x4.mul(most, f32x4.add(backMost, f32x4.splat(degree * f32At(times, 2 * t)))),
      );
    }
    v128.store(candidate + LOWER + q, f32x4.mul(lower, f32x4.splat(1 - rounding)));
    v128.store(candidate + UPPER + q, f32x4.mul(upper, f32x4.splat(1 + rounding)));
  }
}
