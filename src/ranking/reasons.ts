/** Why someone is suggested, or why nobody is. Reasons come from the present graph, never from a stored list. */
import { withRoom } from "../common/arrays.js";
import { PERSON } from "../graph/graph.js";
import type { Network } from "../network/network.js";
import { pathBetween } from "./path.js";
import type { Reason } from "./reason-text.js";

export { type Reason, reasonText } from "./reason-text.js";

const NAMED = 3;
/** Against a row this many times longer than the other, lookups beat a scan. */
const LOOKUP_RATIO = 32;

export type EmptyCause = "no-friends" | "nobody-in-reach" | "suspended" | "unknown";

export function emptyCause({ graph, rules }: Network, id: string): EmptyCause {
  if (rules.suspended.has(id)) return "suspended";
  // A person in a directed graph always has the edge between their two sides.
  return graph.friends(graph.indexOf(id)).length === Number(graph.directed)
    ? "no-friends"
    : "nobody-in-reach";
}

/** Marks the rows of the viewer's sides; all zero between calls. */
let isNextToViewer = new Uint8Array(0);

export class Reasons {
  readonly #network: Network;

  constructor(network: Network) {
    this.#network = network;
  }

  /** One reason for each of `others`. All are people of the graph. */
  of(viewer: string, others: readonly string[]): Reason[] {
    const { graph } = this.#network;
    return this.at(
      viewer,
      others.map((other) => graph.arrivalOf(other)),
    );
  }

  /** The same, for the nodes at which walks find them. */
  at(viewer: string, arrivals: readonly number[]): Reason[] {
    return this.#withMarks(viewer, (own) => arrivals.map((end) => this.#reason(viewer, end, own)));
  }

  mutualCount(viewer: string, other: string): number {
    const { graph } = this.#network;
    if (graph.indexOf(viewer) < 0 || graph.indexOf(other) < 0) return 0;
    return this.#withMarks(viewer, (own) => this.#nameable(viewer, graph.arrivalOf(other), own).length);
  }

  #withMarks<T>(viewer: string, use: (own: Int32Array) => T): T {
    const { graph } = this.#network;
    const own = graph.friends(graph.indexOf(viewer));
    const marks = withRoom(isNextToViewer, graph.adjacency.size);
    isNextToViewer = marks;
    const mark = (value: number): void => {
      for (let i = 0; i < own.length; i++) marks[own[i]] = value;
      if (graph.directed)
        for (const follower of graph.friends(graph.arrivalOf(viewer))) marks[follower] = value;
    };
    mark(1);
    try {
      return use(own);
    } finally {
      mark(0);
    }
  }

  #nameable(viewer: string, end: number, own: Int32Array): number[] {
    const network = this.#network;
    const all = this.#mutual(viewer, end, own);
    return network.hidesConnections
      ? all.filter((v) => network.mayName(viewer, network.graph.ids[v], network.graph.ids[end]))
      : all;
  }

  #reason(viewer: string, end: number, own: Int32Array): Reason {
    const network = this.#network;
    const other = network.graph.ids[end];
    const mutual = this.#nameable(viewer, end, own);
    const reason: { -readonly [Key in keyof Reason]: Reason[Key] } = {
      mutualCount: mutual.length,
      mutualFriends: this.#named(mutual),
    };
    if (network.graph.directed) reason.followsYou = network.graph.link(other, viewer) > 0;
    const groups = network.groups.size > 0 ? this.#sharedGroups(viewer, other) : [];
    if (groups.length > 0) reason.groups = groups;
    if (mutual.length === 0 && !reason.followsYou) {
      const path = pathBetween(
        network,
        viewer,
        network.graph.personAt(end),
        isNextToViewer,
        this.#byFewestFriends,
      );
      if (path) reason.path = path;
    }
    return reason;
  }

  /** The people whom the viewer is linked to, and who are linked to the other. */
  #mutual(viewer: string, end: number, own: Int32Array): number[] {
    const { graph } = this.#network;
    const { start, count, target } = graph.adjacency;
    const mutual: number[] = [];
    if (count[end] > 1024 && count[end] > LOOKUP_RATIO * own.length) {
      for (const v of own) {
        if (graph.isArrival(v) && graph.weight(graph.personAt(v), end) > 0) mutual.push(graph.personAt(v));
      }
    } else {
      const marks = isNextToViewer;
      for (let at = start[end], stop = at + count[end]; at < stop; at++) {
        const v = target[at];
        if (marks[graph.arrivalAt(v)] && graph.kindOf(v) === PERSON) mutual.push(v);
      }
    }
    return graph.directed
      ? mutual.filter((v) => graph.ids[v] !== viewer && v !== graph.personAt(end))
      : mutual;
  }

  readonly #byFewestFriends = (a: number, b: number): number => {
    const { graph } = this.#network;
    const { count } = graph.adjacency;
    if (count[a] !== count[b]) return count[a] - count[b];
    return graph.ids[a] < graph.ids[b] ? -1 : Number(graph.ids[a] > graph.ids[b]);
  };

  #named(mutual: readonly number[]): string[] {
    const { ids } = this.#network.graph;
    const named: number[] = [];
    for (const friend of mutual) {
      let at = named.length;
      while (at > 0 && this.#byFewestFriends(friend, named[at - 1]) < 0) at--;
      if (at >= NAMED) continue;
      for (let i = Math.min(named.length, NAMED - 1); i > at; i--) named[i] = named[i - 1];
      named[at] = friend;
    }
    return named.map((friend) => ids[friend]);
  }

  #sharedGroups(viewer: string, other: string): string[] {
    const { groups } = this.#network;
    const [few, many] = [groups.of(viewer), groups.of(other)].sort((a, b) => a.size - b.size);
    const sizeOf = (name: string): number => groups.get(name)?.members.size ?? 0;
    return [...few]
      .filter((name) => many.has(name) && !groups.get(name)?.isPrivate)
      .sort((a, b) => sizeOf(a) - sizeOf(b) || (a < b ? -1 : 1))
      .slice(0, NAMED);
  }
}
