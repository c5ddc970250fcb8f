// Bounds on a node's truncated return time R(L) = L − Σ_{u<L} f(u)·(L − u), where f(u) is the chance
// of a first return at step u. With z_s(k) the chance that a walk from k first meets the node at
// step s, f(u) = Σ_k p(node,k)·z_{u−1}(k). A z_s below the threshold is not spread; it can add at
// most that much to every later z.
import { countOf, degreeOf, i32At, setF32, startOf } from "./access";
import {
  addWork,
  horizon,
  masses,
  returnStamp,
  returnSteps,
  returnTable,
  returnThreshold,
  targets,
  unweighted,
  walk,
  weightScale,
  weights,
} from "./state";

/** Spreading a node with this few edges costs less than the slack that it would leave. */
const ALWAYS_SPREAD: i32 = 8;
/** Covers the float32 degrees and the table's own rounding. */
const MARGIN: f64 = 1e-6;

function weightAt(edge: i32): f64 {
  return unweighted ? 1 : load<f64>(weights + ((<usize>edge) << 3)) * weightScale;
}

function massOf(node: i32): usize {
  return masses + ((<usize>node) << 3);
}

// `walk` holds two lists of (node, z) for alternate steps, after 256 bytes for f(u) and its possible shortfall.
function entry(step: i32, index: i32): usize {
  return walk + 256 + <usize>index * 24 + <usize>(step & 1) * 12;
}

/** Adds `z · w` to the friends of `from`, and lists those that are new. Returns the list's length. */
function spreadWalk(from: i32, z: f64, step: i32, listed: i32): i32 {
  const end = startOf(from) + countOf(from);
  for (let edge = startOf(from); edge < end; edge++) {
    const friend = i32At(targets, edge);
    const mass = load<f64>(massOf(friend));
    store<i32>(entry(step, listed), friend);
    listed += <i32>(mass === 0);
    store<f64>(massOf(friend), mass + max(z * weightAt(edge), f64.MIN_NORMAL_VALUE));
  }
  addWork(countOf(from));
  return listed;
}

function findFirstReturns(node: i32): void {
  const end = startOf(node) + countOf(node);
  let listed = spreadWalk(node, 1, 1, 0);
  let shortfall: f64 = 0;
  for (let step = 1; step < returnSteps; step++) {
    let chance: f64 = 0;
    for (let edge = startOf(node); edge < end; edge++) {
      const friend = i32At(targets, edge);
      chance += (weightAt(edge) * load<f64>(massOf(friend))) / <f64>degreeOf(friend);
    }
    store<f64>(walk + <usize>(step + 1) * 16, chance / <f64>degreeOf(node));
    store<f64>(walk + <usize>(step + 1) * 16, shortfall, 8);
    const isLast = step + 1 === returnSteps;
    for (let i = 0; i < listed; i++) {
      const at = load<i32>(entry(step, i));
      if (!isLast) store<f64>(entry(step, i), load<f64>(massOf(at)) / <f64>degreeOf(at), 4);
      store<f64>(massOf(at), 0);
    }
    if (isLast) break;
    let left: f64 = 0;
    let next = 0;
    for (let i = 0; i < listed; i++) {
      const at = load<i32>(entry(step, i));
      const z = load<f64>(entry(step, i), 4);
      if (at === node) continue;
      if (z > returnThreshold || (step < 3 && countOf(at) <= ALWAYS_SPREAD))
        next = spreadWalk(at, z, step + 1, next);
      else left = max(left, z);
    }
    shortfall += left;
    listed = next;
  }
}

/**
 * The node's entry of the table: a stamp, then for t from 1 to T − 1 a lower and an upper bound on
 * R(T − t). Threads that race to fill an entry write the same numbers.
 */
export function returnTimes(node: i32): usize {
  const times = returnTable + <usize>node * <usize>(2 * horizon - 1) * 4;
  if (atomic.load<i32>(times) === returnStamp) return times;
  if (returnSteps >= 2) findFirstReturns(node);
  for (let t = 1; t < horizon; t++) {
    const length = horizon - t;
    let upper = <f64>length;
    let doubt: f64 = 0;
    for (let u = 2; u < length; u++) {
      if (u > returnSteps) {
        doubt += <f64>(length - u);
      } else {
        upper -= load<f64>(walk + <usize>u * 16) * <f64>(length - u);
        doubt += load<f64>(walk + <usize>u * 16, 8) * <f64>(length - u);
      }
    }
    const margin = MARGIN * <f64>(length * length);
    setF32(times, 2 * t - 1, <f32>max(<f64>min(2, length), upper - doubt - margin));
    setF32(times, 2 * t, <f32>min(<f64>length, upper + margin));
  }
  atomic.store<i32>(times, returnStamp);
  return times;
}
