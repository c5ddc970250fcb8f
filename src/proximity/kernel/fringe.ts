// On a dense graph most nodes that a push reaches are far from every source, and a slot for each would
// cost more than the push. So edges to nodes without a slot are put off. One number per node then bounds
// its mass in all lanes, and only the nodes that pass the DROP_LIMIT get a slot. The rest is dropped.
import {
  addRow,
  control,
  countOf,
  DROP_LIMIT,
  degreeOf,
  fillRow,
  i32At,
  rowOf,
  setF32,
  setI32,
  startOf,
} from "./access";
import {
  addWork,
  deferred,
  deferredEnd,
  kept,
  longestRow,
  nodeOf,
  ordinaryDegree,
  ROW,
  reserveSlots,
  STAYING,
  setSlotCount,
  slotCount,
  slotOf,
  targets,
  unweighted,
} from "./state";
import { scaledWeight } from "./steps";

// The edges put off, in runs: the slot that they leave and the run's end, then each one's node and weight.
const RECORD: usize = 8;
/** How many edges are sorted at a time. `kept` has room for their records. */
const STRETCH: i32 = 256;
let length: usize = 0;

export function forgetDeferred(): void {
  length = 0;
}

/** Adds `from` to the rows of `next` that the records in `kept` name, up to `end`. */
function addToKept(from: usize, next: usize, end: usize): void {
  if (!unweighted) {
    for (let at = kept; at < end; at += RECORD) addRow(rowOf(next, load<i32>(at)), load<f32>(at, 4), from);
    return;
  }
  const a = v128.load(from);
  const b = v128.load(from, 16);
  const c = v128.load(from, 32);
  const d = v128.load(from, 48);
  for (let at = kept; at < end; at += RECORD) {
    const row = rowOf(next, load<i32>(at));
    v128.store(row, f32x4.add(v128.load(row), a));
    v128.store(row, f32x4.add(v128.load(row, 16), b), 16);
    v128.store(row, f32x4.add(v128.load(row, 32), c), 32);
    v128.store(row, f32x4.add(v128.load(row, 48), d), 48);
  }
}

/** Like `push`, but only to the friends that have a slot. Without room for the others it does nothing, and returns false. */
export function pushOrDefer(node: i32, slot: i32, from: usize, next: usize): bool {
  const run = deferred + length;
  if (<usize>(countOf(node) + 2) * RECORD > deferredEnd - run) return false;
  const slots = slotOf;
  const ends = targets;
  const plain = unweighted;
  let record = run + RECORD;
  for (let edge = startOf(node), end = edge + countOf(node); edge < end; ) {
    // Whether a friend has a slot cannot be predicted, so each edge is written to both lists, and one moves on.
    let known = kept;
    for (const stop = min(end, edge + STRETCH); edge < stop; edge++) {
      const friend = i32At(ends, edge);
      const its = i32At(slots, friend);
      const isNew = <usize>(its === 0) * RECORD;
      store<i32>(record, friend);
      store<i32>(known, its);
      if (!plain) {
        store<f32>(record, scaledWeight(edge), 4);
        store<f32>(known, scaledWeight(edge), 4);
      }
      record += isNew;
      known += RECORD - isNew;
    }
    addToKept(from, next, known);
  }
  store<i32>(run, slot);
  store<u32>(run, <u32>record, 4);
  length = record - deferred;
  addWork(countOf(node));
  return true;
}

function weightIn(record: usize): f32 {
  return unweighted ? 1 : load<f32>(record, 4);
}

/** The row's largest value in units of each lane's DROP_LIMIT. `pmax` passes over the 0 ÷ 0 of a lane without one. */
function largestShare(row: usize): f32 {
  let four = f32x4.splat(0);
  for (let q: usize = 0; q < ROW; q += 16) {
    four = f32x4.pmax(four, f32x4.div(v128.load(row + q), v128.load(control(DROP_LIMIT) + q)));
  }
  const two = f32x4.pmax(four, v128.shuffle<f32>(four, four, 2, 3, 0, 1));
  return max(f32x4.extract_lane(two, 0), f32x4.extract_lane(two, 1));
}

/** Sums each node's mass in its own entry of `slotOf`, negated, which no slot is. */
function sumDeferred(rows: usize): void {
  const slots = slotOf;
  for (let run = deferred, end = deferred + length; run < end; ) {
    const share = largestShare(rowOf(rows, load<i32>(run)));
    const stop = <usize>load<u32>(run, 4);
    for (run += RECORD; run < stop; run += RECORD) {
      const at = slots + ((<usize>load<i32>(run)) << 2);
      if (load<i32>(at) <= 0) store<f32>(at, -(abs(load<f32>(at)) + share * weightIn(run)));
    }
  }
}

/** Completes the push from `rows` to `next`, and fills `dropped` with a bound on every y that it drops. */
export function admitDeferred(rows: usize, next: usize, dropped: usize): void {
  sumDeferred(rows);
  const slots = slotOf;
  const ordinary = ordinaryDegree;
  let largest: f32 = 0;
  for (let run = deferred, end = deferred + length; run < end; ) {
    const from = rowOf(rows, load<i32>(run));
    const stop = <usize>load<u32>(run, 4);
    for (run += RECORD; run < stop; run += RECORD) {
      const friend = load<i32>(run);
      let slot = i32At(slots, friend);
      if (slot <= 0) {
        // A node that was dropped at an earlier edge has 0 here, and stays dropped.
        const degree = degreeOf(friend);
        const share = -reinterpret<f32>(slot) / select<f32>(degree, ordinary, degree < ordinary);
        if (share <= 1 || !reserveSlots(1)) {
          largest = select<f32>(share, largest, share > largest);
          setI32(slots, friend, 0);
          continue;
        }
        slot = slotCount;
        setSlotCount(slot + 1);
        setI32(nodeOf, slot, friend);
        setI32(slots, friend, slot);
      }
      addRow(rowOf(next, slot), weightIn(run), from);
    }
  }
  // These sums have up to a whole row of terms, and must not be rounded down.
  const margin: f32 = 1 + <f32>(longestRow + 8) * f32.EPSILON;
  fillRow(dropped, 0);
  addRow(dropped, largest * margin, control(DROP_LIMIT));
  setF32(dropped, STAYING, 0);
  length = 0;
}
