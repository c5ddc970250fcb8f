/** The method `paper`: the selection rules of section 4.4. docs/paper.md lists the readings that they need. */
import { InputError } from "../../common/errors.js";
import type { Network } from "../../network/network.js";
import { type Eligibility, eligibility } from "../nearest.js";
import { farthest } from "../settings.js";
import type { NeighborList, SearchSettings } from "../types.js";
import { type ApSet, ApSetBuilder, type ApSetSettings } from "./ap-set.js";
import { allDestinations, gainBounds, nearbyDestinations, type Pair, type PairSource } from "./pairs.js";

type PaperSettings = SearchSettings & ApSetSettings & Eligibility;

/** About how many AP-sets one source needs when they are built on demand. */
const SETS_PER_SOURCE = 16;
/** Covers `rounded`, and sums over up to 8 million friends in each of 16 rounds. */
const RELATIVE_ERROR = 2 ** -24;

/** To 26 bits (Veltkamp's split), so that equal gains tie although their sums ran in different orders. */
function rounded(gain: number): number {
  const scaled = gain * (2 ** 27 + 1);
  return scaled - (scaled - gain);
}

const lowGain = (pair: Pair): number => rounded(pair.outLow + pair.backLow);
const highGain = (pair: Pair): number => rounded(pair.outHigh + pair.backHigh);

/** One list per node, in their order. The network must not change while they are read. */
export function* paperLists(
  network: Network,
  nodes: readonly string[],
  settings: PaperSettings,
): Iterable<NeighborList> {
  const { graph } = network;
  const unknown = nodes.find((node) => graph.indexOf(node) < 0);
  if (unknown !== undefined) throw new InputError(`the graph has no node ${JSON.stringify(unknown)}.`);
  const few = nodes.length * SETS_PER_SOURCE <= graph.nodeCount;
  const search = new PaperSearch(network, settings, few ? "nearby" : "all");
  for (const node of nodes) yield search.list(graph.indexOf(node));
}

export class PaperSearch {
  readonly sets: PairSource;
  readonly #builder: ApSetBuilder;
  /** Section 4.4.1 measures against the (k + 1)th nearest, section 4.4.2 against the kth. */
  readonly #yardstick: number;
  readonly #farthest: number;

  /** With `all`, every AP-set is built now; with `nearby`, each when a list needs it. */
  constructor(
    private readonly network: Network,
    private readonly settings: PaperSettings,
    destinations: "all" | "nearby",
  ) {
    const { adjacency } = network.graph;
    this.#builder = new ApSetBuilder(adjacency, settings);
    this.sets = (destinations === "all" ? allDestinations : nearbyDestinations)(
      adjacency,
      this.#builder,
      settings,
    );
    this.#yardstick = settings.k + (settings.measure === "hitting" ? 1 : 0);
    this.#farthest = farthest(settings);
  }

  list(source: number): NeighborList {
    const { settings } = this;
    const { ids } = this.network.graph;
    const eligible = eligibility(this.network, source, settings);
    const { pairs, beyond } = this.sets.pairsOf(source, eligible, this.#yardstick);
    const passed = this.#select(source, pairs);
    const floor = nthLargest(passed, lowGain, settings.k);
    const listed = passed
      .filter((pair) => lowGain(pair) >= floor)
      .sort((a, b) => lowGain(b) - lowGain(a) || (ids[a.other] < ids[b.other] ? -1 : 1))
      .slice(0, settings.k);

    // The paper's ε is on the time. A certificate needs it on the gain, against everyone left out.
    const inList = new Set(listed);
    const rival = pairs.reduce((best, p) => (inList.has(p) ? best : Math.max(best, highGain(p))), beyond);
    const reached = rival === 0 ? 0 : (rival / floor) * (1 + 3 * RELATIVE_ERROR) - 1;
    const certified = reached <= settings.epsilon;
    const slack = 2 * this.#farthest * Number.EPSILON;
    return {
      node: ids[source],
      certified,
      epsilon: certified ? settings.epsilon : Number.isFinite(reached) ? reached : null,
      neighbors: listed.map((pair) => ({
        id: ids[pair.other],
        lower: Math.max(0, this.#farthest - highGain(pair) * (1 + RELATIVE_ERROR) - slack),
        upper: Math.min(this.#farthest, this.#farthest - lowGain(pair) * (1 - RELATIVE_ERROR) + slack),
      })),
    };
  }

  /** The pairs whose pessimistic time is at most X(1 + ε), after widening while too many are undecided. */
  #select(source: number, pairs: Pair[]): Pair[] {
    const { k, epsilon, measure } = this.settings;
    const widened = new Map<number, ApSet>();
    const widen = (destination: number) => {
      const set = this.#builder.widen(widened.get(destination) ?? this.sets.apSet(destination));
      widened.set(destination, set);
      return set;
    };
    for (;;) {
      const threshold = this.#threshold(pairs);
      const passes = (pair: Pair) =>
        lowGain(pair) > 0 && lowGain(pair) >= threshold - epsilon * (this.#farthest - threshold);
      const passed = pairs.filter(passes);
      if (passed.length >= k) return passed;
      // Once its bounds meet, a pair at the threshold passes: so this ends.
      const undecided = pairs.filter((pair) => highGain(pair) >= threshold && !passes(pair));
      if (undecided.length === 0) return passed;
      const own = measure === "commute" ? widen(source) : undefined;
      for (const pair of undecided) {
        const set = widen(pair.other);
        [pair.outLow, pair.outHigh] = gainBounds(set, set.members.indexOf(source));
        if (own) [pair.backLow, pair.backHigh] = gainBounds(own, own.members.indexOf(pair.other));
      }
    }
  }

  /** The paper's X, as a gain. */
  #threshold(pairs: readonly Pair[]): number {
    const edgeOfRange = this.settings.horizon - this.#builder.range;
    if (this.settings.measure === "commute") {
      return Math.max(2 * edgeOfRange, nthLargest(pairs, highGain, this.#yardstick));
    }
    const inRange = pairs.filter((pair) => highGain(pair) >= edgeOfRange);
    return Math.max(edgeOfRange, nthLargest(inRange, highGain, Math.min(this.#yardstick, inRange.length)));
  }
}

/** 0 if there is no nth. */
function nthLargest(pairs: readonly Pair[], gain: (pair: Pair) => number, n: number): number {
  const gains = new Float64Array(pairs.length);
  for (let i = 0; i < pairs.length; i++) gains[i] = gain(pairs[i]);
  return gains.sort()[pairs.length - n] ?? 0;
}
