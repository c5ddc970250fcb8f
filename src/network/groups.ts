import type { Graph } from "../graph/graph.js";
import type { JoinEvent, LeaveEvent, NodeEvent } from "./events.js";
import type { Part, Restoring, Saved } from "./part.js";
import { DEFAULT_POLICY } from "./policy.js";

const NONE: ReadonlySet<string> = new Set();

interface Group {
  /** Weights by id. */
  readonly members: Map<string, number>;
  /** One private join makes the group private for as long as it has members. */
  isPrivate: boolean;
  /** Erasing any of these people removes the group. */
  owners?: Set<string>;
}

type Index = Map<string, Set<string>>;

function addTo(index: Index, id: string, name: string): void {
  index.set(id, (index.get(id) ?? new Set<string>()).add(name));
}

function removeFrom(index: Index, id: string, name: string): void {
  if (index.get(id)?.delete(name) && index.get(id)?.size === 0) index.delete(id);
}

/** Memberships. A group is a node of the graph while it has members, and no more than the limit. */
export class Groups implements Part {
  readonly ops = ["join", "leave", "suspend", "unsuspend"] as const;
  readonly #graph: Graph;
  readonly #groups = new Map<string, Group>();
  readonly #byPerson = new Map<string, Set<string>>();
  readonly #byOwner = new Map<string, Set<string>>();
  readonly #suspended: ReadonlySet<string>;
  #maxSize = DEFAULT_POLICY.maxGroupSize;

  /** The suspended stay members, without edges. */
  constructor(graph: Graph, suspended: ReadonlySet<string>) {
    this.#suspended = suspended;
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

  /** The names of the groups that the person's erasure removes. */
  ownedBy(id: string): ReadonlySet<string> {
    return this.#byOwner.get(id) ?? NONE;
  }

  apply(event: JoinEvent | LeaveEvent | NodeEvent): void {
    if (event.op === "join") this.join(event);
    else if (event.op === "leave") this.#leave(event.node, event.group);
    else for (const name of this.of(event.node)) this.#update(event.node, name);
  }

  /** Creates a person who is new. */
  join(event: JoinEvent): void {
    this.#graph.addNode(event.node);
    this.#note(event);
    this.#update(event.node, event.group);
  }

  erase(id: string): void {
    for (const name of [...this.of(id)]) this.#leave(id, name);
    for (const name of [...this.ownedBy(id)]) {
      for (const member of [...(this.#groups.get(name) as Group).members.keys()]) this.#leave(member, name);
    }
  }

  /** Of two memberships in one group, the heavier stays. */
  rename(id: string, to: string): void {
    if (this.of(id).size > 0) this.#graph.addNode(to);
    for (const name of this.ownedBy(id)) {
      this.#groups.get(name)?.owners?.add(to).delete(id);
      addTo(this.#byOwner, to, name);
    }
    this.#byOwner.delete(id);
    for (const group of [...this.of(id)]) {
      const { members } = this.#groups.get(group) as Group;
      const weight = Math.max(members.get(id) ?? 0, members.get(to) ?? 0);
      this.#note({ op: "join", node: to, group, weight });
      this.#leave(id, group);
    }
    for (const name of this.of(to)) this.#update(to, name);
  }

  save(): Saved {
    return { facts: this.events() };
  }

  restore({ facts }: Restoring): void {
    for (const event of facts<JoinEvent>("join")) this.#note(event);
  }

  limitTo(maxSize: number): void {
    this.#maxSize = maxSize;
    for (const name of this.#groups.keys()) this.#updateNode(name);
  }

  *events(): Generator<JoinEvent> {
    for (const [group, { members, isPrivate, owners = NONE }] of this.#groups) {
      let join: JoinEvent | undefined;
      for (const [node, weight] of members) {
        join = {
          op: "join",
          node,
          group,
          ...(weight !== 1 && { weight }),
          ...(isPrivate && { private: true }),
        };
        yield join;
      }
      for (const owner of owners) yield { ...(join as JoinEvent), owner };
    }
  }

  #note({ node, group: name, weight = 1, private: isPrivate = false, owner }: JoinEvent): void {
    const group: Group = this.#groups.get(name) ?? { members: new Map(), isPrivate };
    group.members.set(node, weight);
    group.isPrivate ||= isPrivate;
    this.#groups.set(name, group);
    addTo(this.#byPerson, node, name);
    if (owner === undefined) return;
    group.owners = (group.owners ?? new Set<string>()).add(owner);
    addTo(this.#byOwner, owner, name);
  }

  #leave(id: string, name: string): void {
    const group = this.#groups.get(name);
    if (!group?.members.delete(id)) return;
    removeFrom(this.#byPerson, id, name);
    if (group.members.size === 0) {
      this.#groups.delete(name);
      for (const owner of group.owners ?? NONE) removeFrom(this.#byOwner, owner, name);
    }
    this.#update(id, name);
  }

  /** Makes the graph agree with one person's membership, or the lack of it. */
  #update(id: string, name: string): void {
    if (this.#updateNode(name)) this.#link(id, name, this.#groups.get(name)?.members.get(id) ?? 0);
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
      if (weight === 0 || this.#suspended.has(id)) graph.removeEdge(side, group);
      else graph.setEdge(side, group, weight);
    }
  }
}
