import { availableParallelism } from "node:os";
import { type ReadOptions as AllReadOptions, readGraphFile } from "../../connectors/file/read.js";
import { InputError } from "../common/errors.js";
import { edgeSeconds } from "../common/time.js";
import { GraphBuilder } from "../graph/builder.js";
import { eventSchema } from "../network/event-schema.js";
import { API_ORIGIN, type GraphEvent } from "../network/events.js";
import { Network } from "../network/network.js";
import { type Person, personOf } from "../network/person.js";
import type { Policy } from "../network/policy.js";
import { Engine } from "../proximity/local/engine.js";
import { checkNodes, neighborLists, type NeighborOptions as SearchOptions } from "../proximity/methods.js";
import { resolveSettings } from "../proximity/settings.js";
import type { NeighborList, PairBounds, SearchSettings } from "../proximity/types.js";
import { explain, type Why } from "../ranking/explain.js";
import { defaultHorizon } from "../ranking/rank.js";
import { parseRanker } from "../ranking/ranker.js";
import { type SuggestionList, type SuggestionRequest, suggestionLists } from "../ranking/suggest.js";
import { checkEdge, type Edge, joinsOf, type Membership } from "./input.js";
import {
  checkedChoices,
  checkIds,
  checkPolicy,
  type Filter,
  type Limits,
  warnOfUnknown,
  whereOf,
} from "./options.js";

export type { Edge, Membership, Person, Why };

export type ReadOptions = Omit<AllReadOptions, "times" | "digest" | "groups" | "policy">;

export interface GraphOptions extends Partial<Policy> {
  /** Worker threads that search. 0 searches in the calling thread. Default: one per core. */
  readonly threads?: number;
  /** Who is in which group. `Graph.read` also takes the path of a file of `person group` rows. */
  readonly groups?: Iterable<Membership>;
}

export interface NeighborOptions extends SearchOptions {
  readonly where?: Filter;
}

export interface SuggestionOptions extends Partial<Pick<SearchSettings, "k" | "horizon" | "epsilon">> {
  /** `"general"`, `"mutual-friends"`, or the parsed content of a file from `granch tune`. */
  readonly ranker?: unknown;
  /** From 0 to 1: how far to favor people with fewer friends. Default 0. */
  readonly variety?: number;
  readonly minMutuals?: number;
  /** Numbers or dates that attributes must reach, or must not pass. */
  readonly atLeast?: Limits;
  readonly atMost?: Limits;
  /** People to leave out. Others take their places. */
  readonly exclude?: readonly string[];
  readonly where?: Filter;
}

/** Without `nodes`, all people, in no particular order. */
type ForNodes<Options> = Options & { readonly nodes?: readonly string[] };

const GRAPH_OPTIONS = [
  "threads",
  "directed",
  "groups",
  "match",
  "maxGroupSize",
  "formerFriendDays",
  "finalErasure",
];
const SEARCH_OPTIONS = ["k", "horizon", "epsilon", "where"];
const NEIGHBOR_OPTIONS = [
  ...SEARCH_OPTIONS,
  "measure",
  "includeFriends",
  "budget",
  "method",
  "range",
  "hops",
];
const SUGGESTION_OPTIONS = [
  ...SEARCH_OPTIONS,
  "ranker",
  "variety",
  "exclude",
  "minMutuals",
  "atLeast",
  "atMost",
];

async function* each<T>(batches: AsyncIterable<T[]>): AsyncGenerator<T> {
  for await (const batch of batches) yield* batch;
}

async function only<T>(id: string, batches: AsyncIterable<T[]>): Promise<T> {
  for await (const item of each(batches)) return item;
  throw new InputError(`the node ${JSON.stringify(id)} was erased during the search.`);
}

function requestOf(options: SuggestionOptions): SuggestionRequest {
  const { k, horizon, epsilon, ranker, exclude, where } = options;
  checkIds("exclude", exclude);
  const parsed = ranker === undefined ? undefined : parseRanker(ranker, "ranker");
  return { k, horizon, epsilon, exclude, ranker: parsed, where: whereOf(where), ...checkedChoices(options) };
}

/** A weighted graph of friendships or follows in memory, with its search threads. Idle threads do not keep a process alive. */
export class Graph {
  readonly #network: Network;
  readonly #engine: Engine;

  /** A repeated pair keeps its last weight. An edge from a node to itself only adds the node. */
  static from(edges: Iterable<Edge> = [], options: GraphOptions = {}): Graph {
    warnOfUnknown("Graph.from", options, GRAPH_OPTIONS);
    checkPolicy(options);
    const builder = new GraphBuilder({ directed: options.directed });
    let index = 0;
    for (const edge of edges) {
      checkEdge(edge, index++);
      builder.edge(builder.node(edge[0]), builder.node(edge[1]), edge[2], edgeSeconds(edge[3]));
    }
    const network = new Network(builder.build());
    network.configure(options);
    return new Graph(network, options);
  }

