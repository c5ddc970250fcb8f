// The walk of a single source, for dense graphs. There 16 sources share too little of their AP-sets, and
// most nodes are touched once and never spread. So a level is one float32 per node, without slots, and
// vectors run across a chunk of 16 consecutive nodes. Only chunks that received mass are ever read.
import { countOf, degreeOf, f32At, i32At, laneBits, setF32, setI32, startOf } from "./access";
import { bitsAbove, largestOf, largestUpTo } from "./sixteen";
import {
  addWork,
  anyHidden,
  counts,
  degrees,
  horizon,
  LONGEST_SUM,
  longestRow,
  nodeCount,
  ROW,
  segments,
  targets,
  unweighted,
} from "./state";
import { scaledWeight } from "./steps";

/** A pushed sum with more terms than this is pulled again. ../local/tolerances.ts allows for as many. */
const LONGEST_PUSHED: i32 = 8192;
/** In a chunk's word, beside one bit per level that it has values in. */
const IN_LIST: i32 = 1 << 16;
/** Stands for the degree of a node that may not be listed, and keeps its gain under every floor. */
const NEVER: f32 = -1e30;

let values: usize = 0;
let levelBytes: usize = 0;
/** A byte per chunk, set by the push that is under way. */
let marks: usize = 0;
let chunkWords: usize = 0;
let chunkList: usize = 0;
/** Beside `chunkList`: a row of scores and a row of degrees. */
let scored: usize = 0;
let spreadList: usize = 0;
let segment: i32 = 0;
export let chunkCount: i32 = 0;
/** Nodes with a score. */
export let reachedCount: i32 = 0;

export function useOneLaneScratch(
  valuesAt: usize,
  bytesPerLevel: usize,
  marksAt: usize,
  chunkWordsAt: usize,
  chunkListAt: usize,
  scoredAt: usize,
  spreadListAt: usize,
): void {
  values = valuesAt;
  levelBytes = bytesPerLevel;
  marks = marksAt;
  chunkWords = chunkWordsAt;
  chunkList = chunkListAt;
  scored = scoredAt;
  spreadList = spreadListAt;
}

/** y_t by node. */
function levelOf(t: i32): usize {
  return values + <usize>t * levelBytes;
}

function enlist(chunk: i32, levelBits: i32): void {
  const word = i32At(chunkWords, chunk);
  if (word === 0) setI32(chunkList, chunkCount++, chunk);
  setI32(chunkWords, chunk, word | levelBits | IN_LIST);
}

export function valueAt(node: i32, t: i32): f32 {
  return f32At(levelOf(t), node);
}

export function setValue(node: i32, t: i32, value: f32): void {
  enlist(node >> 4, 1 << t);
  setF32(levelOf(t), node, value);
}

export function beginOne(source: i32, sourceSegment: i32): void {
  segment = sourceSegment;
  setValue(source, 0, 1 / degreeOf(source));
}

/** `Σ_k w(node, k) · y_t(k) / d(node)`, summed in stretches so that rounding stays bounded. */
export function pullOne(node: i32, t: i32): f32 {
  const y = levelOf(t);
  const ends = targets;
  const end = startOf(node) + countOf(node);
  let sum: f32 = 0;
  for (let edge = startOf(node); edge < end; ) {
    const stop = min(end, edge + LONGEST_SUM);
    let a: f32 = 0;
    let b: f32 = 0;
    if (unweighted) {
      for (; edge + 4 <= stop; edge += 4) {
        const at = ends + ((<usize>edge) << 2);
        a += f32At(y, load<i32>(at)) + f32At(y, load<i32>(at, 4));
        b += f32At(y, load<i32>(at, 8)) + f32At(y, load<i32>(at, 12));
      }
      for (; edge < stop; edge++) a += f32At(y, i32At(ends, edge));
    }
    for (; edge < stop; edge++) a += scaledWeight(edge) * f32At(y, i32At(ends, edge));
    sum += a + b;
  }
  addWork(countOf(node));
  return sum / degreeOf(node);
}

function add(next: usize, node: i32, mass: f32): void {
  const at = next + ((<usize>node) << 2);
  store<f32>(at, load<f32>(at) + mass);
}

