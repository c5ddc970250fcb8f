// Where things are. ../local/layout.ts holds the same offsets for the driver.
import {
  candidates,
  controls,
  counts,
  degrees,
  exactDegrees,
  horizon,
  levels,
  maxSlots,
  nodeOf,
  ROW,
  slotStates,
  starts,
  targets,
  weightMask,
  weights,
} from "./state";

// Control rows, by number. The driver reads and writes the first six.
export const SOURCES: i32 = 0;
export const THRESHOLD: i32 = 1;
/** The key of the worst entry of each full list, else 0. */
export const FLOOR: i32 = 2;
/** The largest upper gain among eligible nodes that are not listed. */
export const OUTSIDE: i32 = 3;
export const LIST_SIZES: i32 = 4;
/** The largest mass per degree left on the boundary, over all levels. */
export const BOUNDARY: i32 = 5;
export const SOURCE_DEGREE: i32 = 6;
/** The source's degree where the way back counts, else 0. */
export const INBOUND: i32 = 7;
export const CUTOFF: i32 = 8;
export const SCREENED: i32 = 9;
export const TEMPORARY: i32 = 10;
/** Per level: how many slots may be nonzero. */
export const EXTENTS: i32 = 11;
/** Three rows, by depth: Σ_t (T − t) · error(t − depth). */
export const GAIN_ERROR: i32 = 12;
/** From here on, one row per level. `ERROR + t` is Σ_{s<t} ρ_s. */
export const ERROR: i32 = 16;
export const SOURCE_RETURN_LOWER: i32 = 32;
export const SOURCE_RETURN_UPPER: i32 = 48;
/** Written by the driver. */
export const SOURCE_SEGMENTS: i32 = 64;
/** Written by the driver: a node without a slot gets none for a y up to this. */
export const DROP_LIMIT: i32 = 65;
/** One row per level: δ_t, the largest y_t that was dropped. */
export const DROPPED: i32 = 66;
/** ρ_2, where the lane STAYING discounts it, else 0. */
export const DISCOUNT: i32 = 82;
/** Σ_t (T − t) · error(t), without what was dropped at the node itself. */
export const SPREAD_ERROR: i32 = 83;
/** The most hitting gain that a node lost by being dropped itself. */
export const DROP_ERROR: i32 = 84;

export function control(row: i32): usize {
  return controls + <usize>row * ROW;
}

export function i32At(array: usize, index: i32): i32 {
  return load<i32>(array + ((<usize>index) << 2));
}

export function setI32(array: usize, index: i32, value: i32): void {
  store<i32>(array + ((<usize>index) << 2), value);
}

export function f32At(array: usize, index: i32): f32 {
  return load<f32>(array + ((<usize>index) << 2));
}

export function setF32(array: usize, index: i32, value: f32): void {
  store<f32>(array + ((<usize>index) << 2), value);
}

export function f64At(array: usize, index: i32): f64 {
  return load<f64>(array + ((<usize>index) << 3));
}

export function setF64(array: usize, index: i32, value: f64): void {
  store<f64>(array + ((<usize>index) << 3), value);
}

/** In float64, and not scaled. */
export function exactDegreeOf(node: i32): f64 {
  return f64At(exactDegrees, node);
}

export function exactWeightAt(edge: i32): f64 {
  return f64At(weights, edge & weightMask);
}

export function startOf(node: i32): i32 {
  return i32At(starts, node);
}

export function countOf(node: i32): i32 {
  return i32At(counts, node);
}

export function degreeOf(node: i32): f32 {
  return f32At(degrees, node);
}

export function nodeAt(slot: i32): i32 {
  return i32At(nodeOf, slot);
}

/** The rows of level `t`, by slot: y_t, the mass that arrived divided by the node's degree. */
export function level(t: i32): usize {
  return levels + <usize>(t + 1) * <usize>maxSlots * ROW;
}

/** Rows that are never cleared. They lie before the levels, so that searches of any horizon can take turns. */
export function spareRows(): usize {
  return levels;
}

export function rowOf(rows: usize, slot: i32): usize {
  return rows + <usize>slot * ROW;
}

