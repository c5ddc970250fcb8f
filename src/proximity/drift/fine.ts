/**
 * The fine drift, edge by edge, of lists that held just before the batch. Let an edge's weight change by
 * δ. From each end a, x^a is the walk before the batch and y^a the walk after it, as mass per degree, and
 * B_s^a(j) = Σ_t (T−1−s−t) · x_t^a(j). With b the other end, the commute gain of i and j
 *
 *     rises by at most   δ · Σ_a Σ_s y_s^a(i) · (d(i) + d(j)) · B_s^b(j)          "across" the edge
 *     falls by at most   δ · Σ_a Σ_s y_s^a(i) · (d(i) + d(j)) · B_{s−1}^a(j)      "away" from the old friends
 *
 * and the other way round if δ < 0. The field charges every list the largest of these over all j but the
 * two ends. Near the edge, a list is corrected to what its own entries meet, and the ends are looked at
 * one by one.
 */
import { withRoom } from "../../common/arrays.js";
import { FOLLOWED, PERSON } from "../../graph/graph.js";
import type { Network } from "../../network/network.js";
import { MAX_HORIZON } from "../settings.js";
import type { DriftSettings } from "./coarse.js";
import type { EarlierRows } from "./earlier.js";
import { FALL_IN, FALL_OUT, type Field, RISE_IN, RISE_OUT } from "./field.js";
import { CUTOFF, FACTS, FIRST, LENGTH, type Listed, NEAR_FLOOR, NEIGHBORS, OUTSIDE, ROOM } from "./listed.js";
import { Walk } from "./walk.js";

/** What to add to the field's bound, for the rise and fall of the entries, the floor's fall and the outside's rise. */
export const ENTRY_RISE = 0;
export const ENTRY_FALL = 1;
export const FLOOR_FALL = 2;
export const OUTSIDE_RISE = 3;
/** How many changed edges at its entries the list has been charged for. */
export const ENDS_CHARGED = 4;
export const CORRECTIONS = 5;

/** A list that the field charges less than this share of its room is not worth a correction. */
const WORTH_CORRECTING = 0.01;
/** The walk before the batch stops this many times sooner: its large values count, and its small ones hardly do. */
const EARLIER_THRESHOLD = 6;
/** An end with less than this share of a list's outside gain is not looked for among its entries. */
const MAY_BE_LISTED = 0.3;
/** Keeps rounding from taking back more than the field charged. */
const TAKEN_BACK = 1 - 1e-9;

export interface Batch {
  readonly network: Network;
  readonly settings: DriftSettings;
  readonly earlier: EarlierRows;
  readonly field: Field;
  /** Of any node that can be listed, before the batch. */
  readonly largestDegree: number;
  /** Where a walk from a node of this degree stops. Any choice gives true bounds. */
  thresholdAt(degree: number): number;
}

class End {
  node = 0;
  /** Holds B_s once both walks have run. */
  readonly before = new Walk();
  readonly after = new Walk();
  /** By s, the largest B_s(j) and d(j) · B_s(j) of any j that can be listed and is no end. */
  readonly mostIn = new Float64Array(MAX_HORIZON);
  readonly mostOut = new Float64Array(MAX_HORIZON);
}

export class FineDrift {
  /** CORRECTIONS numbers a node. */
  corrections = new Float64Array(0);
  /** By node, how many changed edges end there. */
  edgesAt = new Int32Array(0);
  /** The gain from a node i to an end whose walk never touched it is at most `untouchedOut + d(i) · untouchedIn`. */
  untouchedOut = 0;
  untouchedIn = 0;
  readonly #listed: Listed;
  readonly #ends = [new End(), new End()];
  readonly #most = new Float64Array(4);
  #corrected: number[] = [];
  #batch!: Batch;

  constructor(listed: Listed) {
    this.#listed = listed;
  }

  /** Edge visits so far. */
  get work(): number {
    return this.#ends.reduce((sum, { before, after }) => sum + before.work + after.work, 0);
  }

  begin(batch: Batch): void {
    const { size } = batch.network.graph.adjacency;
    for (const node of this.#corrected) {
      for (let at = CORRECTIONS * node, end = at + CORRECTIONS; at < end; at++) this.corrections[at] = 0;
      this.edgesAt[node] = 0;
    }
    this.#corrected = [];
    this.corrections = withRoom(this.corrections, CORRECTIONS * size);
    this.edgesAt = withRoom(this.edgesAt, size);
    this.untouchedOut = this.untouchedIn = 0;
    this.#batch = batch;
  }

