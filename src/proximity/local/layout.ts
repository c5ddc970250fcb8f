/** The layout of the one WebAssembly memory that holds the graph and every thread's scratch. */
import { InputError } from "../../common/errors.js";
import type { Adjacency } from "../../graph/adjacency.js";
import { MAX_K, SHAPE_WIDTH } from "../settings.js";

export const LANES = 16;
const ROW = 4 * LANES;
const PAGE = 65_536;
const ADDRESS_SPACE = 65_535 * PAGE;
/** A thread with fewer slots than this would overflow too often to be of use. */
const FEWEST_SLOTS = 65_536;
/** Room for two million edges that a push has put off. */
export const DEFERRED_BYTES = 1 << 24;
/** See ../kernel/surroundings.ts: 256 friends with 5,000 friends each. */
const MOST_PLACES = 1 + 256 * 5001;
const PLACE_BYTES = 56;

interface Capacity {
  readonly nodes: number;
  readonly entries: number;
  /** Whether each entry has a weight of its own. */
  readonly isWeighted: boolean;
  readonly idUnits: number;
  readonly horizon: number;
  readonly threads: number;
}

type GraphPart =
  | "start"
  | "count"
  | "target"
  | "weight"
  | "degree"
  | "degree32"
  | "degreeTree"
  | "segments"
  | "idSpans"
  | "idUnits"
  | "returns";
type ScratchPart =
  | "controls"
  | "slotOf"
  | "nodeOf"
  | "slotStates"
  | "shortlist"
  | "levels"
  | "candidates"
  | "members"
  | "heaps"
  | "walk"
  | "masses"
  | "perDegrees"
  | "places"
  | "shapes"
  | "deferred"
  | "values"
  | "marks"
  | "chunkWords"
  | "chunkList"
  | "scored"
  | "spreadList";

/** Byte offsets. Pages cost nothing until they are touched, so scratch is sized for the worst block. */
export interface Layout {
  readonly memory: WebAssembly.Memory;
  readonly capacity: Capacity;
  readonly graph: Readonly<Record<GraphPart, number>>;
  /** One per thread; fewer than asked for if they do not all fit. */
  readonly scratch: readonly Readonly<Record<ScratchPart, number>>[];
  readonly treeLeaves: number;
  /** Of the one-lane walk. */
  readonly levelBytes: number;
  readonly slots: number;
  readonly candidates: number;
}

export function allocate(capacity: Capacity): Layout {
  const { nodes, entries, idUnits, horizon } = capacity;
  let end = PAGE;
  const take = (bytes: number): number => {
    const at = end;
    end += Math.ceil(bytes / ROW) * ROW;
    return at;
  };
  const treeLeaves = 2 ** Math.ceil(Math.log2(nodes));
  const graph = {
    start: take(4 * nodes),
    count: take(4 * nodes),
    target: take(4 * entries),
    weight: take(8 * (capacity.isWeighted ? entries : 1)),
    degree: take(8 * nodes),
    degree32: take(4 * nodes),
    degreeTree: take(8 * treeLeaves),
    segments: take(4 * nodes),
    idSpans: take(8 * nodes),
    idUnits: take(2 * idUnits),
    returns: take(4 * (2 * horizon - 1) * nodes),
  };

  const chunks = Math.ceil(nodes / LANES) | 1;
  const levelBytes = chunks * ROW;
  const placeBytes = PLACE_BYTES * Math.min(nodes + 1, MOST_PLACES);
  const fixedBytes = 57 * nodes + horizon * levelBytes + placeBytes + DEFERRED_BYTES + 9 * PAGE;
  const slotBytes = (horizon + 1) * ROW + 24;
  const candidateBytes = (horizon + 2) * ROW + 4;
  const leastBytes = fixedBytes + Math.min(nodes, FEWEST_SLOTS) * (slotBytes + candidateBytes);
  const threads = Math.min(capacity.threads, Math.floor((ADDRESS_SPACE - end) / leastBytes));
  if (threads < 1) {
    throw new InputError(
      `a graph of this size, with these ids and weights, does not fit the engine's 4 GiB at horizon ${horizon}. ` +
        "Use shorter ids, equal weights or a smaller horizon, or split the graph.",
    );
  }
  const spare = (ADDRESS_SPACE - end) / threads - fixedBytes;
  // An odd number of rows per level keeps a slot's levels out of each other's cache sets.
  const slots = (Math.min(nodes + 4, Math.floor((0.8 * spare) / slotBytes)) - 1) | 1;
  const candidates = Math.min(slots, Math.floor((spare - slots * slotBytes) / candidateBytes));
  const scratch = Array.from({ length: threads }, () => ({
    controls: take(85 * ROW),
    slotOf: take(4 * nodes),
    nodeOf: take(4 * slots),
    slotStates: take(16 * slots),
    shortlist: take(4 * slots),
    levels: take((horizon + 1) * slots * ROW),
    candidates: take((horizon + 2) * candidates * ROW),
    members: take(4 * candidates),
    heaps: take(8 * LANES * MAX_K),
    walk: take(24 * (nodes + 12)),
    masses: take(8 * nodes),
    perDegrees: take(8 * nodes),
    places: take(placeBytes),
    shapes: take(4 * (SHAPE_WIDTH + 1) * 2 * MAX_K),
    deferred: take(DEFERRED_BYTES),
    values: take(horizon * levelBytes),
    marks: take(chunks + LANES),
    chunkWords: take(4 * chunks),
    chunkList: take(4 * chunks),
    scored: take(2 * levelBytes),
    spreadList: take(4 * nodes),
  }));
  const pages = Math.ceil(end / PAGE);
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
  return { memory, capacity, graph, scratch, treeLeaves, levelBytes, slots, candidates };
}

/** The first `size` nodes of the packed graph. */
export function adjacencyIn({ memory: { buffer }, graph, capacity }: Layout, size: number): Adjacency {
  return {
    size,
    start: new Int32Array(buffer, graph.start, capacity.nodes),
    count: new Int32Array(buffer, graph.count, capacity.nodes),
    target: new Int32Array(buffer, graph.target, capacity.entries),
    weights: new Float64Array(buffer, graph.weight, capacity.isWeighted ? capacity.entries : 1),
    weightMask: capacity.isWeighted ? -1 : 0,
    degree: new Float64Array(buffer, graph.degree, capacity.nodes),
  };
}