/** `next[j] += w(node, j) · y` for every friend `j`, marking their chunks unless all are marked already. */
function pushOne(node: i32, y: f32, next: usize, isMarking: bool): void {
  const ends = targets;
  const marked = marks;
  const end = startOf(node) + countOf(node);
  let edge = startOf(node);
  if (unweighted) {
    for (; edge + 4 <= end; edge += 4) {
      const at = ends + ((<usize>edge) << 2);
      const a = load<i32>(at);
      const b = load<i32>(at, 4);
      const c = load<i32>(at, 8);
      const d = load<i32>(at, 12);
      add(next, a, y);
      add(next, b, y);
      add(next, c, y);
      add(next, d, y);
      if (!isMarking) continue;
      store<u8>(marked + <usize>(a >> 4), 0xff);
      store<u8>(marked + <usize>(b >> 4), 0xff);
      store<u8>(marked + <usize>(c >> 4), 0xff);
      store<u8>(marked + <usize>(d >> 4), 0xff);
    }
  }
  for (; edge < end; edge++) {
    const friend = i32At(ends, edge);
    add(next, friend, unweighted ? y : y * scaledWeight(edge));
    store<u8>(marked + <usize>(friend >> 4), 0xff);
  }
}

/** Turns the mass in the marked chunks of level `t` into y_t, and takes the marks off. */
function divideMarked(t: i32): void {
  const y = levelOf(t);
  const least = f32x4.splat(f32.MIN_NORMAL_VALUE);
  for (let first = 0, chunks = (nodeCount + 15) >> 4; first < chunks; first += 16) {
    let rest = i8x16.bitmask(v128.load(marks + <usize>first));
    if (rest === 0) continue;
    v128.store(marks + <usize>first, i32x4.splat(0));
    for (; rest !== 0; rest &= rest - 1) {
      const chunk = first + ctz(rest);
      enlist(chunk, 1 << t);
      const row = y + <usize>chunk * ROW;
      const by = degrees + <usize>chunk * ROW;
      v128.store(row, f32x4.div(v128.load(row), f32x4.pmax(least, v128.load(by))));
      v128.store(row, f32x4.div(v128.load(row, 16), f32x4.pmax(least, v128.load(by, 16))), 16);
      v128.store(row, f32x4.div(v128.load(row, 32), f32x4.pmax(least, v128.load(by, 32))), 32);
      v128.store(row, f32x4.div(v128.load(row, 48), f32x4.pmax(least, v128.load(by, 48))), 48);
    }
  }
}

function sumLongRowsAgain(t: i32): void {
  for (let i = 0; i < chunkCount; i++) {
    const chunk = i32At(chunkList, i);
    let rest = 0;
    for (let q: usize = 0; q < ROW; q += 16) {
      rest |= laneBits(
        i32x4.gt_s(v128.load(counts + <usize>chunk * ROW + q), i32x4.splat(LONGEST_PUSHED)),
        q,
      );
    }
    for (; rest !== 0; rest &= rest - 1)
      setValue(16 * chunk + ctz(rest), t, pullOne(16 * chunk + ctz(rest), t - 1));
  }
}

/** Spreads the nodes of level `t` that pass the threshold. Returns ρ_t. */
export function spreadOne(t: i32, threshold: f32): f32 {
  const y = levelOf(t);
  const limit = f32x4.splat(threshold);
  let left = f32x4.splat(0);
  let length = 0;
  let edges = 0;
  for (let i = 0; i < chunkCount; i++) {
    const chunk = i32At(chunkList, i);
    if (((i32At(chunkWords, chunk) >> t) & 1) === 0) continue;
    const row = y + <usize>chunk * ROW;
    const a = v128.load(row);
    const b = v128.load(row, 16);
    const c = v128.load(row, 32);
    const d = v128.load(row, 48);
    left = largestUpTo(limit, left, a, b, c, d);
    for (let rest = bitsAbove(limit, a, b, c, d); rest !== 0; rest &= rest - 1) {
      setI32(spreadList, length++, 16 * chunk + ctz(rest));
      edges += countOf(16 * chunk + ctz(rest));
    }
  }
  // With this many edges, nearly every chunk would be marked.
  const isMarking = edges < 2 * nodeCount;
  if (!isMarking) memory.fill(marks, 0xff, <usize>((nodeCount + 15) >> 4));
  const next = levelOf(t + 1);
  for (let i = 0; i < length; i++)
    pushOne(i32At(spreadList, i), f32At(y, i32At(spreadList, i)), next, isMarking);
  addWork(edges);
  divideMarked(t + 1);
  if (min(length, longestRow) > LONGEST_PUSHED) sumLongRowsAgain(t + 1);
  return largestOf(left);
}

