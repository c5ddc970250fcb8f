/**
 * Who has been making friends lately, and through whom. Ages are measured from the graph's newest edge, not
 * from the clock, so that an old file and a live store give the same lists.
 */
import { withRoom } from "../../common/arrays.js";
import { type FeatureSet, log } from "./feature-set.js";
import { LONGEST_ROW, type Surroundings, strideOf } from "./surroundings.js";

/** An edge without a time counts as this many time scales old. */
const UNKNOWN_AGE = 4;

const ACTIVITY = ["LatestAge", "EarliestAge", "RecentEdges", "NewestEdges", "MeanFreshness"];
const SHARED = [
  "mutualsByOwnEdge",
  "mutualsByOtherEdge",
  "mutualsByBothEdges",
  "mutualsByNewOwnEdge",
  "mutualsByNewOtherEdge",
  "mutualsByNewEdges",
  "mutualsByNewerEdge",
  "freshestPath",
  "freshestOwnEdge",
  "freshestOtherEdge",
  "mutualsMetTogether",
  "mutualsActivity",
  "freshPaths",
  "pathsByOwnEdge",
  "pathsByOtherEdge",
];

/** By place: like `damped`, but weighed by the freshness of both edges, and of the person's alone. */
let weighed = { byBoth: new Float64Array(0), byOwn: new Float64Array(0) };

const cube = (value: number): number => value * value * value;
const square = (value: number): number => value * value;

/** Edges' ages in time scales, by their position in the rows. Freshness is 1 ÷ (1 + age). */
class Ages {
  readonly #time?: Uint32Array;
  readonly #newest: number;
  readonly #perSecond: number;

  constructor({ graph }: Surroundings, timeScale: number) {
    this.#time = graph.adjacency.time;
    this.#newest = graph.newestTime;
    this.#perSecond = 1 / timeScale;
  }

  at(position: number): number {
    const time = this.#time === undefined ? 0 : this.#time[position];
    return time === 0 ? UNKNOWN_AGE : (this.#newest - time) * this.#perSecond;
  }
}

export const timeFeatures: FeatureSet = {
  names: [...ACTIVITY.map((name) => `own${name}`), ...ACTIVITY.map((name) => `other${name}`), ...SHARED],
  begin(around, timeScale) {
    const ages = new Ages(around, timeScale);
    const own = new Float32Array(ACTIVITY.length);
    describeActivity(around, ages, around.person, own, 0);
    const activity = readFriends(around, ages);
    return (arrival, row, at) => {
      row.set(own, at);
      describeActivity(around, ages, arrival, row, at + ACTIVITY.length);
      describeShared(around, { ages, activity }, arrival, row, at + 2 * ACTIVITY.length);
    };
  },
};

function describeActivity(
  { graph }: Surroundings,
  ages: Ages,
  node: number,
  row: Float32Array,
  at: number,
): void {
  const { start, count } = graph.adjacency;
  const stride = strideOf(count[node]);
  let latest = count[node] === 0 ? UNKNOWN_AGE : Number.POSITIVE_INFINITY;
  let earliest = 0;
  let freshness = 0;
  let recent = 0;
  let newest = 0;
  for (let edge = start[node], end = edge + count[node]; edge < end; edge += stride) {
    const age = ages.at(edge);
    const fresh = 1 / (1 + age);
    const sharp = square(square(fresh));
    latest = Math.min(latest, age);
    earliest = Math.max(earliest, age);
    freshness += fresh;
    recent += sharp;
    newest += cube(sharp);
  }
  row[at] = log(latest, 0.02);
  row[at + 1] = log(earliest, 0.02);
  row[at + 2] = log(stride * recent, 0.05);
  row[at + 3] = log(stride * newest, 0.05);
  row[at + 4] = (stride * freshness) / Math.max(1, count[node]);
}

/** Fills `byBoth` and `byOwn`. Returns, by friend, the share of its edges that are recent. */
function readFriends(around: Surroundings, ages: Ages): number[] {
  const { start, count, target } = around.graph.adjacency;
  const { placeOf, length } = around;
  const byBoth = withRoom(weighed.byBoth, length).fill(0, 0, length);
  const byOwn = withRoom(weighed.byOwn, length).fill(0, 0, length);
  weighed = { byBoth, byOwn };
  return around.friendEdges.map((edge) => {
    const friend = target[edge];
    if (count[friend] > LONGEST_ROW) return 0;
    const own = 1 / (1 + ages.at(edge));
    const worth = own / Math.sqrt(count[friend]);
    let recent = 0;
    for (let at = start[friend], end = at + count[friend]; at < end; at++) {
      const place = placeOf[target[at]];
      if (place === 0) continue;
      const fresh = 1 / (1 + ages.at(at));
      byBoth[place] += worth * fresh;
      byOwn[place] += worth * own;
      recent += square(square(fresh));
    }
    return recent / count[friend];
  });
}

function describeShared(
  { graph, placeOf, friendEdges, damped }: Surroundings,
  { ages, activity }: { ages: Ages; activity: readonly number[] },
  arrival: number,
  row: Float32Array,
  first: number,
): void {
  const { start, count, target } = graph.adjacency;
  const { byBoth, byOwn } = weighed;
  const stride = strideOf(count[arrival]);
  let mutuals = 0;
  let ownSum = 0;
  let otherSum = 0;
  let bothSum = 0;
  let newOwn = 0;
  let newOther = 0;
  let newBoth = 0;
  let newer = 0;
  let freshestPath = 0;
  let freshestOwn = 0;
  let freshestOther = 0;
  let together = 0;
  let active = 0;
  let freshPaths = 0;
  let ownPaths = 0;
  let otherPaths = 0;
  for (let at = start[arrival], end = at + count[arrival]; at < end; at += stride) {
    const place = placeOf[target[at]];
    if (place === 0) continue;
    const age = ages.at(at);
    const other = 1 / (1 + age);
    const worth = stride / Math.sqrt(count[target[at]]);
    freshPaths += worth * byBoth[place] * other;
    ownPaths += worth * byOwn[place];
    otherPaths += worth * damped[place] * other * other;
    if (place > friendEdges.length) continue;
    const ownAge = ages.at(friendEdges[place - 1]);
    const own = 1 / (1 + ownAge);
    mutuals++;
    ownSum += worth * own;
    otherSum += worth * other;
    bothSum += worth * own * other;
    newOwn += worth * square(cube(own));
    newOther += worth * square(cube(other));
    newBoth += worth * cube(own * other);
    newer += worth * square(square(square(Math.max(own, other))));
    freshestPath = Math.max(freshestPath, Math.min(own, other));
    freshestOwn = Math.max(freshestOwn, own);
    freshestOther = Math.max(freshestOther, other);
    together += worth / (1 + 4 * Math.abs(ownAge - age));
    active += activity[place - 1];
  }
  let at = first;
  row[at++] = log(ownSum, 0.01);
  row[at++] = log(otherSum, 0.01);
  row[at++] = log(bothSum, 0.01);
  row[at++] = log(newOwn, 0.005);
  row[at++] = log(newOther, 0.005);
  row[at++] = log(newBoth, 0.005);
  row[at++] = log(newer, 0.005);
  row[at++] = freshestPath;
  row[at++] = freshestOwn;
  row[at++] = freshestOther;
  row[at++] = log(together, 0.01);
  row[at++] = active / Math.max(1, mutuals);
  row[at++] = log(freshPaths, 0.005);
  row[at++] = log(ownPaths, 0.005);
  row[at++] = log(otherPaths, 0.005);
}
