/** What one thread does: answers tasks about the packed graph. */

import { PreciseSearch } from "../precise.js";
import type { Search } from "../types.js";
import { BlockSearch, LANES_OF, type Walk } from "./block-search.js";
import { candidateWidth, type Finding, flatten } from "./finding.js";
import type { GraphImage } from "./graph-image.js";
import type { Hubs } from "./hubs.js";
import { Kernel } from "./kernel.js";
import { adjacencyIn, type Layout } from "./layout.js";
import { type PreciseContext, preciseFinding } from "./precise-finding.js";
import type { Request } from "./request.js";
import { shortFinding } from "./short-finding.js";
import { fitsFloat32 } from "./tolerances.js";

export type Task =
  | ({ readonly kind: "expand" } & Request)
  /** Answered with the lower and upper gain there, then back. */
  | { readonly kind: "pair"; readonly source: number; readonly target: number; readonly horizon: number };

/** Each retry lowers the thresholds; the last spreads everything. */
const TIGHTNESS = [1, 1 / 4, 1 / 32, 0];

const NOBODY = { apSetSize: 0, threshold: 0, outside: 0, neighbors: [], candidates: [] };

/** On a dense graph, a block pays only if at least this many nodes lie this close in the locality order. */
const FEWEST_IN_BLOCK = 6;
const WIDEST_BLOCK = 256;

/** The cheapest walk for the first of these positions, which rise, and as many of the others as it takes. */
function walkFor(image: GraphImage, search: Search, next: readonly number[], tightness: number): Walk {
  if (!image.isDense) return "plain";
  if (next.length < FEWEST_IN_BLOCK || (next.at(-1) as number) - next[0] > WIDEST_BLOCK) return "one-lane";
  return search.horizon > 3 && tightness > 0 && search.budget === undefined ? image.blockWalk : "plain";
}

function peopleIn({
  memory: { buffer },
  capacity,
  graph,
}: Layout): Pick<PreciseContext, "segments" | "idOf"> {
  const spans = new Uint32Array(buffer, graph.idSpans, 2 * capacity.nodes);
  const idOf = (position: number): string =>
    String.fromCharCode.apply(
      null,
      new Uint16Array(buffer, spans[2 * position], spans[2 * position + 1]) as unknown as number[],
    );
  return { segments: new Int32Array(buffer, graph.segments, capacity.nodes), idOf };
}

/** Adds the shapes, if the search asks for them. A short search in `find` starts from their pass over two steps. */
function withShapes(
  kernel: Kernel,
  { search, positions }: Request,
  index: number,
  find: () => Finding,
): Finding {
  if (!search.withShapes) return find();
  kernel.call.surround(positions[index]);
  const finding = find();
  const shapes = kernel.shapesOf(finding.candidates, candidateWidth(search));
  kernel.call.leave();
  return { ...finding, shapes };
}

export class Searcher {
  readonly #module: WebAssembly.Module;
  readonly #thread: number;
  #kernel?: { readonly serial: number; readonly kernel: Kernel };
  #precise?: { readonly key: string; readonly context: PreciseContext };

  constructor(module: WebAssembly.Module, thread: number) {
    this.#module = module;
    this.#thread = thread;
  }

  run(image: GraphImage, task: Task): Float64Array {
    if (task.kind === "expand")
      return flatten(task.hubs ? this.#expandShort(image, task, task.hubs) : this.#expandLong(image, task));
    const { precise } = this.#preciseContext(image, task.horizon);
    const [there] = precise.gains(task.source, [task.target], "hitting");
    return Float64Array.of(...precise.around(there), ...precise.around(precise.inboundGain(task.target)));
  }

  #expandShort(image: GraphImage, request: Request, hubs: Hubs): Finding[] {
    const kernel = this.#kernelFor(image);
    kernel.filter = request.filter;
    kernel.useGraph(image);
    kernel.call.useSearch(request.search.horizon, 0, 0, 0, 0, +(request.filter.length > 0));
    const context = { kernel, hubs, rounding: (image.size + 16) * 2 ** -50 };
    return Array.from(request.segments, (segment, index) =>
      withShapes(kernel, request, index, () =>
        segment === 0 ? { ...NOBODY, index } : shortFinding(context, request, index),
      ),
    );
  }

  #expandLong(image: GraphImage, request: Request): Finding[] {
    return this.#expand(image, request).map((finding) =>
      withShapes(this.#kernelFor(image), request, finding.index, () => finding),
    );
  }

  #expand(image: GraphImage, request: Request): Finding[] {
    const { count } = adjacencyIn(image.layout, image.size);
    const { budget = Number.POSITIVE_INFINITY, horizon } = request.search;
    const findings: Finding[] = [];
    const undecided: number[] = [];
    let waiting: number[] = [];
    request.positions.forEach((position, index) => {
      if (count[position] === 0 || request.segments[index] === 0) findings.push({ ...NOBODY, index });
      else (fitsFloat32(image) ? waiting : undecided).push(index);
    });

    const blocks = new BlockSearch(this.#kernelFor(image), image, request);
    const spent = new Float64Array(request.positions.length);
    for (const tightness of TIGHTNESS) {
      const loose: number[] = [];
      const attempt = (indexes: number[], walk: Walk): void => {
        const before = blocks.work;
        const attempts = blocks.attempt(
          indexes,
          tightness,
          budget - Math.max(...indexes.map((i) => spent[i])),
          walk,
        );
        if (attempts === undefined) {
          if (indexes.length === 1) undecided.push(indexes[0]);
          else for (const index of indexes) attempt([index], image.isDense ? "one-lane" : "plain");
          return;
        }
        for (const { finding, outcome } of attempts) {
          spent[finding.index] += (blocks.work - before) / indexes.length;
          // Only float64 can prove that a short list is complete: float32 may have lost a node to underflow.
          const isFinal = outcome === "done" || (outcome !== "short" && spent[finding.index] >= budget);
          if (isFinal) findings.push(finding);
          else (outcome === "loose" ? loose : undecided).push(finding.index);
        }
      };
      for (let first = 0; first < waiting.length; ) {
        const next = waiting.slice(first, first + LANES_OF.dropping).map((index) => request.positions[index]);
        const walk = walkFor(image, request.search, next, tightness);
        attempt(waiting.slice(first, first + LANES_OF[walk]), walk);
        first += LANES_OF[walk];
      }
      waiting = loose;
    }
    for (const index of undecided)
      findings.push(preciseFinding(this.#preciseContext(image, horizon), request, index));
    return findings;
  }

  #kernelFor({ serial, layout }: GraphImage): Kernel {
    if (this.#kernel?.serial !== serial) {
      this.#kernel = { serial, kernel: new Kernel(this.#module, layout, this.#thread) };
      this.#precise = undefined;
    }
    return this.#kernel.kernel;
  }

  #preciseContext({ serial, stamp, layout }: GraphImage, horizon: number): PreciseContext {
    const key = `${serial} ${horizon}`;
    if (this.#precise?.key !== key) {
      const graph = adjacencyIn(layout, layout.capacity.nodes);
      const context = { graph, precise: new PreciseSearch(graph, horizon), ...peopleIn(layout) };
      this.#precise = { key, context };
    }
    this.#precise.context.precise.forgetUnless(stamp);
    return this.#precise.context;
  }
}
