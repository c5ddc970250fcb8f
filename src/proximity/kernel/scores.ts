// Sums the levels of a walk into one score per node.
import { control, EXTENTS, i32At, level, rowOf, setI32, spareRows } from "./access";
import { divided, setDivided, shareOf } from "./ap-set";
import { isAnyOpen } from "./boundary";
import { scoreOne } from "./one-lane";
import { horizon, isOneLane, slotCount } from "./state";

/** By slot. Times a degree, a score is an optimistic gain, because R(L) ≤ L. */
export let scores: usize = 0;

/**
 * Sets the scores to Σ_{s≤t} (T − s) · y_s, after level `t − 1` was spread. The search is bound by
 * memory, so this is one pass, and at the last level it reuses rows that are spent. The scores then take
 * the last level's place. Level 0 becomes Σ_s (T − 1 − s) · y_s, from which one pull gives a node's
 * score at depth 1. With `isPartial`, level `t` is left as it is, for `finishLevel` to add to.
 */
export function score(t: i32, isPartial: bool): void {
  if (isOneLane) {
    scoreOne();
    return;
  }
  const isLast = t === horizon - 1 && !isPartial;
  const extents = control(EXTENTS);
  const rows = level(t);
  const sums = isLast ? rows : spareRows();
  const earlier = isLast && isAnyOpen() ? i32At(extents, t - 1) : 0;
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
    if (!isLast && !isPartial) {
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
  if (!isPartial) setDivided(t);
  scores = sums;
  if (earlier > 0) setI32(extents, 0, earlier);
}
