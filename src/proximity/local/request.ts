/** What a thread is told about the people whose lists it searches, since it cannot read the network. */
import type { Graph } from "../../graph/graph.js";
import type { Where } from "../../network/attributes.js";
import type { Network } from "../../network/network.js";
import type { Hubs } from "../short/hubs.js";
import type { Search } from "../types.js";
import type { Filter } from "./attribute-columns.js";
import type { PackedGraph } from "./packed-graph.js";

export interface Request {
  readonly positions: Int32Array;
  /** Beside `positions`: the segment that each may list from. With 0 it lists nobody. */
  readonly segments: Int32Array;
  /** By source, the positions that it must not list. */
  readonly barred: ReadonlyMap<number, readonly number[]>;
  /** By source, where its followers are found, if the search asks for them. */
  readonly followers: ReadonlyMap<number, readonly number[]>;
  readonly filter: Filter;
  readonly search: Search;
  /** For a short search. */
  readonly hubs?: Hubs;
}

/** Narrows who is eligible for one call. */
export interface Restriction {
  /** Further people who are not eligible. */
  readonly exclude?: readonly string[];
  /** Attribute values that every listed person must have. */
  readonly where?: Where;
}

/** The nodes at which walks find a person's followers. */
export function followersOf(graph: Graph, person: number): number[] {
  const found: number[] = [];
  for (const v of graph.friends(graph.arrivalAt(person)))
    if (graph.isPerson(v)) found.push(graph.arrivalAt(v));
  return found;
}

export function requestFor(
  { graph, rules, attributes }: Network,
  packed: PackedGraph,
  positions: Int32Array,
  search: Search,
  { exclude = [], where = [] }: Restriction,
): Request {
  const filter = packed.columns.filterFor(where);
  const segments = positions.map((position) => (filter ? attributes.segmentOf(packed.ids[position]) : 0));
  const barred = new Map<number, number[]>();
  const followers = new Map<number, number[]>();
  for (const position of positions) {
    const id = packed.ids[position];
    const hidden = rules.hiddenFrom(id).concat(exclude, graph.directed ? [id] : []);
    if (hidden.length > 0) {
      const found = hidden.map((other) => packed.positionOf(graph.arrivalOf(other)));
      barred.set(
        position,
        found.filter((other) => other >= 0),
      );
    }
    if (!(graph.directed && search.followers && search.candidates)) continue;
    followers.set(
      position,
      followersOf(graph, graph.indexOf(id)).map((v) => packed.positionOf(v)),
    );
  }
  return { positions, segments, barred, followers, filter: filter ?? [], search };
}
