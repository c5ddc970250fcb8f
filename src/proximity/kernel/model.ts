// A ranker's forward pass, for eight rows at once. Each lane adds in the order of `score` in ../../ranking/score.ts,
// so both give the same bits.

const ROWS: usize = 8;

/** Eight sums of `weights[f] · columns[f]`, stored at `into`. */
function products(weights: usize, columns: usize, width: usize, into: usize): void {
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  for (let f: usize = 0; f < width; f++) {
    const weight = v128.load64_splat(weights + 8 * f);
    const column = columns + 8 * ROWS * f;
    a = f64x2.add(a, f64x2.mul(weight, v128.load(column)));
    b = f64x2.add(b, f64x2.mul(weight, v128.load(column, 16)));
    c = f64x2.add(c, f64x2.mul(weight, v128.load(column, 32)));
    d = f64x2.add(d, f64x2.mul(weight, v128.load(column, 48)));
  }
  v128.store(into, a);
  v128.store(into, b, 16);
  v128.store(into, c, 32);
  v128.store(into, d, 48);
}

/** `rows` holds float32, and like `scores` has room for a multiple of eight. `scratch` takes 64 · (width + 1) bytes. */
export function scoreRows(
  weights: usize,
  units: usize,
  width: usize,
  rows: usize,
  count: usize,
  scores: usize,
  scratch: usize,
): void {
  const inputs = scratch + 8 * ROWS * width;
  for (let first: usize = 0; first < count; first += ROWS) {
    for (let row: usize = 0; row < ROWS; row++) {
      for (let f: usize = 0; f < width; f++)
        store<f64>(scratch + 8 * (ROWS * f + row), load<f32>(rows + 4 * ((first + row) * width + f)));
    }
    const sums = scores + 8 * first;
    products(weights, scratch, width, sums);
    for (let unit: usize = 0; unit < units; unit++) {
      const own = weights + 8 * (width + unit * (width + 2));
      products(own, scratch, width, inputs);
      const bias = v128.load64_splat(own + 8 * width);
      const output = v128.load64_splat(own + 8 * width, 8);
      for (let at: usize = 0; at < 8 * ROWS; at += 16) {
        const activation = f64x2.pmax(f64x2.splat(0), f64x2.add(v128.load(inputs + at), bias));
        v128.store(sums + at, f64x2.add(v128.load(sums + at), f64x2.mul(output, activation)));
      }
    }
  }
}
