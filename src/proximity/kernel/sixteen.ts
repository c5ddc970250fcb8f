// Questions about 16 float32 values that lie in four vectors.

export function largestOf(four: v128): f32 {
  const two = f32x4.pmax(four, v128.shuffle<f32>(four, four, 2, 3, 0, 1));
  return max(f32x4.extract_lane(two, 0), f32x4.extract_lane(two, 1));
}

/** Which of 16 values are above `limit`, as bits. */
export function bitsAbove(limit: v128, a: v128, b: v128, c: v128, d: v128): i32 {
  const low = i16x8.narrow_i32x4_s(f32x4.gt(a, limit), f32x4.gt(b, limit));
  const high = i16x8.narrow_i32x4_s(f32x4.gt(c, limit), f32x4.gt(d, limit));
  return i8x16.bitmask(i8x16.narrow_i16x8_s(low, high));
}

/** In each of four lanes, the largest of `most` and of those values that are not above `limit`. */
export function largestUpTo(limit: v128, most: v128, a: v128, b: v128, c: v128, d: v128): v128 {
  const first = f32x4.pmax(v128.andnot(a, f32x4.gt(a, limit)), v128.andnot(b, f32x4.gt(b, limit)));
  const second = f32x4.pmax(v128.andnot(c, f32x4.gt(c, limit)), v128.andnot(d, f32x4.gt(d, limit)));
  return f32x4.pmax(most, f32x4.pmax(first, second));
}
