/** What a thread is told about the people whose lists it searches, since it cannot read the network. */

import type { Where } from "../../network/attributes.js";
import type { Network } from "../../network/network.js";
import type { Search } from "../types.js";
import type { Filter } from "./attribute-columns.js";
import { byId, extraCandidates } from "./extra-candidates.js";
import type { Hubs } from "./hubs.js";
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

/** Tells which strangers may stand in a person's list. */
function eligibleFor(
  { graph, rules, attributes }: Network,
  person: number,
  { exclude, where = [] }: Restriction,
): (node: number) => boolean {
  const { ids } = graph;
  const [id, self, excluded] = [ids[person], graph.arrivalAt(person), exclude && new Set(exclude)];
  // Most people hide nobody, and then no id has to be looked at.
  if (!excluded && where.length === 0 && !attributes.isMatching && rules.mayListAnyone(id))
    return (u) => graph.isArrival(u) && u !== self;
  return (u) =>
    graph.isArrival(u) &&
    u !== self &&
    !excluded?.has(ids[u]) &&
    rules.mayList(id, ids[u]) &&
    attributes.matches(id, ids[u]) &&
    attributes.has(ids[u], where);
}

export function requestFor(
  network: Network,
  packed: PackedGraph,
  positions: Int32Array,
  search: Search,
  { exclude = [], where = [] }: Restriction,
): Request & { extras: Map<number, ReadonlyMap<string, number>> } {
  const { graph, rules, attributes } = network;
  const extras = new Map<number, ReadonlyMap<string, number>>();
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
    if (!search.followers) continue;
    const person = graph.indexOf(id);
    const found = extraCandidates(network, person, search, eligibleFor(network, person, { exclude, where }));
    if (found)
      followers.set(
        position,
        Array.from(found.keys(), (v) => packed.positionOf(v)),
      );
    if (found && search.byMutuals) extras.set(position, byId(graph, found));
  }
  return { positions, segments, barred, followers, filter: filter ?? [], search, extras };
}
