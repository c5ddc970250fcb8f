type NumberArray = Uint8Array | Int32Array | Uint32Array | Float32Array | Float64Array;

/** `array` itself if it holds `length` items, else a copy with room to grow. */
export function withRoom<T extends NumberArray>(array: T, length: number): T {
  if (length <= array.length) return array;
  const Kind = array.constructor as new (length: number) => T;
  const grown = new Kind(Math.max(length, 16, Math.ceil(array.length * 1.5)));
  grown.set(array);
  return grown;
}