  addEdge(u: number, v: number, change: number): void {
    const [first, second] = this.#ends;
    this.#walk(first, u, v);
    this.#walk(second, v, u);
    for (const [end, other] of [this.#ends, [second, first]]) {
      this.edgesAt[end.node]++;
      this.#corrected.push(end.node);
      this.#seed(end, other, change);
      this.#correctEntries(end, other, change);
      if (this.#batch.network.graph.isArrival(end.node)) this.#chargeEnd(end, other, change);
    }
  }

  #walk(end: End, node: number, other: number): void {
    const { network, settings, earlier, largestDegree, thresholdAt } = this.#batch;
    const { adjacency, kinds, directed } = network.graph;
    const { horizon } = settings;
    const { before, after, mostIn, mostOut } = end;
    // An end has an edge on at least one side of the batch.
    const idleDegree = adjacency.degree[node] || earlier.degree[node];
    const threshold = thresholdAt(idleDegree);
    end.node = node;
    after.run(adjacency, undefined, node, { horizon, threshold, idleDegree });
    before.run(adjacency, earlier, node, {
      horizon,
      threshold: threshold * EARLIER_THRESHOLD,
      idleDegree,
    });
    before.toGains();

    const { values, error, degrees, nodes, count } = before;
    const arrival = directed ? FOLLOWED : PERSON;
    for (let s = 0; s < horizon; s++) {
      mostIn[s] = error[s];
      mostOut[s] = error[s] * largestDegree;
    }
    for (let slot = 2; slot < count; slot++) {
      // A changed node may have been of another kind.
      const j = nodes[slot];
      if (j === other || (kinds[j] !== arrival && earlier.placeOf[j] === 0)) continue;
      for (let s = 0; s < horizon - 1 && values[slot * horizon + s] > 0; s++) {
        const gain = values[slot * horizon + s] + error[s];
        if (gain > mostIn[s]) mostIn[s] = gain;
        if (gain * degrees[slot] > mostOut[s]) mostOut[s] = gain * degrees[slot];
      }
    }
  }

  /** y_s^a(i) = Q^s(i,a) ÷ d(a). The step 0 concerns only the end's own list, which is void. */
  #seed(end: End, other: End, change: number): void {
    const { network, settings, field } = this.#batch;
    const degree = network.graph.adjacency.degree[end.node];
    if (degree === 0) return;
    const amount = Math.abs(change) / degree;
    const [acrossOut, acrossIn, awayOut, awayIn] =
      change > 0 ? [RISE_OUT, RISE_IN, FALL_OUT, FALL_IN] : [FALL_OUT, FALL_IN, RISE_OUT, RISE_IN];
    for (let s = 1; s < settings.horizon - 1; s++) {
      field.seed(s, end.node, acrossOut, amount * other.mostOut[s]);
      field.seed(s, end.node, acrossIn, amount * other.mostIn[s]);
      field.seed(s, end.node, awayOut, amount * end.mostOut[s - 1]);
      field.seed(s, end.node, awayIn, amount * end.mostIn[s - 1]);
    }
  }

