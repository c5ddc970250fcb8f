/** The method `local` on a network that may change: schedules searches over threads. */

import type { Network } from "../../network/network.js";
import { precisionFor, timeBounds } from "../bounds.js";
import { isShort } from "../settings.js";
import type { Expansion, PairBounds, Search } from "../types.js";
import { LANES_OF } from "./block-search.js";
import { toExpansion } from "./expansion.js";
import { unflatten } from "./finding.js";
import { HubWatch } from "./hubs.js";
import { PackedGraph } from "./packed-graph.js";
import { type Restriction, requestFor } from "./request.js";
import { inlineRunner, type Runner, ThreadRunner } from "./runners.js";
import type { Task } from "./searcher.js";

/** Enough blocks that retries fill some of their own, and few enough to share out evenly. */
const TASK_BLOCKS = 16;

/** One person's short search runs in the calling thread, unless their two hops have more edges than this. */
const MOST_EDGES_AT_ONCE = 200_000;

const lanesFor = (packed?: PackedGraph): number => LANES_OF[packed?.image.blockWalk ?? "plain"];

interface Expanded {
  /** The network's version that every expansion holds for. */
  readonly version: number;
  /** In the order asked for, without the ids that name no node. */
  readonly expansions: Expansion[];
}

export class EngineClosed extends Error {
  override readonly name = "EngineClosed";
  override readonly message = "the engine is closed";
}

interface Call {
  readonly search: Search;
  readonly urgent: boolean;
  /** Runs on an up-to-date copy, which stays as it is until the promise settles. */
  start(packed: PackedGraph): Promise<void>;
  fail(error: unknown): void;
}

export class Engine {
  readonly #network: Network;
  readonly #runners: { readonly runner: Runner; load: number }[];
  readonly #calls: Call[] = [];
  readonly #dense?: boolean;
  readonly #hubs: HubWatch;
  /** For searches in the calling thread. */
  #here?: Runner;
  #running = 0;
  #closed = false;
  /** A search broke off and may have left its scratch dirty, so the graph is packed anew. */
  #isSpoiled = false;
  #packed?: PackedGraph;

  /** Starts the threads of an engine ahead of it. With 0, searches run in the calling thread. */
  static runners(threads: number, { yields = false } = {}): Runner[] {
    return threads === 0
      ? [inlineRunner()]
      : Array.from({ length: threads }, (_, thread) => new ThreadRunner({ thread, yields }));
  }

  /** `dense` turns the walks for dense graphs on or off, whatever the graph is. Both ways keep the promise. */
  constructor(network: Network, where: ({ threads: number } | { runners: Runner[] }) & { dense?: boolean }) {
    this.#dense = where.dense;
    this.#network = network;
    this.#hubs = new HubWatch(network.graph);
    const runners = "runners" in where ? where.runners : Engine.runners(where.threads);
    this.#runners = runners.map((runner) => ({ runner, load: 0 }));
  }

