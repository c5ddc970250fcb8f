/** One thread's instance of the WebAssembly kernel, with views of what the driver reads and writes. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { SHAPE_WIDTH } from "../settings.js";
import { type Filter, meets } from "./attribute-columns.js";
import type { GraphImage } from "./graph-image.js";
import { DEFERRED_BYTES, LANES, type Layout } from "./layout.js";

/** See ../kernel for what each does. Flags are passed as 0 or 1. */
interface KernelExports {
  useGraph(...addressesAndSizes: number[]): void;
  useScratch(...addressesAndSizes: number[]): void;
  useExact(...addressesAndSizes: number[]): void;
  useOneLaneScratch(...addressesAndSizes: number[]): void;
  useSearch(
    horizon: number,
    rounding: number,
    stamp: number,
    steps: number,
    threshold: number,
    isFiltered: number,
  ): void;
  useWalk(isOneLane: number, mayDrop: number, ordinaryDegree: number): void;
  begin(lanes: number): void;
  bar(lane: number, node: number, lists: number): void;
  barFriends(lane: number, lists: number): void;
  spread(level: number, mostPushed: number): void;
  finishLevel(level: number): void;
  score(level: number, isPartial: number): void;
  rankBy(list: number, length: number, commute: number): void;
  seed(): void;
  screen(slack: number, smallestHub: number, workLimit: number): void;
  select(): void;
  deepen(lanes: number, slack: number, orRivaled: number): void;
  boundMembers(): void;
  promiseOf(lane: number, node: number): number;
  boundNode(node: number): number;
  sortLists(): void;
  scoreRows(...addressesAndSizes: number[]): void;
  clear(): void;
  surround(source: number): void;
  beginShapes(address: number): void;
  writeShape(node: number): void;
  isNear(node: number): number;
  leave(): void;
  takeTwoSteps(source: number, horizon: number): void;
  wantLists(nearest: number, found: number, further: number, inbound: number, segment: number): void;
  close(node: number): void;
  isClosed(node: number): number;
  thirdStep(hubDegree: number): number;
  touchHub(node: number): void;
  fillLists(): void;
  offerFurther(node: number): void;
  endShort(): void;
  readonly shortLength: { readonly value: number };
  readonly largestLeft: { readonly value: number };
  readonly work: { readonly value: number };
  readonly reachedCount: { readonly value: number };
  readonly slotCount: { readonly value: number };
  readonly overflowed: { readonly value: number };
}

/** The two lists that `rankBy` chooses between. */
export const NEIGHBORS = 0;
export const SUGGESTIONS = 1;

const BEST_ENTRIES = 1024;

let compiled: WebAssembly.Module | undefined;

export function kernelModule(): WebAssembly.Module {
  compiled ??= new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve("#kernel")));
  return compiled;
}

export const kernelOn = (
  memory: WebAssembly.Memory,
  module = kernelModule(),
  meetsFilter: (position: number) => boolean = () => true,
): KernelExports =>
  new WebAssembly.Instance(module, { env: { memory }, eligibility: { meetsFilter } })
    .exports as KernelExports;

export class Kernel {
  readonly call: KernelExports;
  readonly sources: Int32Array;
  readonly segments: Int32Array;
  readonly threshold: Float32Array;
  readonly dropLimit: Float32Array;
  readonly floor: Float32Array;
  readonly outside: Float32Array;
  readonly listSizes: Int32Array;
  readonly boundary: Float32Array;
  /** Scaled degrees by node. */
  readonly degrees: Float32Array;
  readonly exactDegrees: Float64Array;
  filter: Filter = [];
  readonly #heaps: Int32Array;
  readonly #gains: Float64Array;
  readonly #shapes: Float32Array;
  readonly #slotStates: Int32Array;
  readonly #candidateInts: Int32Array;
  readonly #candidateFloats: Float32Array;

