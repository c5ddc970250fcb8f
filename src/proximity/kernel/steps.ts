// One step of the walk at one node, in both directions. Nearly all of the search's time goes here.
import { countOf, degreeOf, fillRow, i32At, rowOf, setI32, startOf } from "./access";
import {
  addWork,
  LONGEST_SUM,
  nodeOf,
  setSlotCount,
  slotCount,
  slotOf,
  targets,
  unweighted,
  weightScale,
  weights,
} from "./state";

export function scaledWeight(edge: i32): f32 {
  return <f32>(load<f64>(weights + ((<usize>edge) << 3)) * weightScale);
}

function accumulate(row: usize, a: v128, b: v128, c: v128, d: v128): void {
  v128.store(row, f32x4.add(v128.load(row), a));
  v128.store(row, f32x4.add(v128.load(row, 16), b), 16);
  v128.store(row, f32x4.add(v128.load(row, 32), c), 32);
  v128.store(row, f32x4.add(v128.load(row, 48), d), 48);
}

/** `next[j] += w(node, j) · from` for every friend `j`. The caller has reserved their slots. */
export function push(node: i32, from: usize, next: usize): void {
  const a = v128.load(from);
  const b = v128.load(from, 16);
  const c = v128.load(from, 32);
  const d = v128.load(from, 48);
  const slots = slotOf;
  const nodes = nodeOf;
  const ends = targets;
  const plain = unweighted;
  const end = startOf(node) + countOf(node);
  let free = slotCount;
  for (let edge = startOf(node); edge < end; edge++) {
    const friend = i32At(ends, edge);
    let slot = i32At(slots, friend);
    // A branch is often mispredicted here, but without one each edge would wait for the cache miss before it.
    if (slot === 0) {
      slot = free++;
      setI32(slots, friend, slot);
      setI32(nodes, slot, friend);
    }
    const row = rowOf(next, slot);
    if (plain) {
      v128.store(row, f32x4.add(v128.load(row), a));
      v128.store(row, f32x4.add(v128.load(row, 16), b), 16);
      v128.store(row, f32x4.add(v128.load(row, 32), c), 32);
      v128.store(row, f32x4.add(v128.load(row, 48), d), 48);
    } else {
      const w = f32x4.splat(scaledWeight(edge));
      accumulate(row, f32x4.mul(w, a), f32x4.mul(w, b), f32x4.mul(w, c), f32x4.mul(w, d));
    }
  }
  setSlotCount(free);
  addWork(countOf(node));
}

/** `to = Σ_k w(node, k) · last[k] / d(node)`, summed in stretches so that rounding stays bounded. */
export function pull(node: i32, last: usize, to: usize): void {
  fillRow(to, 0);
  const slots = slotOf;
  const ends = targets;
  const plain = unweighted;
  const end = startOf(node) + countOf(node);
  const share = f32x4.splat(1 / degreeOf(node));
  for (let edge = startOf(node); edge < end; ) {
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (const stop = min(end, edge + LONGEST_SUM); edge < stop; edge++) {
      const row = rowOf(last, i32At(slots, i32At(ends, edge)));
      if (plain) {
        a = f32x4.add(a, v128.load(row));
        b = f32x4.add(b, v128.load(row, 16));
        c = f32x4.add(c, v128.load(row, 32));
        d = f32x4.add(d, v128.load(row, 48));
      } else {
        const w = f32x4.splat(scaledWeight(edge));
        a = f32x4.add(a, f32x4.mul(w, v128.load(row)));
        b = f32x4.add(b, f32x4.mul(w, v128.load(row, 16)));
        c = f32x4.add(c, f32x4.mul(w, v128.load(row, 32)));
        d = f32x4.add(d, f32x4.mul(w, v128.load(row, 48)));
      }
    }
    accumulate(to, f32x4.mul(a, share), f32x4.mul(b, share), f32x4.mul(c, share), f32x4.mul(d, share));
  }
  addWork(countOf(node));
}
