// The nodes within two steps of one person, for ./shapes.ts. A short search then starts from the same pass.
// Nodes have places from 1, the friends first. Place 0 stands for every node that is farther, and holds zeros.
import { countOf, exactDegreeOf, exactWeightAt, fetchFriendsRows, i32At, setI32, startOf } from "./access";
import { emptyList, lengthOf, listedNote, offer, SPARE } from "./best";
import { places, slotOf, targets } from "./state";

/** These three are as in ../../ranking/features/surroundings.ts. */
export const MOST_FRIENDS: i32 = 256;
export const LONGEST_ROW: i32 = 5000;
export function strideOf(count: i32): i32 {
  return max(1, (count + LONGEST_ROW - 1) / LONGEST_ROW);
}

/** The chance that a walk is there after two steps. */
export const CHANCE: usize = 0;
/** The friends that lead there, each counting 1 ÷ √ of its number of friends. */
export const DAMPED: usize = 8;
export const NODE: usize = 16;
/** How many friends lead there. */
export const PATHS: usize = 20;
/** Which friends lead there, in `words` words. Friend `i` has the place `i + 1` and the bit `i`. */
export const THROUGH: usize = 24;

/** -1 while there are no surroundings. */
export let person: i32 = -1;
export let friendCount: i32 = 0;
/** One more than the last place. */
export let placeCount: i32 = 1;
export let words: i32 = 0;
/** How many friends have rows that are too long to read. */
export let unread: i32 = 0;
let placeBytes: usize = 0;

export function placeAt(place: i32): usize {
  return places + <usize>place * placeBytes;
}

export function placeOf(node: i32): i32 {
  return i32At(slotOf, node);
}

/** Whether every friend's row was read, so that the chances are exact. */
export function isWholeAround(source: i32): bool {
  return person === source && friendCount === countOf(source) && unread === 0;
}

/** The position of friend `i` in the pool. */
function friendEdge(i: i32): i32 {
  return countOf(person) > MOST_FRIENDS ? listedNote(SPARE, i) : startOf(person) + i;
}

function addPlace(node: i32): void {
  store<i32>(placeAt(placeCount), node, NODE);
  setI32(slotOf, node, placeCount++);
}

function readFriend(i: i32): void {
  const friend = load<i32>(placeAt(i + 1), NODE);
  const perWeight = exactWeightAt(friendEdge(i)) / exactDegreeOf(person) / exactDegreeOf(friend);
  const damping = 1 / sqrt(<f64>countOf(friend));
  const word = <usize>(i >> 5) * 4;
  const end = startOf(friend) + countOf(friend);
  for (let first = startOf(friend); first < end; first += 32) {
    let areNew = 0;
    for (let at = min(first + 32, end) - 1; at >= first; at--)
      areNew = 2 * areNew + (<i32>(placeOf(i32At(targets, at)) === 0) & <i32>(i32At(targets, at) !== person));
    for (; areNew !== 0; areNew &= areNew - 1) inline.always(addPlace(i32At(targets, first + ctz(areNew))));
  }
  for (let at = startOf(friend); at < end; at++) {
    const place = placeOf(i32At(targets, at));
    if (place === 0) continue;
    const record = placeAt(place);
    store<i32>(record, load<i32>(record, PATHS) + 1, PATHS);
    store<f64>(record, load<f64>(record, CHANCE) + perWeight * exactWeightAt(at), CHANCE);
    store<f64>(record, load<f64>(record, DAMPED) + damping, DAMPED);
    store<i32>(record + word, load<i32>(record + word, THROUGH) | (1 << i), THROUGH);
  }
}

/** Call `leave` before any other search, since both keep their places in `slotOf`. */
export function surround(source: i32): void {
  person = source;
  friendCount = countOf(source);
  if (friendCount > MOST_FRIENDS) {
    emptyList(SPARE, MOST_FRIENDS);
    for (let at = startOf(source), end = at + friendCount; at < end; at++)
      offer(SPARE, i32At(targets, at), 1 / <f64>countOf(i32At(targets, at)), at);
    friendCount = lengthOf(SPARE);
  }
  words = (friendCount + 31) >> 5;
  placeBytes = THROUGH + <usize>((words + 1) >> 1) * 8;
  for (let i = 0; i < friendCount; i++) addPlace(i32At(targets, friendEdge(i)));
  fetchFriendsRows(source);
  unread = 0;
  for (let i = 0; i < friendCount; i++) {
    if (countOf(load<i32>(placeAt(i + 1), NODE)) > LONGEST_ROW) unread++;
    else readFriend(i);
  }
}

export function leave(): void {
  for (let place = 1; place < placeCount; place++) setI32(slotOf, load<i32>(placeAt(place), NODE), 0);
  memory.fill(places, 0, <usize>placeCount * placeBytes);
  placeCount = 1;
  person = -1;
}