  constructor(module: WebAssembly.Module, layout: Layout, thread: number) {
    const { memory, slots, candidates, capacity } = layout;
    const { buffer } = memory;
    const at = layout.scratch[thread];
    this.call = kernelOn(memory, module, (position) => meets(this.filter, position));
    this.call.useScratch(
      at.controls,
      at.slotOf,
      at.nodeOf,
      at.slotStates,
      at.shortlist,
      at.levels,
      at.candidates,
      at.members,
      at.heaps,
      at.walk,
      at.deferred,
      DEFERRED_BYTES,
      slots,
      candidates,
    );
    this.call.useExact(
      at.masses,
      at.perDegrees,
      at.places,
      layout.graph.degree,
      capacity.isWeighted ? -1 : 0,
      capacity.nodes,
    );
    this.call.useOneLaneScratch(
      at.values,
      layout.levelBytes,
      at.marks,
      at.chunkWords,
      at.chunkList,
      at.scored,
      at.spreadList,
    );
    const control = (row: number): [SharedArrayBuffer, number, number] => [
      buffer,
      at.controls + 4 * LANES * row,
      LANES,
    ];
    this.sources = new Int32Array(...control(0));
    this.segments = new Int32Array(...control(64));
    this.threshold = new Float32Array(...control(1));
    this.dropLimit = new Float32Array(...control(65));
    this.floor = new Float32Array(...control(2));
    this.outside = new Float32Array(...control(3));
    this.listSizes = new Int32Array(...control(4));
    this.boundary = new Float32Array(...control(5));
    this.degrees = new Float32Array(buffer, layout.graph.degree32, capacity.nodes);
    this.exactDegrees = new Float64Array(buffer, layout.graph.degree, capacity.nodes);
    this.#heaps = new Int32Array(buffer, at.heaps, (at.walk - at.heaps) / 4);
    this.#gains = new Float64Array(buffer, at.heaps, this.#heaps.length / 2);
    this.#shapes = new Float32Array(buffer, at.shapes, (at.deferred - at.shapes) / 4);
    this.#slotStates = new Int32Array(buffer, at.slotStates, 4 * slots);
    this.#candidateInts = new Int32Array(buffer, at.candidates, (at.members - at.candidates) / 4);
    this.#candidateFloats = new Float32Array(buffer, at.candidates, this.#candidateInts.length);
  }

  useGraph({
    layout: { graph, treeLeaves },
    size,
    scale,
    lightest,
    heaviest,
    anyHidden,
    longestRow,
  }: GraphImage): void {
    const unweighted = lightest === heaviest && Math.fround(lightest * scale) === 1;
    this.call.useGraph(
      graph.start,
      graph.count,
      graph.target,
      graph.weight,
      graph.degree32,
      graph.degreeTree,
      graph.segments,
      graph.idSpans,
      graph.returns,
      treeLeaves,
      size,
      scale,
      +unweighted,
      +anyHidden,
      longestRow,
    );
  }

  /** One of the lists of ../kernel/best.ts, best first. */
  best(list: number): { nodes: number[]; gains: number[] } {
    const nodes: number[] = [];
    const gains: number[] = [];
    for (
      let entry = BEST_ENTRIES * list + 1, end = entry + this.#heaps[4 * entry - 4];
      entry < end;
      entry++
    ) {
      nodes.push(this.#heaps[4 * entry + 2]);
      gains.push(this.#gains[2 * entry]);
    }
    return { nodes, gains };
  }

  /** `Expansion.shapes` for the surrounded person and every `stride`th of these nodes. */
  shapesOf(nodes: ArrayLike<number>, stride: number): Float32Array {
    const count = nodes.length / stride;
    this.call.beginShapes(this.#shapes.byteOffset);
    for (let i = 0; i < count; i++) {
      this.call.writeShape(nodes[stride * i]);
      this.#shapes[SHAPE_WIDTH * count + i] = this.call.isNear(nodes[stride * i]);
    }
    return this.#shapes.slice(0, (SHAPE_WIDTH + 1) * count);
  }

  /** A handle on an entry of the lists, which lie end to end. */
  listed(entry: number, horizon: number): number {
    return this.#candidateIn(this.#heaps[2 * entry + 1], horizon);
  }

  /** The same kind of handle on any node, with its bounds in the present measure. */
  bounded(position: number, horizon: number): number {
    return this.#candidateIn(this.call.boundNode(position), horizon);
  }

  #candidateIn(slot: number, horizon: number): number {
    return this.#slotStates[4 * slot + 1] * (horizon + 2) * LANES;
  }

  nodeOf(listed: number): number {
    return this.#candidateInts[listed + 3];
  }

  lowerOf(listed: number, lane: number): number {
    return this.#candidateFloats[listed + LANES + lane];
  }

  upperOf(listed: number, lane: number): number {
    return this.#candidateFloats[listed + 2 * LANES + lane];
  }

  /** The mass per degree that arrived at step `t`. */
  arrivedAt(listed: number, lane: number, t: number): number {
    return this.#candidateFloats[listed + (t + 2) * LANES + lane];
  }
}