  /** For the part of y that arrived, takes back the largest bound over all j and charges the largest over the entries. */
  #correctEntries(end: End, other: End, change: number): void {
    const { horizon, inbound } = this.#batch.settings;
    const { facts } = this.#listed;
    const { values, nodes, degrees, count } = end.after;
    const { mostIn: acrossIn, mostOut: acrossOut } = other;
    const { mostIn: awayIn, mostOut: awayOut } = end;
    const amount = Math.abs(change);
    const least = WORTH_CORRECTING / amount;
    for (let slot = 2; slot < count; slot++) {
      const own = inbound * degrees[slot];
      let across = 0;
      let away = 0;
      for (let s = 1; s < horizon - 1; s++) {
        const arrived = values[slot * horizon + s];
        across += arrived * (own * acrossIn[s] + acrossOut[s]);
        away += arrived * (own * awayIn[s - 1] + awayOut[s - 1]);
      }
      if (across + away === 0) continue;
      const room = facts[FACTS * nodes[slot] + ROOM];
      if (room === 0 || across + away < least * room) continue;

      const most = this.#largestOverEntries(slot, own, end, other);
      const to = this.#correct(nodes[slot]);
      const rises = change > 0 ? 0 : 1;
      const fall = TAKEN_BACK * (change > 0 ? away : across);
      this.corrections[to + ENTRY_RISE] += amount * (most[rises] - TAKEN_BACK * (change > 0 ? across : away));
      this.corrections[to + ENTRY_FALL] += amount * (most[1 - rises] - fall);
      this.corrections[to + FLOOR_FALL] += amount * (most[3 - rises] - fall);
    }
  }

  /** The sums across and away, per unit of δ, for the list at this slot: over its entries, then over those near the floor. */
  #largestOverEntries(slot: number, own: number, end: End, other: End): Float64Array {
    const { horizon } = this.#batch.settings;
    const { degree } = this.#batch.earlier;
    const { nodes: lists, stride } = this.#listed;
    const { values: y, nodes } = end.after;
    const { values: acrossGains, slotOf: acrossSlots, error: acrossErrors } = other.before;
    const { values: awayGains, slotOf: awaySlots, error: awayErrors } = end.before;
    const at = slot * horizon;
    let acrossError = 0;
    let awayError = 0;
    for (let s = 1; s < horizon - 1; s++) {
      acrossError += y[at + s] * acrossErrors[s];
      awayError += y[at + s] * awayErrors[s - 1];
    }
    const row = stride * nodes[slot];
    const lastNearFloor = row + FIRST + lists[row + NEAR_FLOOR] - 1;
    const most = this.#most;
    let mostAcross = 0;
    let mostAway = 0;
    for (let place = row + FIRST, stop = place + lists[row + LENGTH]; place < stop; place++) {
      const j = lists[place];
      const acrossAt = acrossSlots[j] * horizon;
      const awayAt = awaySlots[j] * horizon;
      // The slot 1 is an end's.
      if (acrossAt !== horizon && awayAt !== horizon) {
        let across = acrossError;
        let away = awayError;
        if (acrossAt > 0)
          for (let s = 1; s < horizon - 1; s++) across += y[at + s] * acrossGains[acrossAt + s];
        if (awayAt > 0) for (let s = 1; s < horizon - 1; s++) away += y[at + s] * awayGains[awayAt + s - 1];
        const scale = own + degree[j];
        if (scale * across > mostAcross) mostAcross = scale * across;
        if (scale * away > mostAway) mostAway = scale * away;
      }
      if (place !== lastNearFloor) continue;
      most[2] = mostAcross;
      most[3] = mostAway;
    }
    most[0] = mostAcross;
    most[1] = mostAway;
    return most;
  }

  /** Charges the lists that have this end as an entry, and those that it may now belong in. */
  #chargeEnd(end: End, other: End, change: number): void {
    const { network, settings } = this.#batch;
    const { horizon, inbound } = settings;
    const listed = this.#listed;
    const { facts, nodes: lists, stride } = listed;
    const { values, error, nodes, degrees, count } = end.after;
    const { ids } = network.graph;
    let doubt = 0;
    for (let t = 1; t < horizon; t++) doubt += (horizon - t) * error[t];
    this.untouchedOut = Math.max(this.untouchedOut, doubt * degrees[1]);
    this.untouchedIn = Math.max(this.untouchedIn, doubt);

    for (let slot = 2; slot < count; slot++) {
      const i = nodes[slot];
      // A friend of the end cannot list it.
      if (values[slot * horizon + 1] > 0) continue;
      let arrived = 0;
      for (let t = 1; t < horizon; t++) arrived += (horizon - t) * values[slot * horizon + t];
      const gain = (inbound * degrees[slot] + degrees[1]) * (arrived + doubt);
      if (facts[FACTS * i + ROOM] === 0) continue;
      const outside = facts[FACTS * i + OUTSIDE];
      const maySuggest = degrees[1] * arrived > facts[FACTS * i + CUTOFF];
      if (gain < MAY_BE_LISTED * outside && !maySuggest) continue;
      const place = listed.placeOf(i, end.node);
      if (place < 0 && !((gain > outside || maySuggest) && network.isEligible(ids[i], ids[end.node])))
        continue;

      const [across, away] = this.#changeAtEnd(i, inbound * degrees[slot], end, other);
      const rise = Math.abs(change) * (change > 0 ? across : away);
      const fall = Math.abs(change) * (change > 0 ? away : across);
      const to = this.#correct(i);
      const { corrections } = this;
      if (place < 0 || place >= lists[stride * i + NEIGHBORS]) {
        corrections[to + OUTSIDE_RISE] +=
          place < 0 && maySuggest ? rise : Math.min(rise, Math.max(0, gain - outside));
      }
      if (place < 0) continue;
      corrections[to + ENTRY_RISE] += rise;
      corrections[to + ENTRY_FALL] += fall;
      if (place < lists[stride * i + NEAR_FLOOR]) corrections[to + FLOOR_FALL] += fall;
      corrections[to + ENDS_CHARGED]++;
    }
  }

  /** Both sums for j = this end, per unit of δ. A walk to j ends there, so j's own row counts only on the way back. */
  #changeAtEnd(i: number, own: number, end: End, other: End): [across: number, away: number] {
    const { horizon } = this.#batch.settings;
    const j = end.node;
    const both = own + end.before.degrees[1];
    const most = ({ values, error, slotOf }: Walk, node: number, s: number): number =>
      values[slotOf[node] * horizon + s] + error[s];
    let across = 0;
    let away = 0;
    for (let s = 1; s < horizon; s++) {
      const [fromEnd, fromOther] = [most(end.after, i, s), most(other.after, i, s)];
      across += both * fromOther * most(end.before, j, s) + own * fromEnd * most(other.before, j, s);
      away += both * fromOther * most(other.before, j, s - 1) + own * fromEnd * most(end.before, j, s - 1);
    }
    return [across, away];
  }

  /** Where the node's corrections begin. */
  #correct(node: number): number {
    this.#corrected.push(node);
    return CORRECTIONS * node;
  }
}
