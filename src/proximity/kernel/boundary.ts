// What the walk has left behind, and how much that can add to any y and any gain. With ρ_s the largest
// y_s that was not spread and δ_t the largest y_t that was dropped, for every node j
//
//     y_t(j)  ≤  p_t(i,j) / d(j)  ≤  y_t(j) + δ_t + Σ_{s<t} ρ_s
import {
  addRow,
  BOUNDARY,
  control,
  copyRow,
  DISCOUNT,
  DROP_ERROR,
  DROPPED,
  ERROR,
  fillRow,
  GAIN_ERROR,
  INBOUND,
  raiseRow,
  SPREAD_ERROR,
  TEMPORARY,
} from "./access";
import { horizon, mayDrop, ordinaryDegree, ROW, rounding } from "./state";

/** Bit `s`: level `s + 1` holds less than a whole step from level `s`. */
let openLevels: i32 = 0;

export function isAnyOpen(): bool {
  return openLevels !== 0;
}

/** Level 0 never is: the driver spreads it whole. */
export function isOpen(t: i32): bool {
  return t >= 0 && ((openLevels >> t) & 1) !== 0;
}

export function resetBoundary(): void {
  openLevels = 0;
  memory.fill(control(DROPPED), 0, <usize>(DROP_ERROR + 1 - DROPPED) * ROW);
  if (!mayDrop) fillRow(control(DROP_ERROR), f32.POSITIVE_INFINITY);
}

function isAnyPositive(row: usize): bool {
  return v128.any_true(
    v128.or(v128.or(v128.load(row), v128.load(row, 16)), v128.or(v128.load(row, 32), v128.load(row, 48))),
  );
}

function addGainError(t: i32, error: usize): void {
  for (let depth = 0; depth < 3; depth++) {
    addRow(control(GAIN_ERROR + depth), <f32>max(0, horizon - t - depth), error);
  }
}

/** `left` holds the largest y_t that was kept back, and becomes ρ_t: what was dropped is not spread either. */
export function recordUnspread(t: i32, left: usize): void {
  if (isAnyPositive(left)) openLevels |= 1 << t;
  raiseRow(left, control(DROPPED + t), 0);
  raiseRow(control(BOUNDARY), left, 0);
  const error = control(ERROR + t + 1);
  copyRow(error, control(ERROR + t));
  addRow(error, 1, left);
  addGainError(t + 1, error);
  addRow(control(SPREAD_ERROR), <f32>(horizon - t - 1), error);
}

/** After δ_t was written to its row. */
export function recordDropped(t: i32): void {
  const dropped = control(DROPPED + t);
  if (!isAnyPositive(dropped)) return;
  openLevels |= 1 << (t - 1);
  raiseRow(control(BOUNDARY), dropped, 0);
  addGainError(t, dropped);
  addRow(control(DROP_ERROR), <f32>(horizon - t) * ordinaryDegree, dropped);
}

/**
 * Level 2 leaves the most behind, but only outside the set S of nodes that it spreads. The lane STAYING
 * walks from S, so its value z_t(j) is at most the chance that t − 2 steps from j end in S. Level 2 then
 * adds at most ρ_2 · (1 − z_t(j)) to y_t(j). For that to hold at t = 2 as well, δ_2 is raised to ρ_2.
 */
export function discountLevel2(): void {
  const left = control(ERROR + 3);
  const rise = control(TEMPORARY);
  copyRow(rise, left);
  addRow(rise, -1, control(DROPPED + 2));
  addGainError(2, rise);
  copyRow(control(DROPPED + 2), left);
  addRow(control(DISCOUNT), 1 - 2 * rounding, left);
}

/**
 * One quarter of the gain that a node may have beyond its score at this depth. `stayed` is its score in
 * the lane STAYING. A hub is dropped only for as little mass as an ordinary node, hence the second bound.
 */
export function missingGain(stayed: v128, degree: v128, depth: i32, q: usize): v128 {
  const error = f32x4.sub(
    v128.load(control(GAIN_ERROR + depth) + q),
    f32x4.mul(stayed, v128.load(control(DISCOUNT) + q)),
  );
  const asHub = f32x4.add(
    f32x4.mul(degree, v128.load(control(SPREAD_ERROR) + q)),
    v128.load(control(DROP_ERROR) + q),
  );
  return f32x4.add(
    f32x4.pmin(f32x4.mul(error, degree), asHub),
    f32x4.mul(error, v128.load(control(INBOUND) + q)),
  );
}