  /** How many nearby nodes one search takes at once. */
  get blockSize(): number {
    return lanesFor(this.#packed);
  }

  /** An `urgent` call goes before the waiting ones. */
  expand(
    ids: readonly string[],
    search: Search,
    { urgent = false, ...restriction }: { urgent?: boolean } & Restriction = {},
  ): Promise<Expanded> {
    return this.#expand(ids, search, urgent, restriction, true);
  }

  /** Without `shareOut`, the blocks, and so the last digits of the bounds, do not depend on the threads. */
  #expand(
    ids: readonly string[],
    search: Search,
    urgent: boolean,
    restriction: Restriction,
    shareOut: boolean,
  ): Promise<Expanded> {
    return this.#enqueue(search, urgent, async (packed) => {
      const { graph, version } = this.#network;
      const { degree, nodes } = isShort(search) ? this.#hubs.current : { degree: 0, nodes: undefined };
      const hubs = nodes && { degree, nodes: nodes.map((u) => packed.positionOf(u)) };
      const locate = (id: string): number => packed.positionOf(graph.indexOf(id));
      const asked = ids.map(locate).filter((position) => position >= 0);
      const sorted = Int32Array.from(new Set(asked)).sort();
      const lanes = lanesFor(packed);
      const share = Math.ceil(sorted.length / packed.image.layout.scratch.length / lanes);
      const step = lanes * (shareOut ? Math.min(share, TASK_BLOCKS) : TASK_BLOCKS);
      const found = new Map<number, Expansion>();
      const tasks: Promise<void>[] = [];
      for (let first = 0; first < sorted.length; first += step) {
        const positions = sorted.slice(first, first + step);
        const { extras, ...request } = requestFor(this.#network, packed, positions, search, restriction);
        const task = this.#run(packed, { kind: "expand", ...request, hubs }).then((flat) => {
          for (const finding of unflatten(flat)) {
            const position = positions[finding.index];
            found.set(
              position,
              toExpansion(packed.ids[position], finding, packed, search, extras.get(position)),
            );
          }
        });
        tasks.push(task);
      }
      // Even after a failure, the call lasts until none of its tasks reads the copy any more.
      await Promise.allSettled(tasks);
      await Promise.all(tasks);
      return { version, expansions: asked.map((position) => found.get(position) as Expansion) };
    });
  }

  /** One person's short search takes less time than to ask a thread. It borrows the first one's scratch. */
  #runsHere(task: Task): boolean {
    if (task.kind !== "expand" || !task.hubs || task.positions.length > 1 || this.#runners[0].load > 0)
      return false;
    const { graph } = this.#network;
    const { count } = graph.adjacency;
    let edges = 0;
    for (const friend of graph.friends((this.#packed as PackedGraph).nodeAt(task.positions[0])))
      edges += count[friend];
    return edges <= MOST_EDGES_AT_ONCE;
  }

  /** Expands the given nodes in their order, or all nodes in the engine's, a batch at a time. */
  async *stream(
    search: Search,
    ids?: readonly string[],
    restriction: Restriction = {},
  ): AsyncGenerator<Expansion[]> {
    const all = ids ?? (await this.#enqueue(search, false, async (packed) => packed.people()));
    // Given nodes come in any order; a large batch still finds near ones to put in a block.
    const size = this.blockSize * TASK_BLOCKS * (ids && !isShort(search) ? 64 : this.#runners.length);
    const ahead: Promise<Expanded>[] = [];
    for (let first = 0; first < all.length || ahead.length > 0; ) {
      for (; first < all.length && ahead.length < 4; first += size) {
        const batch = this.#expand(all.slice(first, first + size), search, false, restriction, false);
        // A consumer that stops early never awaits the batches ahead.
        batch.catch(() => {});
        ahead.push(batch);
      }
      yield (await (ahead.shift() as Promise<Expanded>)).expansions;
    }
  }

  /** The bounds of one pair, or undefined if either id names no node. */
  pair(
    source: string,
    target: string,
    search: Search,
  ): Promise<(PairBounds & { version: number }) | undefined> {
    return this.#enqueue(search, true, async (packed) => {
      const { graph, version } = this.#network;
      const { horizon } = search;
      const [from, to] = [graph.indexOf(source), graph.arrivalOf(target)].map((u) => packed.positionOf(u));
      if (from < 0 || to < 0) return undefined;
      const here = { lower: 0, upper: 0 };
      if (source === target) return { commute: here, hitting: here, reverseHitting: here, version };
      const [least, most, leastBack, mostBack] = await this.#run(packed, {
        kind: "pair",
        source: from,
        target: to,
        horizon,
      });
      const precision = precisionFor(Math.min(least, leastBack) / 100);
      return {
        commute: timeBounds(2 * horizon, least + leastBack, most + mostBack, precision),
        hitting: timeBounds(horizon, least, most, precision),
        reverseHitting: timeBounds(horizon, leastBack, mostBack, precision),
        version,
      };
    });
  }

  /** A number that is close for nodes that share much of their AP-sets. */
  localityOf(u: number): number {
    const position = this.#packed?.positionOf(u) ?? -1;
    return position < 0 ? u : position;
  }

  /** Packs the graph now instead of at the first search. */
  prepare(search: Search): Promise<void> {
    return this.#enqueue(search, false, async () => {});
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const call of this.#calls.splice(0)) call.fail(new EngineClosed());
    this.#packed?.detach();
    this.#hubs.stop();
    await Promise.all(this.#runners.map(({ runner }) => runner.close()));
  }

  #enqueue<T>(search: Search, urgent: boolean, body: (packed: PackedGraph) => Promise<T>): Promise<T> {
    if (this.#closed) return Promise.reject(new EngineClosed());
    return new Promise((resolve, reject) => {
      const fail = (error: unknown): void => reject(this.#closed ? new EngineClosed() : error);
      const call: Call = { search, urgent, fail, start: (packed) => body(packed).then(resolve, fail) };
      const firstOrdinary = urgent ? this.#calls.findIndex((other) => !other.urgent) : -1;
      this.#calls.splice(firstOrdinary < 0 ? this.#calls.length : firstOrdinary, 0, call);
      this.#startCalls();
    });
  }

  /** Calls overlap while the copy is up to date. Bringing it up to date waits for all threads. */
  #startCalls(): void {
    while (this.#calls.length > 0) {
      const [call] = this.#calls;
      let packed = this.#packed;
      if (!packed?.isReadyFor(call.search) || this.#isSpoiled) {
        if (this.#running > 0) return;
        try {
          packed = this.#refresh(call);
        } catch (error) {
          this.#calls.shift()?.fail(error);
          continue;
        }
      }
      this.#calls.shift();
      this.#running++;
      packed.setReading(true);
      void call.start(packed).then(() => {
        if (--this.#running === 0) this.#packed?.setReading(false);
        this.#startCalls();
      });
    }
  }

  #refresh({ search, urgent }: Call): PackedGraph {
    const packed = this.#packed;
    if (!this.#isSpoiled && packed?.sync(search)) return packed;
    this.#isSpoiled = false;
    packed?.detach();
    this.#packed = this.#here = undefined;
    this.#packed = new PackedGraph(this.#network, search, this.#runners.length, {
      isDense: this.#dense,
      isUrgent: urgent,
    });
    return this.#packed;
  }

  async #run({ image }: PackedGraph, task: Task): Promise<Float64Array> {
    const usable = this.#runners.slice(0, image.layout.scratch.length);
    const idlest = usable.reduce((best, other) => (other.load < best.load ? other : best));
    const isHere = this.#runsHere(task);
    if (isHere) this.#here ??= inlineRunner();
    const size = isHere ? 0 : task.kind === "expand" ? task.positions.length : LANES_OF.plain;
    idlest.load += size;
    try {
      return await (isHere ? (this.#here as Runner) : idlest.runner).run(image, task);
    } catch (error) {
      this.#isSpoiled = true;
      throw error;
    } finally {
      idlest.load -= size;
    }
  }
}
