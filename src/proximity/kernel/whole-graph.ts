// Around large hubs a block reaches most of the graph. Reading every row in the graph's own order is
// then several times cheaper per edge than pushing, and leaves no mass on the boundary.
import {
  control,
  countOf,
  degreeOf,
  EXTENTS,
  i32At,
  level,
  nodeAt,
  rowOf,
  STATE_SIZE,
  setI32,
  spareRows,
  startOf,
} from "./access";
import {
  addWork,
  LONGEST_SUM,
  maxSlots,
  nodeCount,
  nodeOf,
  ROW,
  setSlotCount,
  slotCount,
  slotOf,
  slotStates,
  targets,
  unweighted,
} from "./state";
import { pull } from "./steps";

export function fitsWholeGraph(): bool {
  return nodeCount + 1 < maxSlots;
}

/** Moves each of the first `extent` records to the slot after its node's number. */
function relocate(records: usize, size: usize, extent: i32): void {
  const spare = spareRows();
  memory.copy(spare, records, <usize>extent * size);
  memory.fill(records, 0, <usize>extent * size);
  for (let slot = 1; slot < extent; slot++) {
    const from = spare + <usize>slot * size;
    const to = records + <usize>(nodeAt(slot) + 1) * size;
    for (let at: usize = 0; at < size; at += 16) v128.store(to + at, v128.load(from + at));
  }
}

/** Gives every node a slot, in the graph's order, keeping the levels up to `t`. */
export function slotAllNodes(t: i32): void {
  for (let s = 0; s <= t; s++) {
    relocate(level(s), ROW, i32At(control(EXTENTS), s));
    setI32(control(EXTENTS), s, nodeCount + 1);
  }
  relocate(slotStates, STATE_SIZE, slotCount);
  for (let node = 0; node < nodeCount; node++) {
    setI32(slotOf, node, node + 1);
    setI32(nodeOf, node + 1, node);
  }
  setSlotCount(nodeCount + 1);
}

/** Fills level `t` with y_t from all of the level before. Short unweighted rows skip the table of slots. */
export function pullLevel(t: i32): void {
  const last = rowOf(level(t - 1), 1);
  const rows = rowOf(level(t), 1);
  const ends = targets;
  let visits = 0;
  for (let node = 0; node < nodeCount; node++) {
    const count = countOf(node);
    const to = rowOf(rows, node);
    if (count === 0) continue;
    if (!unweighted || count > LONGEST_SUM) {
      pull(node, level(t - 1), to);
      continue;
    }
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let edge = startOf(node), end = edge + count; edge < end; edge++) {
      const row = rowOf(last, i32At(ends, edge));
      a = f32x4.add(a, v128.load(row));
      b = f32x4.add(b, v128.load(row, 16));
      c = f32x4.add(c, v128.load(row, 32));
      d = f32x4.add(d, v128.load(row, 48));
    }
    const share = f32x4.splat(1 / degreeOf(node));
    v128.store(to, f32x4.mul(a, share));
    v128.store(to, f32x4.mul(b, share), 16);
    v128.store(to, f32x4.mul(c, share), 32);
    v128.store(to, f32x4.mul(d, share), 48);
    visits += count;
  }
  addWork(visits);
  setI32(control(EXTENTS), t, nodeCount + 1);
}
