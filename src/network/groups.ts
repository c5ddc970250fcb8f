import type { Graph } from "../graph/graph.js";
import type { JoinEvent } from "./events.js";
import { DEFAULT_POLICY } from "./policy.js";

const NONE: ReadonlySet<string> = new Set();

export interface Group {
  /** Weights by id. */
  readonly members: Map<string, number>;
  /** One private join makes the group private for as long as it has members. */
  isPrivate: boolean;
}

/** Memberships. A group is a node of the graph while it has members, and no more than the limit. */
export class Groups {
  readonly #graph: Graph;
  readonly #groups = new Map<string, Group>();
  readonly #byPerson = new Map<string, Set<string>>();
  #maxSize = DEFAULT_POLICY.maxGroupSize;

  constructor(graph: Graph) {
    this.#graph = graph;
  }

  get size(): number {
    return this.#groups.size;
  }

  get(name: string): Readonly<Group> | undefined {
    return this.#groups.get(name);
  }

  /** The names of the person's groups. */
  of(id: string): ReadonlySet<string> {
    return this.#byPerson.get(id) ?? NONE;
  }

  /** The person must be in the graph. */
  join(event: JoinEvent): void {
    const { node, group, weight = 1 } = event;
    this.restore(event);
    if (this.#updateNode(group)) this.#link(node, group, weight);
  }

  /** Notes a membership that the graph already reflects. */
  restore({ node, group: name, weight = 1, private: isPrivate = false }: JoinEvent): void {
    const group = this.#groups.get(name) ?? { members: new Map<string, number>(), isPrivate };
    group.members.set(node, weight);
    group.isPrivate ||= isPrivate;
    this.#groups.set(name, group);
    this.#byPerson.set(node, (this.#byPerson.get(node) ?? new Set<string>()).add(name));
  }

  leave(id: string, name: string): void {
    const names = this.#byPerson.get(id);
    if (!names?.delete(name)) return;
    if (names.size === 0) this.#byPerson.delete(id);
    const { members } = this.#groups.get(name) as Group;
    members.delete(id);
    if (members.size === 0) this.#groups.delete(name);
    if (this.#updateNode(name)) this.#link(id, name, 0);
  }

  forget(id: string): void {
    for (const name of [...this.of(id)]) this.leave(id, name);
  }

  limitTo(maxSize: number): void {
    this.#maxSize = maxSize;
    for (const name of this.#groups.keys()) this.#updateNode(name);
  }

  *events(): Generator<JoinEvent> {
    for (const [group, { members, isPrivate }] of this.#groups) {
      for (const [node, weight] of members) {
        yield {
          op: "join",
          node,
          group,
          ...(weight !== 1 && { weight }),
          ...(isPrivate && { private: true }),
        };
      }
    }
  }

  /** Adds or removes the group's node as its size demands. Returns whether it has one. */
  #updateNode(name: string): boolean {
    const members = this.#groups.get(name)?.members;
    const node = this.#graph.groupOf(name);
    if (members === undefined || members.size > this.#maxSize) {
      if (node >= 0) this.#graph.removeNode(node);
      return false;
    }
    if (node < 0) {
      this.#graph.addGroup(name);
      for (const [id, weight] of members) this.#link(id, name, weight);
    }
    return true;
  }

  /** A weight of 0 unlinks. */
  #link(id: string, name: string, weight: number): void {
    const graph = this.#graph;
    const group = graph.groupOf(name);
    for (const side of new Set([graph.indexOf(id), graph.arrivalOf(id)])) {
      if (weight === 0) graph.removeEdge(side, group);
      else graph.setEdge(side, group, weight);
    }
  }
}
