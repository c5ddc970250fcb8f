// Short lists of the nodes with the largest gains, in float64, kept in order. Ties go by id.
import { idPrecedes } from "./heaps";
import { heaps } from "./state";

/** As in ../nearest.ts. */
const TIE: f64 = 1e-12;

// A list is a header and its entries, of 16 bytes each. ../local/kernel.ts reads them.
const LIST_BYTES: usize = 16 * 1024;
const LENGTH: usize = 0;
const MOST: usize = 4;
/** Only a gain that is at least this can enter. For a list without room it is NaN. */
const FLOOR: usize = 8;
const NODE: usize = 8;
const NOTE: usize = 12;

export const NEAREST: i32 = 0;
export const FOUND: i32 = 1;
export const FURTHER: i32 = 2;
/** For whoever needs one for a moment. */
export const SPARE: i32 = 3;
/** With this note, a node comes after its equals, whatever their ids. */
export const ANY_ORDER: i32 = -1;

function header(list: i32): usize {
  return heaps + <usize>list * LIST_BYTES;
}

function entryAt(list: i32, index: i32): usize {
  return header(list) + <usize>(index + 1) * 16;
}

export function emptyList(list: i32, most: i32): void {
  store<i32>(header(list), 0, LENGTH);
  store<i32>(header(list), most, MOST);
  store<f64>(header(list), most === 0 ? NaN : 0, FLOOR);
}

export function lengthOf(list: i32): i32 {
  return load<i32>(header(list), LENGTH);
}

export function mostOf(list: i32): i32 {
  return load<i32>(header(list), MOST);
}

export function floorOf(list: i32): f64 {
  return load<f64>(header(list), FLOOR);
}

export function listedNode(list: i32, index: i32): i32 {
  return load<i32>(entryAt(list, index), NODE);
}

export function listedNote(list: i32, index: i32): i32 {
  return load<i32>(entryAt(list, index), NOTE);
}

function isTied(gain: f64, entry: usize): bool {
  return load<f64>(entry) <= gain * (1 + TIE);
}

/** The first place before `end` whose entry the node precedes by its id. None of them has a clearly smaller gain. */
function placeAmongTies(list: i32, end: i32, node: i32, gain: f64): i32 {
  let place = end;
  for (let step = 1; step > 0; ) {
    const entry = entryAt(list, place - step);
    const precedes = step <= place && isTied(gain, entry) && idPrecedes(node, load<i32>(entry, NODE));
    if (precedes) place -= step;
    step = precedes ? 2 * step : step >> 1;
  }
  return place;
}

/** `note` is kept with the node. */
export function offer(list: i32, node: i32, gain: f64, note: i32): void {
  if (!(gain >= floorOf(list))) return;
  const most = mostOf(list);
  const last = min(lengthOf(list), most - 1);
  const first = entryAt(list, 0);
  const smaller = gain * (1 - TIE);
  // In a full list, the entry that drops out moves to the place after it.
  let entry = entryAt(list, lengthOf(list));
  for (; entry > first && load<f64>(entry - 16) < smaller; entry -= 16)
    v128.store(entry, v128.load(entry - 16));
  if (note !== ANY_ORDER && entry > first && isTied(gain, entry - 16)) {
    const place = entryAt(list, placeAmongTies(list, <i32>((entry - first) >> 4), node, gain));
    for (; entry > place; entry -= 16) v128.store(entry, v128.load(entry - 16));
  }
  store<f64>(entry, gain);
  store<i32>(entry, node, NODE);
  store<i32>(entry, note, NOTE);
  store<i32>(header(list), last + 1, LENGTH);
  if (last + 1 === most) store<f64>(header(list), load<f64>(entryAt(list, last)) * (1 - TIE), FLOOR);
}
