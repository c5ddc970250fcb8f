// The best `length` slots of each lane, as heaps with the worst entry on top. An entry is a float32
// key and a slot. Keys that only rounding can tell apart are tied, and the smaller id wins.
import {
  BARRED,
  control,
  copyRow,
  FLOOR,
  f32At,
  fillRow,
  INBOUND,
  i32At,
  LIST_SIZES,
  nodeAt,
  SOURCE_DEGREE,
  setF32,
  setI32,
  stateOf,
} from "./access";
import { heaps, idSpans, LANES, mayDrop, STAYING } from "./state";

export const TIE: f32 = 2e-6;

let length: i32 = 0;
let barredOffset: usize = 0;
/** The slot with the largest id among the lanes' worst entries; 0 when it has to be found again. */
let lastInTies: i32 = 0;

/** Chooses what the following calls rank: 0 for neighbors, 1 for suggestions. */
export function rankBy(list: i32, listLength: i32, commute: bool): void {
  length = listLength;
  barredOffset = BARRED + <usize>list * 2;
  if (commute) copyRow(control(INBOUND), control(SOURCE_DEGREE));
  else fillRow(control(INBOUND), 0);
  if (mayDrop) setF32(control(INBOUND), STAYING, -1e30);
}

export function barredLanes(slot: i32): i32 {
  return <i32>load<u16>(stateOf(slot) + barredOffset);
}

/** A number that tells this ranking's members from the other's. */
export function rankingTag(): i32 {
  return <i32>barredOffset;
}

export function emptyLists(): void {
  fillRow(control(LIST_SIZES), 0);
  lastInTies = 0;
}

export function listSize(lane: i32): i32 {
  return i32At(control(LIST_SIZES), lane);
}

function entryAt(lane: i32, index: i32): usize {
  return heaps + <usize>(lane * length + index) * 8;
}

export function listedSlot(lane: i32, index: i32): i32 {
  return load<i32>(entryAt(lane, index), 4);
}

/** Compares UTF-16 code units, as JavaScript does. */
export function idPrecedes(node: i32, other: i32): bool {
  const a = idSpans + <usize>node * 8;
  const b = idSpans + <usize>other * 8;
  const shared = min(load<u32>(a, 4), load<u32>(b, 4));
  for (let i: u32 = 0; i < shared; i++) {
    const x = load<u16>(load<u32>(a) + 2 * i);
    const y = load<u16>(load<u32>(b) + 2 * i);
    if (x !== y) return x < y;
  }
  return load<u32>(a, 4) < load<u32>(b, 4);
}

function beats(key: f32, slot: i32, entry: usize): bool {
  const other = load<f32>(entry);
  if (abs(key - other) > TIE * other) return key > other;
  return idPrecedes(nodeAt(slot), nodeAt(load<i32>(entry, 4)));
}

function put(entry: usize, key: f32, slot: i32): void {
  store<f32>(entry, key);
  store<i32>(entry, slot, 4);
}

/** Puts the entry in place of the top of a heap of `size`. */
function sink(lane: i32, size: i32, key: f32, slot: i32): void {
  let at = 0;
  for (let child = 1; child < size; child = 2 * at + 1) {
    let worse = entryAt(lane, child);
    if (child + 1 < size && beats(load<f32>(worse), load<i32>(worse, 4), worse + 8)) {
      child++;
      worse += 8;
    }
    if (!beats(key, slot, worse)) break;
    store<u64>(entryAt(lane, at), load<u64>(worse));
    at = child;
  }
  put(entryAt(lane, at), key, slot);
}

function offer(lane: i32, key: f32, slot: i32): void {
  const size = listSize(lane);
  if (size < length) {
    let at = size;
    while (at > 0 && !beats(key, slot, entryAt(lane, (at - 1) >> 1))) {
      store<u64>(entryAt(lane, at), load<u64>(entryAt(lane, (at - 1) >> 1)));
      at = (at - 1) >> 1;
    }
    put(entryAt(lane, at), key, slot);
    setI32(control(LIST_SIZES), lane, size + 1);
    if (size + 1 < length) return;
  } else {
    if (!beats(key, slot, entryAt(lane, 0))) return;
    sink(lane, size, key, slot);
  }
  setF32(control(FLOOR), lane, load<f32>(entryAt(lane, 0)));
  lastInTies = 0;
}

/** Offers a slot to the lanes of the mask, with its key in each taken from the row `keys`. */
export function offerTo(lanes: i32, keys: usize, slot: i32): void {
  for (let rest = lanes; rest !== 0; rest &= rest - 1) offer(ctz(rest), f32At(keys, ctz(rest)), slot);
}

/** False if the slot would lose a tie in every lane: one comparison for a hub's many equal friends. */
export function mayWinTie(slot: i32): bool {
  if (lastInTies === 0) {
    for (let lane = 0; lane < LANES; lane++) {
      if (listSize(lane) < length) continue;
      if (lastInTies === 0 || idPrecedes(nodeAt(lastInTies), nodeAt(listedSlot(lane, 0))))
        lastInTies = listedSlot(lane, 0);
    }
  }
  return lastInTies === 0 || idPrecedes(nodeAt(slot), nodeAt(lastInTies));
}

/** Turns each heap into a list, best first. */
export function sortLists(): void {
  for (let lane = 0; lane < LANES; lane++) {
    for (let last = listSize(lane) - 1; last > 0; last--) {
      const entry = entryAt(lane, last);
      const key = load<f32>(entry);
      const slot = load<i32>(entry, 4);
      store<u64>(entry, load<u64>(entryAt(lane, 0)));
      sink(lane, last, key, slot);
    }
  }
}
