/** All that the page shows of one person. What is sent is bounded, however many friends they have. */
import type { Graph } from "../graph/graph.js";
import type { Network } from "../network/network.js";
import { type Service, ServiceError } from "../service/service.js";
import type { Excerpt, Holdings, Person, Picture } from "./data.js";

const LISTED = 60;
const DRAWN_FRIENDS = 16;
const DRAWN_GROUPS = 4;
const DRAWN_PER_LIST = 10;

/** The friends of a node, or whom it follows, or its followers: its row without groups and its other side. */
export const linked = (graph: Graph, u: number): Int32Array =>
  graph.friends(u).filter((v) => graph.isLink(u, v));

function newest(graph: Graph, u: number): Excerpt {
  const all = linked(graph, u);
  // New friends stand last in a row, and are the ones that someone who just added an edge looks for.
  return { total: all.length, some: Array.from(all.subarray(-LISTED), (v) => graph.ids[v]) };
}

function draw(network: Network, person: Omit<Person, "picture">): Picture {
  const { graph, groups } = network;
  const kinds = new Map<string, Picture["nodes"][number]["kind"]>([[person.id, "self"]]);
  const suggestions = person.suggestions.suggestions.slice(0, DRAWN_PER_LIST);
  const neighbors = person.neighbors.neighbors.slice(0, DRAWN_PER_LIST);
  // Each suggestion's first mutual friend comes before anyone's second, so that none floats free.
  const mutuals = [0, 1, 2].flatMap((rank) =>
    suggestions.flatMap(({ reason }) => reason.mutualFriends[rank] ?? []),
  );
  for (const id of [...new Set([...mutuals, ...person.friends.some])].slice(0, DRAWN_FRIENDS))
    kinds.set(id, "friend");
  for (const { id } of neighbors) kinds.set(id, "near");
  for (const { id } of suggestions) kinds.set(id, "suggested");

  const people = [...kinds].map(([id, kind]) => ({ id, kind })).filter(({ id }) => graph.indexOf(id) >= 0);
  // A line from a friend to anyone else would name that friend as a mutual one.
  const hides = (friend: (typeof people)[number], end: string): boolean =>
    friend.kind === "friend" && !network.mayName(person.id, friend.id, end);
  const links: [number, number][] = [];
  for (const [a, one] of people.entries()) {
    for (const [b, other] of people.entries()) {
      if (b <= a || (a > 0 && (hides(one, other.id) || hides(other, one.id)))) continue;
      if (graph.link(one.id, other.id) > 0 || graph.link(other.id, one.id) > 0) links.push([a, b]);
    }
  }
  // Only groups that a reason names are drawn, so no private one is.
  const named = [...new Set(suggestions.flatMap(({ reason }) => reason.groups ?? []))].slice(0, DRAWN_GROUPS);
  for (const [at, name] of named.entries()) {
    for (const [member, { id, kind }] of people.entries()) {
      if (kind !== "friend" && groups.of(id).has(name)) links.push([member, people.length + at]);
    }
  }
  return { nodes: [...people, ...named.map((id) => ({ id, kind: "group" as const }))], links };
}

export async function describePerson(service: Service, id: string, fresh: boolean): Promise<Person> {
  // In turn, so that one page takes one of the slots for fresh reads.
  const suggestions = await service.suggestions(id, { fresh });
  const neighbors = await service.neighbors(id, { fresh });
  const apSet = await service.apSet(id);
  const network = await service.network();
  const { graph } = network;
  const u = graph.indexOf(id);
  if (u < 0) throw new ServiceError("not-found", "This person was erased a moment ago.");
  const person = {
    id,
    friends: newest(graph, u),
    followers: graph.directed ? newest(graph, graph.arrivalAt(u)) : undefined,
    suggestions,
    neighbors,
    apSetSize: apSet.size,
    outside: apSet.version === neighbors.version ? apSet.outside : undefined,
  };
  return { ...person, picture: draw(network, person) };
}

const excerpt = <T>(all: readonly T[]): Excerpt<T> => ({ total: all.length, some: all.slice(0, LISTED) });

export async function describeHoldings(service: Service, id: string): Promise<Holdings> {
  const held = await service.person(id);
  const ends = new Map(held.snoozes.map((snooze) => [snooze.id, snooze.until]));
  const secret = new Set(held.privateGroups);
  return {
    blocks: excerpt(held.blocks.map((id) => ({ id }))),
    requests: excerpt(held.requests.map((id) => ({ id }))),
    dismissals: excerpt(held.dismissals.map((id) => ({ id, until: ends.get(id) }))),
    formerFriends: excerpt(held.formerFriends),
    groups: excerpt(held.groups.map((name) => ({ name, isPrivate: secret.has(name) }))),
    attributes: Object.entries(held.attributes),
    optOut: held.optOut,
    account: held.suspended ? ["Suspended: in no list and no walk"] : [],
  };
}