/** The scores of the chunk at a place of the list. Its degrees follow. */
export function scoredAt(place: i32): usize {
  return scored + <usize>place * 2 * ROW;
}

export function firstNodeAt(place: i32): i32 {
  return 16 * i32At(chunkList, place);
}

function copyDegrees(place: i32): void {
  const offset = <usize>i32At(chunkList, place) * ROW;
  const to = scoredAt(place) + ROW;
  for (let q: usize = 0; q < ROW; q += 16) {
    const degree = v128.load(degrees + offset + q);
    let isListable = f32x4.gt(degree, f32x4.splat(0));
    if (anyHidden)
      isListable = v128.and(isListable, i32x4.eq(v128.load(segments + offset + q), i32x4.splat(segment)));
    v128.store(to + q, v128.bitselect(degree, f32x4.splat(NEVER), isListable));
  }
}

/** Scores every listed chunk by Σ_{s>0} (T − s) · y_s, over the levels so far. */
export function scoreOne(): void {
  const zero = f32x4.splat(0);
  reachedCount = 0;
  for (let i = 0; i < chunkCount; i++) {
    const chunk = i32At(chunkList, i);
    let a = zero;
    let b = zero;
    let c = zero;
    let d = zero;
    for (let rest = i32At(chunkWords, chunk) & (IN_LIST - 2); rest !== 0; rest &= rest - 1) {
      const row = levelOf(ctz(rest)) + <usize>chunk * ROW;
      const steps = f32x4.splat(<f32>(horizon - ctz(rest)));
      a = f32x4.add(a, f32x4.mul(steps, v128.load(row)));
      b = f32x4.add(b, f32x4.mul(steps, v128.load(row, 16)));
      c = f32x4.add(c, f32x4.mul(steps, v128.load(row, 32)));
      d = f32x4.add(d, f32x4.mul(steps, v128.load(row, 48)));
    }
    const to = scoredAt(i);
    v128.store(to, a);
    v128.store(to, b, 16);
    v128.store(to, c, 32);
    v128.store(to, d, 48);
    reachedCount += popcnt(bitsAbove(zero, a, b, c, d));
    copyDegrees(i);
  }
}

export function scoreOfNode(node: i32): f32 {
  let score: f32 = 0;
  for (let t = 1; t < horizon; t++) score += <f32>(horizon - t) * valueAt(node, t);
  return score;
}

/** After `scoreOne`: adds a chunk that the walk never reached, with scores of 0. */
export function scoreUnreached(chunk: i32): void {
  if (i32At(chunkWords, chunk) !== 0) return;
  enlist(chunk, 0);
  for (let q: usize = 0; q < ROW; q += 16) v128.store(scoredAt(chunkCount - 1) + q, f32x4.splat(0));
  copyDegrees(chunkCount - 1);
}

export function clearOne(): void {
  const zero = f32x4.splat(0);
  for (let i = 0; i < chunkCount; i++) {
    const chunk = i32At(chunkList, i);
    for (let rest = i32At(chunkWords, chunk) & (IN_LIST - 1); rest !== 0; rest &= rest - 1) {
      const row = levelOf(ctz(rest)) + <usize>chunk * ROW;
      v128.store(row, zero);
      v128.store(row, zero, 16);
      v128.store(row, zero, 32);
      v128.store(row, zero, 48);
    }
    setI32(chunkWords, chunk, 0);
  }
  chunkCount = 0;
}
