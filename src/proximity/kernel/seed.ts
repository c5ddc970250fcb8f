// The first lists of a ranking, by optimistic score alone.
import { control, DEGREE, FLOOR, f32At, INBOUND, rowOf, stateOf, TEMPORARY } from "./access";
import { touch } from "./ap-set";
import { barredLanes, emptyLists, offerTo } from "./heaps";
import { chunkCount, firstNodeAt, scoredAt } from "./one-lane";
import { scores } from "./scores";
import { bitsAbove } from "./sixteen";
import { isOneLane, overflowed, ROW, slotCount } from "./state";

/** Fills the lists by optimistic score. The driver sets FLOOR to a score that they are sure to pass. */
export function seed(): void {
  emptyLists();
  if (isOneLane) {
    seedOne();
    return;
  }
  const floor = control(FLOOR);
  const inbound = control(INBOUND);
  const keys = control(TEMPORARY);
  const sums = scores;
  for (let slot = 1, extent = slotCount; slot < extent; slot++) {
    const row = rowOf(sums, slot);
    const degree = v128.load32_splat(stateOf(slot) + DEGREE);
    const a = f32x4.mul(v128.load(row), f32x4.add(degree, v128.load(inbound)));
    const b = f32x4.mul(v128.load(row, 16), f32x4.add(degree, v128.load(inbound, 16)));
    const c = f32x4.mul(v128.load(row, 32), f32x4.add(degree, v128.load(inbound, 32)));
    const d = f32x4.mul(v128.load(row, 48), f32x4.add(degree, v128.load(inbound, 48)));
    const low = i16x8.narrow_i32x4_s(f32x4.gt(a, v128.load(floor)), f32x4.gt(b, v128.load(floor, 16)));
    const high = i16x8.narrow_i32x4_s(f32x4.gt(c, v128.load(floor, 32)), f32x4.gt(d, v128.load(floor, 48)));
    const lanes = i8x16.bitmask(i8x16.narrow_i16x8_s(low, high)) & ~barredLanes(slot);
    if (lanes === 0) continue;
    v128.store(keys, a);
    v128.store(keys, b, 16);
    v128.store(keys, c, 32);
    v128.store(keys, d, 48);
    offerTo(lanes, keys, slot);
  }
}

function seedOne(): void {
  const inbound = v128.load32_splat(control(INBOUND));
  for (let place = 0; place < chunkCount; place++) {
    const row = scoredAt(place);
    const floor = v128.load32_splat(control(FLOOR));
    let rest = bitsAbove(
      floor,
      f32x4.mul(v128.load(row), f32x4.add(v128.load(row, 64), inbound)),
      f32x4.mul(v128.load(row, 16), f32x4.add(v128.load(row, 80), inbound)),
      f32x4.mul(v128.load(row, 32), f32x4.add(v128.load(row, 96), inbound)),
      f32x4.mul(v128.load(row, 48), f32x4.add(v128.load(row, 112), inbound)),
    );
    for (; rest !== 0; rest &= rest - 1) {
      const slot = touch(firstNodeAt(place) + ctz(rest));
      if (overflowed || (barredLanes(slot) & 1) !== 0) continue;
      store<f32>(
        control(TEMPORARY),
        f32At(row, ctz(rest)) * (f32At(row + ROW, ctz(rest)) + load<f32>(control(INBOUND))),
      );
      offerTo(1, control(TEMPORARY), slot);
    }
  }
}