  /** Reads any file that the command reads. */
  static async read(
    path: string,
    options: ReadOptions & Omit<GraphOptions, "groups"> & { groups?: string | Iterable<Membership> } = {},
  ): Promise<Graph> {
    checkPolicy(options);
    const { threads, groups, match, maxGroupSize, formerFriendDays, finalErasure, ...reading } = options;
    const policy = { match, maxGroupSize, formerFriendDays, finalErasure };
    const isFile = typeof groups === "string";
    const { network } = await readGraphFile(path, {
      ...reading,
      policy,
      groups: isFile ? groups : undefined,
    });
    return new Graph(network, { threads, groups: isFile ? undefined : groups });
  }

  private constructor(network: Network, { threads = availableParallelism(), groups = [] }: GraphOptions) {
    if (!Number.isInteger(threads) || threads < 0 || threads > 256) {
      throw new InputError(`threads must be a whole number from 0 to 256, not ${threads}.`);
    }
    this.#network = network;
    this.#apply(joinsOf(groups));
    this.#engine = new Engine(network, { threads });
  }

  /** The number of people. */
  get nodeCount(): number {
    return this.#network.graph.nodeCount;
  }

  /** The number of friendships or follows. */
  get edgeCount(): number {
    return this.#network.graph.edgeCount;
  }

  get directed(): boolean {
    return this.#network.graph.directed;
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
    this.#apply(events);
  }

  async neighbors(id: string, options: NeighborOptions = {}): Promise<NeighborList> {
    warnOfUnknown("neighbors", options, NEIGHBOR_OPTIONS);
    return only(id, this.#neighbors([id], options));
  }

  /** The lists of `nodes` in their order, or of all nodes in no particular one. Far faster than one by one. */
  allNeighbors(options: ForNodes<NeighborOptions> = {}): AsyncGenerator<NeighborList> {
    warnOfUnknown("allNeighbors", options, [...NEIGHBOR_OPTIONS, "nodes"]);
    return each(this.#neighbors(options.nodes, options));
  }

  async suggestions(id: string, options: SuggestionOptions = {}): Promise<SuggestionList> {
    warnOfUnknown("suggestions", options, SUGGESTION_OPTIONS);
    return only(id, suggestionLists(this.#now(), this.#engine, [id], requestOf(options)));
  }

  allSuggestions(options: ForNodes<SuggestionOptions> = {}): AsyncGenerator<SuggestionList> {
    warnOfUnknown("allSuggestions", options, [...SUGGESTION_OPTIONS, "nodes"]);
    return each(suggestionLists(this.#now(), this.#engine, options.nodes, requestOf(options)));
  }

  /** All that the graph holds on a person, or undefined if it holds nothing. */
  person(id: string): Person | undefined {
    return personOf(this.#now(), id);
  }

  /** Why `other` is or is not in `suggestions(id, options)`. */
  async why(id: string, other: string, options: SuggestionOptions = {}): Promise<Why> {
    warnOfUnknown("why", options, SUGGESTION_OPTIONS);
    return explain(this.#now(), this.#engine, [id, other], requestOf(options));
  }

  /** The bounds of one pair, friends or not. */
  async pair(source: string, target: string, options: { horizon?: number } = {}): Promise<PairBounds> {
    warnOfUnknown("pair", options, ["horizon"]);
    checkNodes(this.#network.graph, [source, target]);
    const { horizon = defaultHorizon(this.directed) } = options;
    const found = await this.#engine.pair(source, target, resolveSettings({ horizon }));
    if (!found) throw new InputError("a node of the pair was erased during the search.");
    return { commute: found.commute, hitting: found.hitting, reverseHitting: found.reverseHitting };
  }

  /** Ends the threads and frees their memory. */
  close(): Promise<void> {
    return this.#engine.close();
  }

  #apply(events: readonly GraphEvent[]): void {
    const network = this.#network;
    network.checkRoomFor(events);
    network.apply({ version: network.version + 1, origin: API_ORIGIN, events, time: Date.now() });
  }

  /** The network without the snoozes and former friendships that have ended by now. */
  #now(): Network {
    this.#network.rules.expire(Date.now());
    return this.#network;
  }

  #neighbors(
    nodes: readonly string[] | undefined,
    { where, horizon = defaultHorizon(this.directed), ...options }: NeighborOptions,
  ): AsyncGenerator<NeighborList[]> {
    return neighborLists(this.#now(), this.#engine, nodes, { ...options, horizon }, whereOf(where));
  }
}