// A slot's state takes 16 bytes.
export const STATE_SIZE: usize = 16;
export const DEGREE: usize = 0;
export const CANDIDATE: usize = 4;
/** Two 16-bit lane masks: not eligible as a neighbor, and not eligible as a suggestion. */
export const BARRED: usize = 8;
/** Bit `t`: the slot's row of level `t` was pulled. */
export const PULLED: usize = 12;
/** The number of the last ranking that took the slot as a member. */
export const MEMBER: usize = 14;

export function stateOf(slot: i32): usize {
  return slotStates + <usize>slot * STATE_SIZE;
}

// A candidate is a header row, its lower and upper gains, and its own y_t for t from 1 to T − 1.
export const SLOT: usize = 0;
export const DEPTH: usize = 4;
export const LISTED: usize = 8;
export const NODE: usize = 12;
export const LOWER: usize = 64;
export const UPPER: usize = 128;

export function candidateAt(candidate: i32): usize {
  return candidates + <usize>candidate * <usize>(horizon + 2) * ROW;
}

export function arrivedAt(candidate: usize, t: i32): usize {
  return candidate + <usize>(t + 2) * ROW;
}

/** The lanes of quarter `q` (a byte offset) that a comparison set, as bits of a 16-lane mask. */
export function laneBits(comparison: v128, q: usize): i32 {
  return i32x4.bitmask(comparison) << (<i32>(q >> 2));
}

export function copyRow(to: usize, from: usize): void {
  for (let q: usize = 0; q < ROW; q += 16) v128.store(to + q, v128.load(from + q));
}

export function fillRow(row: usize, value: f32): void {
  for (let q: usize = 0; q < ROW; q += 16) v128.store(row + q, f32x4.splat(value));
}

/** Fills the row with `value` in lane 0 and zeros, and returns it. */
export function inFirstLane(row: usize, value: f32): usize {
  fillRow(row, 0);
  store<f32>(row, value);
  return row;
}

/** `to += factor · from` */
export function addRow(to: usize, factor: f32, from: usize): void {
  for (let q: usize = 0; q < ROW; q += 16) {
    v128.store(to + q, f32x4.add(v128.load(to + q), f32x4.mul(f32x4.splat(factor), v128.load(from + q))));
  }
}

/** `to = max(to, from)`, except in the lanes of `skipped`. */
export function raiseRow(to: usize, from: usize, skipped: i32): void {
  const bits = i32x4(1, 2, 4, 8);
  for (let q: usize = 0; q < ROW; q += 16) {
    const kept = i32x4.eq(v128.and(i32x4.splat(skipped >> <i32>(q >> 2)), bits), i32x4.splat(0));
    v128.store(to + q, f32x4.pmax(v128.load(to + q), v128.and(v128.load(from + q), kept)));
  }
}

/**
 * Appends to `list` the items from `first` on whose bits are set, and returns its length. Loops pick items 32 at a
 * time like this, since a branch would be mispredicted, and a store whose place depends on a load holds up all loads.
 */
export function appendPicked(list: usize, length: i32, items: usize, first: i32, picked: i32): i32 {
  let end = length;
  for (let bits = picked; bits !== 0; bits &= bits - 1) setI32(list, end++, i32At(items, first + ctz(bits)));
  return end;
}

/** Keeps the compiler from dropping the loads of `fetchRows`. */
export let fetched: i32 = 0;

/** Brings the rows of these nodes into the cache. One by one each would wait for memory; like this they wait together. */
export function fetchRows(nodes: usize, length: i32): void {
  const pool = targets;
  let sum = 0;
  for (let i = 0; i < length; i++) sum += startOf(i32At(nodes, i)) + countOf(i32At(nodes, i));
  for (let i = 0; i < length; i++) {
    const first = startOf(i32At(nodes, i));
    const count = countOf(i32At(nodes, i));
    sum +=
      i32At(pool, first) +
      i32At(pool, first + min(count, 16)) +
      i32At(pool, first + min(count, 32)) +
      i32At(pool, first + min(count, 48));
  }
  fetched = sum;
}

export function fetchFriendsRows(node: i32): void {
  fetchRows(targets + <usize>startOf(node) * 4, countOf(node));
}
