import { availableParallelism } from "node:os";
import { type ReadOptions as AllReadOptions, readGraphFile } from "../../connectors/file/read.js";
import { GraphBuilder } from "../graph/builder.js";
import { InputError } from "../graph/errors.js";
import { eventSchema } from "../graph/event-schema.js";
import { API_ORIGIN, type GraphEvent, idProblem, weightProblem } from "../graph/events.js";
import { Network } from "../graph/network.js";
import { Engine } from "../proximity/local/engine.js";
import { checkNodes, type NeighborOptions, neighborLists } from "../proximity/methods.js";
import { resolveSettings } from "../proximity/settings.js";
import type { NeighborList, PairBounds, SearchSettings } from "../proximity/types.js";
import { parseRanker } from "../ranking/ranker.js";
import { type SuggestionList, suggestionLists } from "../ranking/suggest.js";

export type Edge = readonly [source: string, target: string, weight?: number];

export type ReadOptions = Omit<AllReadOptions, "times" | "digest">;

export interface GraphOptions {
  /** Worker threads that search. 0 searches in the calling thread. Default: one per core. */
  readonly threads?: number;
}

export interface SuggestionOptions extends Partial<Pick<SearchSettings, "k" | "horizon" | "epsilon">> {
  /** The parsed content of a file from `granch tune`. */
  readonly ranker?: unknown;
}

function checkEdge([source, target, weight = 1]: Edge, index: number): void {
  const problemOf = (id: unknown): string | undefined =>
    typeof id === "string" ? idProblem(id) : "is not a string";
  const problems = { source: problemOf(source), target: problemOf(target), weight: weightProblem(weight) };
  for (const [field, problem] of Object.entries(problems))
    if (problem) throw new InputError(`edges[${index}]: the ${field} ${problem}.`);
}

async function* each<T>(batches: AsyncIterable<T[]>): AsyncGenerator<T> {
  for await (const batch of batches) yield* batch;
}

async function only<T>(id: string, batches: AsyncIterable<T[]>): Promise<T> {
  for await (const item of each(batches)) return item;
  throw new InputError(`the node ${JSON.stringify(id)} was erased during the search.`);
}

/** An undirected, weighted graph in memory, with its search threads. Idle threads do not keep a process alive. */
export class Graph {
  readonly #network: Network;
  readonly #engine: Engine;

  /** A repeated pair keeps its last weight. An edge from a node to itself only adds the node. */
  static from(edges: Iterable<Edge> = [], options: GraphOptions = {}): Graph {
    const builder = new GraphBuilder();
    let index = 0;
    for (const edge of edges) {
      checkEdge(edge, index++);
      builder.edge(builder.node(edge[0]), builder.node(edge[1]), edge[2]);
    }
    return new Graph(new Network(builder.build()), options);
  }

  /** Reads any file that the command reads. */
  static async read(path: string, { threads, ...options }: ReadOptions & GraphOptions = {}): Promise<Graph> {
    return new Graph((await readGraphFile(path, options)).network, { threads });
  }

  private constructor(network: Network, { threads = availableParallelism() }: GraphOptions) {
    if (!Number.isInteger(threads) || threads < 0 || threads > 256) {
      throw new InputError(`threads must be a whole number from 0 to 256, not ${threads}.`);
    }
    this.#network = network;
    this.#engine = new Engine(network, { threads });
  }

  get nodeCount(): number {
    return this.#network.graph.nodeCount;
  }

  get edgeCount(): number {
    return this.#network.graph.edgeCount;
  }

  has(id: string): boolean {
    return this.#network.graph.indexOf(id) >= 0;
  }

  /** Applies all events in order or, if one is bad, none. Later searches see them. */
  apply(events: readonly GraphEvent[]): void {
    events.forEach((event, index) => {
      const [issue] = eventSchema.safeParse(event).error?.issues ?? [];
      if (issue) throw new InputError(`${[`events[${index}]`, ...issue.path].join(".")}: ${issue.message}.`);
    });
    this.#network.checkRoomFor(events);
    this.#network.apply({ version: this.#network.version + 1, origin: API_ORIGIN, events });
  }

  neighbors(id: string, options: NeighborOptions = {}): Promise<NeighborList> {
    return only(id, neighborLists(this.#network, this.#engine, [id], options));
  }

  /** The lists of `nodes` in their order, or of all nodes in no particular one. Far faster than one by one. */
  allNeighbors({
    nodes,
    ...options
  }: NeighborOptions & { nodes?: readonly string[] } = {}): AsyncGenerator<NeighborList> {
    return each(neighborLists(this.#network, this.#engine, nodes, options));
  }

  async suggestions(id: string, options: SuggestionOptions = {}): Promise<SuggestionList> {
    return only(id, this.#suggest([id], options));
  }

  allSuggestions({
    nodes,
    ...options
  }: SuggestionOptions & { nodes?: readonly string[] } = {}): AsyncGenerator<SuggestionList> {
    return each(this.#suggest(nodes, options));
  }

  /** The bounds of one pair, friends or not. */
  async pair(source: string, target: string, { horizon }: { horizon?: number } = {}): Promise<PairBounds> {
    checkNodes(this.#network.graph, [source, target]);
    const found = await this.#engine.pair(source, target, resolveSettings({ horizon }));
    if (!found) throw new InputError("a node of the pair was erased during the search.");
    return { commute: found.commute, hitting: found.hitting, reverseHitting: found.reverseHitting };
  }

  /** Ends the threads and frees their memory. */
  close(): Promise<void> {
    return this.#engine.close();
  }

  #suggest(
    nodes: readonly string[] | undefined,
    { ranker, ...options }: SuggestionOptions,
  ): AsyncGenerator<SuggestionList[]> {
    const parsed = ranker === undefined ? undefined : parseRanker(ranker, "ranker");
    return suggestionLists(this.#network, this.#engine, nodes, { ...options, ranker: parsed });
  }
}
